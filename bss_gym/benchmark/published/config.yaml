tasks:
- gt1_30
- gt1_60
- gt2_60
- gt3_60
- long_day_60
- san_francisco
- metro_600
policies:
- none
- random
- greedy
- rollout
- static
- overnight
- midrush
- milp
- survival
- scheduled
- threshold
- calculator
- dr
- leaders
- drpi
- agent
starts:
- task
episodes: 30
most_episodes:
  metro_600: 5
split: test
seed: 0
jobs: 1
beside: []
