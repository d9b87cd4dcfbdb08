# Stations call trucks by their segment's optimal stationary threshold (Vázquez-Abad et al.)
_target_: baselines.threshold.Threshold
alpha: ${tuned:threshold.alpha,0.01}
response_minutes: ${tuned:threshold.response_minutes,60}
restock: ${tuned:threshold.restock,0.75}
segments: ${tuned:threshold.segments,8}
period_minutes: ${tuned:threshold.period_minutes,60}
min_bikes: ${tuned:threshold.min_bikes,4}
