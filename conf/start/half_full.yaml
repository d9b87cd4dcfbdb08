# Every station equally full
_target_: baselines.liang.HalfFull
