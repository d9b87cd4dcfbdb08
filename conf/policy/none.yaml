# Trucks stay where they are
_target_: baselines.heuristics.Idle
