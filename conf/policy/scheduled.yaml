# At set hours the trucks bring every station to its best level (Chiariotti et al. 2018)
_target_: bss_gym.baselines.chiariotti.Scheduled
hours: ${tuned:scheduled.hours,[3,15]}
p_th: ${tuned:scheduled.p_th,0.3}
horizon_minutes: ${tuned:scheduled.horizon_minutes,480}
slot_minutes: 15
frame_minutes: ${tuned:scheduled.frame_minutes,60}
min_bikes: ${tuned:scheduled.min_bikes,6}
ranking: ${tuned:scheduled.ranking,nearest}
