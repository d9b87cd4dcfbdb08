# @package _global_
# evaluate: Liang et al.'s 13 event sequences × trip distribution
defaults:
  - override /task: gt1_30
  - override /policy: milp
  - override /hydra/launcher: joblib

split: validation
hydra:
  mode: MULTIRUN
  job:
    name: evaluate
  sweeper:
    params:
      policy.sequence: rad,adr,dra,rda,dar,ard,ra+d,a+dr,ad+r,d+ra,dr+a,r+ad,r+a+d
      policy.distribution: none,td1,td2,td3,td4,td5,td6
