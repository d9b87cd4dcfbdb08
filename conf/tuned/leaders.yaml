# Written by: python benchmarks/tune.py leaders
gt1_30: {distance_weight: 2.0, look_ahead: 5, period_minutes: 90, radius_km: 1.0}
gt1_60: {distance_weight: 2.0, look_ahead: 5, period_minutes: 60, radius_km: 1.0}
gt2_60: {distance_weight: 2.0, look_ahead: 5, period_minutes: 60, radius_km: 1.5}
gt3_60: {distance_weight: 0.5, look_ahead: 5, period_minutes: 45, radius_km: 1.0}
helsinki: {distance_weight: 0.1, look_ahead: 8, period_minutes: 60, radius_km: 0.5}
long_day_60: {distance_weight: 2.0, look_ahead: 3, period_minutes: 45, radius_km: 0.5}
metro_600: {distance_weight: 2.0, look_ahead: 5, period_minutes: 30, radius_km: 1.5}
oslo: {distance_weight: 0.5, look_ahead: 3, period_minutes: 45, radius_km: 0.5}
san_francisco: {distance_weight: 2.0, look_ahead: 5, period_minutes: 30, radius_km: 0.5}
surprise_60: {distance_weight: 0.5, look_ahead: 3, period_minutes: 60, radius_km: 0.5}
week_60: {distance_weight: 2.0, look_ahead: 5, period_minutes: 60, radius_km: 0.5}
