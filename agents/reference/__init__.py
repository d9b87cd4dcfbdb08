"""Stable-Baselines3's PPO, MaskablePPO and DQN as they come, on the standard observation."""
