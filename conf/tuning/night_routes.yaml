# Routes come from insertion alone, so that the scores do not depend on the machine.
fixed: {solver: {_target_: bss_gym.baselines.solver.Solver, time_limit: 0}}
grid:
  load: [1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20]
  rush_minutes: [120, 180, 240, 300, 420, 600, 720, 960, 1200, 1440]
  objective: [sum, square]
