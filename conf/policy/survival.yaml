# Trucks visit the stations that are about to fail, chosen by Algorithm 1 (Chiariotti et al. 2018)
_target_: bss_gym.baselines.chiariotti.Survival
alpha: ${tuned:survival.alpha,0}
beta: ${tuned:survival.beta,0.02}
gamma: ${tuned:survival.gamma,14400}
p_th: ${tuned:survival.p_th,0.3}
horizon_minutes: ${tuned:survival.horizon_minutes,480}
slot_minutes: 15
frame_minutes: ${tuned:survival.frame_minutes,60}
replan_minutes: ${tuned:survival.replan_minutes,5}
min_bikes: ${tuned:survival.min_bikes,4}
ranking: ${tuned:survival.ranking,nearest}
