defaults:
  - common
  - paper: null
  - _self_
