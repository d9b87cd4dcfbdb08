# Written by: python benchmarks/tune.py dr
gt1_30: {distance_weight: 2.0, look_ahead: 5, period_minutes: 90}
gt1_60: {distance_weight: 2.0, look_ahead: 3, period_minutes: 60}
gt2_60: {distance_weight: 2.0, look_ahead: 5, period_minutes: 60}
gt3_60: {distance_weight: 0.5, look_ahead: 3, period_minutes: 45}
helsinki: {distance_weight: 2.0, look_ahead: 5, period_minutes: 45}
long_day_60: {distance_weight: 2.0, look_ahead: 5, period_minutes: 60}
metro_600: {distance_weight: 10.0, look_ahead: 8, period_minutes: 30}
oslo: {distance_weight: 0.5, look_ahead: 5, period_minutes: 30}
san_francisco: {distance_weight: 2.0, look_ahead: 8, period_minutes: 30}
surprise_60: {distance_weight: 10.0, look_ahead: 5, period_minutes: 45}
week_60: {distance_weight: 2.0, look_ahead: 5, period_minutes: 60}
