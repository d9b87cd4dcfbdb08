# Written by: python benchmarks/tune.py survival
gt1_30: {alpha: 0, beta: 0.02, frame_minutes: 15, gamma: 10800, horizon_minutes: 180, min_bikes: 4, p_th: 0.5, ranking: nearest, replan_minutes: 5}
gt1_60: {alpha: 0, beta: 0, frame_minutes: 30, gamma: 10800, horizon_minutes: 180, min_bikes: 4, p_th: 0.7, ranking: nearest, replan_minutes: 5}
gt2_60: {alpha: 0, beta: 0, frame_minutes: 30, gamma: 10800, horizon_minutes: 480, min_bikes: 1, p_th: 0.5, ranking: nearest, replan_minutes: 15}
gt3_60: {alpha: 0, beta: 0, frame_minutes: 30, gamma: 10800, horizon_minutes: 180, min_bikes: 4, p_th: 0.5, ranking: bikes_a_minute, replan_minutes: 5}
helsinki: {alpha: 900, beta: 0, frame_minutes: 60, gamma: 21600, horizon_minutes: 480, min_bikes: 4, p_th: 0.5, ranking: nearest, replan_minutes: 5}
long_day_60: {alpha: 0, beta: 0, frame_minutes: 15, gamma: 21600, horizon_minutes: 960, min_bikes: 6, p_th: 0.85, ranking: nearest, replan_minutes: 5}
metro_600: {alpha: 0, beta: 0.02, frame_minutes: 60, gamma: 28800, horizon_minutes: 720, min_bikes: 4, p_th: 0.85, ranking: bikes_a_minute, replan_minutes: 5}
oslo: {alpha: 0, beta: 0, frame_minutes: 15, gamma: 14400, horizon_minutes: 480, min_bikes: 6, p_th: 0.85, ranking: bikes_a_minute, replan_minutes: 5}
san_francisco: {alpha: 0, beta: 0.02, frame_minutes: 60, gamma: 28800, horizon_minutes: 480, min_bikes: 4, p_th: 0.5, ranking: nearest, replan_minutes: 5}
surprise_60: {alpha: 0, beta: 0, frame_minutes: 60, gamma: 21600, horizon_minutes: 960, min_bikes: 4, p_th: 0.85, ranking: nearest, replan_minutes: 5}
week_60: {alpha: 0, beta: 0, frame_minutes: 15, gamma: 57600, horizon_minutes: 960, min_bikes: 6, p_th: 0.7, ranking: bikes_a_minute, replan_minutes: 5}
