# Written by: python benchmarks/tune.py static_milp
gt1_30: {period_minutes: 120, sequence: r+a+d}
gt1_60: {period_minutes: 60, sequence: rda}
gt2_60: {period_minutes: 60, sequence: rda}
gt3_60: {period_minutes: 120, sequence: rad}
helsinki: {period_minutes: 30, sequence: r+a+d}
long_day_60: {period_minutes: 15, sequence: r+a+d}
metro_600: {period_minutes: 30, sequence: rad}
oslo: {period_minutes: 60, sequence: r+a+d}
san_francisco: {period_minutes: 30, sequence: rad}
surprise_60: {period_minutes: 60, sequence: r+a+d}
week_60: {period_minutes: 60, sequence: r+a+d}
