# Greedy against exact overnight routes (O'Mahony and Shmoys 2015)
_target_: bss_gym.baselines.omahony.reproduce.reproduce
stations: 50
trucks: [1, 3, 5]
instances: 1
shift_minutes: 480
greedy_seconds: 45
spare_stations: 5
solver:
  _target_: bss_gym.baselines.solver.Solver
  name: highs
  time_limit: 15
  gap: 1e-4
  threads: 1
