# @package _global_
# evaluate: Optuna searches two of greedy's weights (needs the optuna extra)
defaults:
  - override /task: san_francisco
  - override /policy: greedy
  - override /hydra/sweeper: optuna

split: validation
hydra:
  mode: MULTIRUN
  job:
    name: evaluate
  sweeper:
    direction: minimize
    n_trials: 20
    n_jobs: 1
    sampler:
      seed: 0
    params:
      policy.haste: interval(0, 1)
      policy.foresight: interval(0, 1)
