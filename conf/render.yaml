defaults:
  - common
  - task: san_francisco
  - policy: greedy
  - start: task
  - _self_

versus: null       # a second policy, shown on the left: a name, module.Class or agent's folder
day: 0
split: test
seed: 0
frame_minutes: 5   # simulated minutes between frames
fps: 10
out: null          # a .gif file; null is one in a new folder under runs/render
overwrite: false
