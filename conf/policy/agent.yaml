# A trained agent: policy.path=FOLDER, or the shipped pointer
_target_: agents.Agent
path: null
