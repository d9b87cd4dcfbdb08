"""Observations and actions of any baseline, for imitation: `python expert_trajectories.py drpi`."""

import sys

import gymnasium as gym
import numpy as np

from bss_gym import make_policy

policy = make_policy(sys.argv[1] if len(sys.argv) > 1 else "greedy", task="san_francisco")
env = gym.make("BSS/SanFrancisco-v0", split="train")
steps = []
for day in range(5):
    observation, info = env.reset(options={"day": day})
    policy.reset(env.unwrapped.scenario.view(), seed=day)
    terminated = False
    while not terminated:
        action = policy.act(env.unwrapped.state)
        step = observation | {"day": day, "mask": info["action_mask"], "action": action}
        observation, reward, terminated, _, info = env.step(action)
        steps.append(step | {"reward": reward})

with open("trajectories.npz", "xb") as file:
    np.savez_compressed(file, **{key: np.array([step[key] for step in steps]) for key in steps[0]})
print(f"{len(steps)} steps in trajectories.npz")
