# Written by: python benchmarks/tune.py midrush
gt1_30: {margin: 0.1, max_pair_minutes: 20, rush_minutes: 420, threshold: 0.6}
gt1_60: {margin: 0.25, max_pair_minutes: 15, rush_minutes: 420, threshold: 0.75}
gt2_60: {margin: 0.25, max_pair_minutes: 20, rush_minutes: 330, threshold: 0.75}
gt3_60: {margin: 0, max_pair_minutes: 20, rush_minutes: 240, threshold: 0.75}
helsinki: {margin: 0.4, max_pair_minutes: 20, rush_minutes: 600, threshold: 0.5}
long_day_60: {margin: 0.25, max_pair_minutes: 20, rush_minutes: 330, threshold: 0.9}
metro_600: {margin: 0.1, max_pair_minutes: 30, rush_minutes: 330, threshold: 0.7}
oslo: {margin: 0.1, max_pair_minutes: 20, rush_minutes: 420, threshold: 1.2}
san_francisco: {margin: 0.1, max_pair_minutes: 20, rush_minutes: 240, threshold: 0.6}
surprise_60: {margin: 0.25, max_pair_minutes: 30, rush_minutes: 330, threshold: 0.7}
week_60: {margin: 0.1, max_pair_minutes: 20, rush_minutes: 240, threshold: 0.9}
