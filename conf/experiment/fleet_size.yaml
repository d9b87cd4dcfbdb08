# @package _global_
# evaluate: from one truck to six, under three policies
defaults:
  - override /task: long_day_60
  - override /policy: greedy
  - override /hydra/launcher: joblib

split: validation
hydra:
  mode: MULTIRUN
  job:
    name: evaluate
  sweeper:
    params:
      task.trucks: 1,2,3,4,6
      policy: greedy,survival,calculator
