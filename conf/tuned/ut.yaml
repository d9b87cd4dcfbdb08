# Written by: python benchmarks/tune.py ut
gt1_30: {period_minutes: 90}
gt1_60: {period_minutes: 90}
gt2_60: {period_minutes: 90}
gt3_60: {period_minutes: 120}
helsinki: {period_minutes: 120}
long_day_60: {period_minutes: 60}
metro_600: {period_minutes: 90}
oslo: {period_minutes: 60}
san_francisco: {period_minutes: 120}
surprise_60: {period_minutes: 90}
week_60: {period_minutes: 90}
