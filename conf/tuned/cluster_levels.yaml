# Written by: python benchmarks/tune.py cluster_levels
gt1_30: {clusters: 8, rush_minutes: 300}
gt1_60: {clusters: 30, rush_minutes: 420}
gt2_60: {clusters: 8, rush_minutes: 420}
gt3_60: {clusters: 8, rush_minutes: 300}
helsinki: {clusters: 50, rush_minutes: 960}
long_day_60: {clusters: 12, rush_minutes: 420}
metro_600: {clusters: 20, rush_minutes: 600}
oslo: {clusters: 8, rush_minutes: 960}
san_francisco: {clusters: 8, rush_minutes: 420}
surprise_60: {clusters: 12, rush_minutes: 720}
week_60: {clusters: 3, rush_minutes: 300}
