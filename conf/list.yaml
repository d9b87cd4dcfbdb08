defaults:
  - common
  - _self_

hydra:
  run:
    dir: .
