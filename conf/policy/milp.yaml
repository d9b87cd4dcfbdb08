# Our variant of Liang et al.'s MILP, with a tie-break of ours and annealed routes
_target_: bss_gym.baselines.liang.Milp
period_minutes: ${tuned:milp.period_minutes,30}
sequence: ${tuned:milp.sequence,rda}
distribution: ${tuned:milp.distribution,none}
inclusive: false
trip_variables: station
domain: continuous
time_constraints: true
tie_break: 0.001
cluster_size: 100
annealing_moves: ${tuned:milp.annealing_moves,20000}
branch_and_bound: ${tuned:milp.branch_and_bound,true}
replan_periods: ${tuned:milp.replan_periods,null}
horizon_periods: ${tuned:milp.horizon_periods,6}
replan_seconds: ${tuned:milp.replan_seconds,1.0}
solver:
  _target_: bss_gym.baselines.solver.Solver
  name: highs
  time_limit: 30.0
  gap: 0.0001
  threads: 1
