# Without trucks, the thirteen sequences come down to these three.
group: start
grid:
  period_minutes: [10, 15, 30, 60, 120, 180, 240]
  sequence: [r+a+d, rda, rad]
