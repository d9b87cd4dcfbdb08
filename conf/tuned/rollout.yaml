# Written by: python benchmarks/tune.py rollout
gt1_30: {futures: 24, look_ahead_minutes: 90, realised: 0.5, trust: 20}
