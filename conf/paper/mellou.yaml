# Mellou and Jaillet (2019): Tables 4 and 5 on grids, and Figures 14 to 17 on one of our tasks
_target_: bss_gym.baselines.mellou.reproduce.reproduce
parts: [table4, table5, figure14, figure15, figure16, figure17]
grids: 3
beam_width: 32
solver_alone_seconds: 0
task: long_day_60
days: 6
route_seconds: 1.0
