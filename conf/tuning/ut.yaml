group: start
grid:
  period_minutes: [30, 45, 60, 90, 120, 180, 240]
