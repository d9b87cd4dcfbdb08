# @package _global_
# train: the reference learners × three seeds
defaults:
  - override /task: san_francisco
  - override /hydra/launcher: joblib

hydra:
  mode: MULTIRUN
  job:
    name: train
  sweeper:
    params:
      agent: ppo,maskable_ppo,dqn
      seed: 0,1,2
