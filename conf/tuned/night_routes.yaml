# Written by: python benchmarks/tune.py night_routes
gt1_30: {load: 8, objective: square, rush_minutes: 240}
gt1_60: {load: 8, objective: square, rush_minutes: 240}
gt2_60: {load: 8, objective: square, rush_minutes: 240}
gt3_60: {load: 8, objective: square, rush_minutes: 240}
helsinki: {load: 8, objective: square, rush_minutes: 240}
long_day_60: {load: 8, objective: square, rush_minutes: 240}
metro_600: {load: 8, objective: square, rush_minutes: 240}
oslo: {load: 8, objective: square, rush_minutes: 240}
san_francisco: {load: 8, objective: square, rush_minutes: 240}
surprise_60: {load: 8, objective: square, rush_minutes: 240}
week_60: {load: 12, objective: square, rush_minutes: 420}
