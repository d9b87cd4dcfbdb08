group: start
grid:
  rush_minutes: [120, 180, 240, 300, 420, 600, 720, 960, 1200, 1440]
