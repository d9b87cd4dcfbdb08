# Two rounds a day, as in the paper; a round due before the window starts when it opens.
grid:
  ranking: [nearest, bikes_a_minute]
  hours: [[3, 7], [3, 8], [3, 9], [3, 11], [3, 13], [3, 15], [3, 17], [3, 19]]
  min_bikes: [1, 2, 4, 6, 9, 12, 16, 20]
  horizon_minutes: [60, 120, 180, 300, 480, 720, 960, 1440, 2160]
  p_th: [0.02, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.93, 0.97, 0.99]
  frame_minutes: [15, 30, 60, 120, 240]
per_task:
  week_60:
    grid: {hours: [[3, 15], [6, 11], [6, 14], [7, 15], [22, 7], [22, 11], [22, 14]]}
