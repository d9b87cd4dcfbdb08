# Written by: python benchmarks/tune.py milp_paper
gt1_30: {distribution: td3+td4, period_minutes: 15, sequence: rda}
gt1_60: {distribution: td3+td4, period_minutes: 30, sequence: rda}
gt2_60: {distribution: td1, period_minutes: 30, sequence: rda}
gt3_60: {distribution: none, period_minutes: 20, sequence: rda}
helsinki: {annealing_moves: 4000, branch_and_bound: false, distribution: none, period_minutes: 30, sequence: ard}
long_day_60: {distribution: none, period_minutes: 20, sequence: rda}
metro_600: {annealing_moves: 4000, branch_and_bound: false, distribution: td3+td4, period_minutes: 30, sequence: rad}
oslo: {annealing_moves: 4000, branch_and_bound: false, distribution: none, period_minutes: 30, sequence: rda}
san_francisco: {distribution: none, period_minutes: 20, sequence: dra}
surprise_60: {distribution: none, period_minutes: 30, sequence: dar}
week_60: {annealing_moves: 4000, branch_and_bound: false, distribution: none, horizon_periods: 36, period_minutes: 30, replan_periods: 12, sequence: rda}
