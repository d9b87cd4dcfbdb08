defaults:
  - common
  - task: gt1_30
  - agent: pointer
  - _self_
  - experiment: null

seed: 0
init: null            # start from these weights: a training run's folder, or shipped
validations: 10       # how often the agent is scored, besides once before training
validation_days: 100
episodes: 30          # test days played at the end; 0 leaves them untouched
name: null            # the agent's name in the results
device: auto          # a GPU where there is one; or cpu, cuda, cuda:NUMBER
threads: 1            # for torch; these networks are too small to gain from more
