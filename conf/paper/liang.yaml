# Tables 6-12 of Liang, Jena and Lodi (2024): which modelling assumptions lose fewest trips
_target_: bss_gym.baselines.liang.reproduce.reproduce
tables: [6, 7, 8, 9, 10, 11, 12]
instances: 5              # cities for each row
scale: 1.0                # of the paper's numbers of stations and trucks
episodes: 30              # test days for the losses, and training days for the gaps
tie_break: 0.0            # the paper's objective; policy=milp has 0.001
annealing_moves: 20000
branch_and_bound: false   # true: each model is searched up to the time limit, and gets a bound
solver:
  _target_: bss_gym.baselines.solver.Solver
  name: highs
  time_limit: 30.0
  gap: 0.0001
  threads: 1
