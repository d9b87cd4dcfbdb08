# @package _global_
# benchmark: your policies=, on the published days and in the published tables
defaults:
  - full
  - _self_

policies: null
beside: [published]
