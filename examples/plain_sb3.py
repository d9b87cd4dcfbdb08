"""Stable-Baselines3 with nothing of ours but the id. Needs the `agents` extra."""

import gymnasium as gym
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor

import bss_gym  # noqa: F401

model = PPO("MultiInputPolicy", gym.make("BSS/GT1-30-v0"), n_steps=512, seed=0).learn(1_000)
reward, _ = evaluate_policy(model, Monitor(gym.make("BSS/GT1-30-v0", split="validation")), 3)
print(f"{-reward:.0f} failures a day")
