# Written by: python benchmarks/tune.py scheduled
gt1_30:
  frame_minutes: 30
  horizon_minutes: 480
  hours: [3, 9]
  min_bikes: 6
  p_th: 0.5
  ranking: bikes_a_minute
gt1_60:
  frame_minutes: 30
  horizon_minutes: 180
  hours: [3, 9]
  min_bikes: 4
  p_th: 0.7
  ranking: bikes_a_minute
gt2_60:
  frame_minutes: 60
  horizon_minutes: 180
  hours: [3, 8]
  min_bikes: 2
  p_th: 0.15
  ranking: bikes_a_minute
gt3_60:
  frame_minutes: 30
  horizon_minutes: 480
  hours: [3, 8]
  min_bikes: 1
  p_th: 0.3
  ranking: bikes_a_minute
helsinki:
  frame_minutes: 15
  horizon_minutes: 720
  hours: [3, 13]
  min_bikes: 6
  p_th: 0.7
  ranking: nearest
long_day_60:
  frame_minutes: 30
  horizon_minutes: 300
  hours: [3, 15]
  min_bikes: 9
  p_th: 0.93
  ranking: nearest
metro_600:
  frame_minutes: 15
  horizon_minutes: 960
  hours: [3, 15]
  min_bikes: 9
  p_th: 0.7
  ranking: bikes_a_minute
oslo:
  frame_minutes: 15
  horizon_minutes: 720
  hours: [3, 11]
  min_bikes: 9
  p_th: 0.7
  ranking: nearest
san_francisco:
  frame_minutes: 30
  horizon_minutes: 480
  hours: [3, 13]
  min_bikes: 2
  p_th: 0.7
  ranking: bikes_a_minute
surprise_60:
  frame_minutes: 60
  horizon_minutes: 300
  hours: [3, 17]
  min_bikes: 9
  p_th: 0.7
  ranking: nearest
week_60:
  frame_minutes: 15
  horizon_minutes: 960
  hours: [22, 11]
  min_bikes: 2
  p_th: 0.93
  ranking: bikes_a_minute
