# The single values set its work: well under 50 ms a decision, and less where greedy leaves
# almost nothing to gain.
grid:
  realised: [0.0, 0.5, 1.0]
  trust: [1, 4, 20, 60, 200]
per_task:
  gt1_30: &short {grid: {futures: [24], look_ahead_minutes: [90]}}
  gt1_60: *short
  gt2_60: *short
  gt3_60: *short
  long_day_60: {grid: {futures: [76]}}
  san_francisco: {grid: {futures: [128]}}
  metro_600: {grid: {stops: [4], futures: [4], look_ahead_minutes: [50]}}
  week_60: {grid: {futures: [48]}}
  surprise_60: {grid: {futures: [48]}}
  oslo: {grid: {futures: [32]}}
  helsinki: {grid: {futures: [16]}}
  custom: {grid: {look_ahead_minutes: [90, 200]}}
