# Written by: python benchmarks/tune.py calculator
gt1_30: {alpha: 0.03, min_bikes: 4, period_minutes: 60, response_minutes: 180, restock: 0.75, segments: 12}
gt1_60: {alpha: 0.1, min_bikes: 4, period_minutes: 60, response_minutes: 180, restock: 0.75, segments: 12}
gt2_60: {alpha: 0.03, min_bikes: 2, period_minutes: 60, response_minutes: 240, restock: 0.75, segments: 12}
gt3_60: {alpha: 0.1, min_bikes: 2, period_minutes: 60, response_minutes: 240, restock: 0.9, segments: 12}
helsinki: {alpha: 0.03, min_bikes: 2, period_minutes: 60, response_minutes: 480, restock: 0.6, segments: 24}
long_day_60: {alpha: 0.03, min_bikes: 4, period_minutes: 120, response_minutes: 480, restock: 0.75, segments: 12}
metro_600: {alpha: 0.001, min_bikes: 4, period_minutes: 120, response_minutes: 360, restock: 0.75, segments: 12}
oslo: {alpha: 0.03, min_bikes: 2, period_minutes: 120, response_minutes: 180, restock: 0.6, segments: 12}
san_francisco: {alpha: 0.001, min_bikes: 2, period_minutes: 60, response_minutes: 180, restock: 0.9, segments: 24}
surprise_60: {alpha: 0.01, min_bikes: 6, period_minutes: 120, response_minutes: 240, restock: 0.75, segments: 12}
week_60: {alpha: 0.03, min_bikes: 4, period_minutes: 60, response_minutes: 360, restock: 0.75, segments: 12}
