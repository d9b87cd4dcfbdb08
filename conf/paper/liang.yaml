# Tables 6-12 of Liang, Jena and Lodi (2024): which modelling assumptions lose fewest trips
_target_: baselines.liang.reproduce.reproduce
tables: [6, 7, 8, 9, 10, 11, 12]
instances: 2
scale: 1.0
episodes: 50
annealing_moves: 20000
solver:
  _target_: baselines.solver.Solver
  name: highs
  time_limit: 5.0
  gap: 0.0001
  threads: 1
