# Liang et al.: their MILP with their objective, which HiGHS searches from a short annealing
_target_: bss_gym.baselines.liang.Milp
period_minutes: ${tuned:milp_paper.period_minutes,30}
sequence: ${tuned:milp_paper.sequence,rda}
distribution: ${tuned:milp_paper.distribution,none}
inclusive: false
trip_variables: station
domain: continuous
time_constraints: true
tie_break: 0.0
cluster_size: 100
annealing_moves: ${tuned:milp_paper.annealing_moves,200}
window_periods: 3
branch_and_bound: ${tuned:milp_paper.branch_and_bound,true}
replan_periods: ${tuned:milp_paper.replan_periods,null}
horizon_periods: ${tuned:milp_paper.horizon_periods,6}
replan_seconds: 1.0
solver:
  _target_: bss_gym.baselines.solver.Solver
  name: highs
  time_limit: 30.0
  gap: 0.0001
  threads: 1
