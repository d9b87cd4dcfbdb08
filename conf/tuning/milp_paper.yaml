# As for milp, on the first solution alone.
sweeps: 1
fixed:
  branch_and_bound: false
  window_periods: 0
  solver: {_target_: bss_gym.baselines.solver.Solver, time_limit: 300.0}
grid:
  period_minutes: [5, 10, 15, 20, 30, 60]
  sequence: [rda, dar, dra, rad, ard, r+a+d]
  distribution: [none, td1, td3+td4]
per_task:
  # On these models the solver gets no bound, and too few windows to make up for a short annealing.
  oslo: &large {grid: {branch_and_bound: [false], annealing_moves: [4000]}}
  helsinki: *large
  metro_600: *large
  # Each of its plans has a second, in which a larger model is not even built.
  week_60:
    grid: {distribution: [none], branch_and_bound: [false], annealing_moves: [4000], replan_periods: [12], horizon_periods: [16, 24, 36, 54], period_minutes: [20, 30, 60]}
