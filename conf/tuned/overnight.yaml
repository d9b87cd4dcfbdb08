# Written by: python benchmarks/tune.py overnight
gt1_30: {load: 7, objective: square, rush_minutes: 420}
gt1_60: {load: 7, objective: square, rush_minutes: 420}
gt2_60: {load: 5, objective: square, rush_minutes: 300}
gt3_60: {load: 2, objective: square, rush_minutes: 240}
helsinki: {load: 7, objective: square, rush_minutes: 720}
long_day_60: {load: 12, objective: square, rush_minutes: 240}
metro_600: {load: 14, objective: square, rush_minutes: 720}
oslo: {load: 7, objective: square, rush_minutes: 960}
san_francisco: {load: 7, objective: square, rush_minutes: 300}
surprise_60: {load: 8, objective: square, rush_minutes: 420}
week_60: {load: 10, objective: square, rush_minutes: 240}
