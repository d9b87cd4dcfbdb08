# Written by: python benchmarks/tune.py survival_start
gt1_30: {horizon_minutes: 720, p_th: 0.5}
gt1_60: {horizon_minutes: 720, p_th: 0.5}
gt2_60: {horizon_minutes: 720, p_th: 0.5}
gt3_60: {horizon_minutes: 720, p_th: 0.15}
helsinki: {horizon_minutes: 960, p_th: 0.3}
long_day_60: {horizon_minutes: 960, p_th: 0.7}
metro_600: {horizon_minutes: 480, p_th: 0.9}
oslo: {horizon_minutes: 960, p_th: 0.97}
san_francisco: {horizon_minutes: 960, p_th: 0.7}
surprise_60: {horizon_minutes: 960, p_th: 0.9}
week_60: {horizon_minutes: 960, p_th: 0.9}
