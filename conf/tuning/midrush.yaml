grid:
  threshold: [0.1, 0.25, 0.4, 0.5, 0.6, 0.7, 0.75, 0.9, 1.05, 1.2, 1.5, 2]
  max_pair_minutes: [10, 15, 20, 30, 60]
  margin: [0, 0.1, 0.25, 0.4, 0.5]
  rush_minutes: [120, 180, 240, 330, 420, 600]  # a longer one would overlap the next rush
