# Written by: python benchmarks/tune.py rollout
gt1_30: {futures: 24, look_ahead_minutes: 90, realised: 0.5, trust: 20}
gt1_60: {futures: 24, look_ahead_minutes: 90, realised: 1.0, trust: 20}
gt2_60: {futures: 24, look_ahead_minutes: 90, realised: 1.0, trust: 20}
gt3_60: {futures: 24, look_ahead_minutes: 90, realised: 1.0, trust: 20}
helsinki: {futures: 16, realised: 0.5, trust: 60}
long_day_60: {futures: 76, realised: 1.0, trust: 60}
metro_600: {futures: 4, look_ahead_minutes: 50, realised: 1.0, stops: 4, trust: 20}
oslo: {futures: 32, realised: 0.5, trust: 20}
san_francisco: {futures: 128, realised: 0.5, trust: 20}
surprise_60: {futures: 48, realised: 1.0, trust: 60}
week_60: {futures: 48, realised: 1.0, trust: 20}
