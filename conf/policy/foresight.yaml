# Shown the day's trips: the best plan that annealing finds, which is no proven bound
_target_: bss_gym.baselines.foresight.Foresight
moves: 1000  # for each minute of each truck on duty
greedy:
  _target_: bss_gym.baselines.heuristics.Greedy
  horizon_minutes: ${tuned:greedy.horizon_minutes,180}
  balance: ${tuned:greedy.balance,0.05}
  haste: ${tuned:greedy.haste,0.5}
  foresight: ${tuned:greedy.foresight,0.5}
  overhead_minutes: ${tuned:greedy.overhead_minutes,2}
