# @package _global_
# evaluate: Chiariotti et al.'s cost of a trip, α, × cost of a metre, β
defaults:
  - override /task: san_francisco
  - override /policy: survival
  - override /hydra/launcher: joblib

split: validation
hydra:
  mode: MULTIRUN
  job:
    name: evaluate
  sweeper:
    params:
      policy.alpha: 0,900,2700,8100
      policy.beta: 0,0.02,0.08,0.32
