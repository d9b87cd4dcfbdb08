# Liang et al.'s Baseline 2: the static_milp start, then idle trucks
_target_: baselines.heuristics.Idle
_start_: static_milp
