# Any station and any possible quantity, each equally likely
_target_: baselines.heuristics.Random
