# Written by: python benchmarks/tune.py milp
gt1_30: {distribution: td1, period_minutes: 15, sequence: dar}
gt1_60: {distribution: td3+td4, period_minutes: 10, sequence: dra}
gt2_60: {distribution: td1, period_minutes: 10, sequence: rad}
gt3_60: {distribution: td3+td4, period_minutes: 10, sequence: dar}
helsinki: {branch_and_bound: false, distribution: td3+td4, period_minutes: 15, sequence: dar}
long_day_60: {distribution: td3+td4, period_minutes: 15, sequence: r+a+d}
metro_600: {branch_and_bound: false, distribution: none, period_minutes: 15, sequence: dar}
oslo: {branch_and_bound: false, distribution: none, period_minutes: 15, sequence: dar}
san_francisco: {distribution: none, period_minutes: 15, sequence: rda}
surprise_60: {distribution: td3+td4, period_minutes: 15, sequence: rda}
week_60: {annealing_moves: 4000, branch_and_bound: false, distribution: none, horizon_periods: 36, period_minutes: 20, replan_periods: 8, replan_seconds: 15.0, sequence: rda}
