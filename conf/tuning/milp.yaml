# The choices that the paper compares. Plans come from the first solution alone, so that the
# scores do not depend on the machine.
sweeps: 1
fixed:
  branch_and_bound: false
  solver: {_target_: bss_gym.baselines.solver.Solver, time_limit: 300.0}
grid:
  period_minutes: [5, 10, 15, 20, 30, 60]
  sequence: [rda, dar, dra, rad, ard, r+a+d]
  distribution: [none, td1, td3+td4]
per_task:
  # These models are too large to search within the limit.
  oslo: &large {grid: {branch_and_bound: [false]}}
  helsinki: *large
  metro_600: *large
  # With a trip distribution its 63 plans take several times as long, and lose 2% fewer riders.
  week_60:
    grid: {distribution: [none], branch_and_bound: [false], annealing_moves: [4000], replan_periods: [8], replan_seconds: [15.0], horizon_periods: [16, 24, 36, 54, 72, 108]}
