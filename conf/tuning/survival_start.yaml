group: start
config: survival
grid:
  p_th: [0.05, 0.15, 0.3, 0.5, 0.7, 0.9, 0.97, 0.99]
  horizon_minutes: [120, 240, 480, 720, 960, 1440, 2160]
