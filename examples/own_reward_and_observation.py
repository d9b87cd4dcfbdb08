"""A reward and an observation of your own, as Gymnasium wrappers over `state`."""

import gymnasium as gym
import numpy as np

import bss_gym  # noqa: F401


class EmptyStationCost(gym.Wrapper):
    """Also charge for the time that stations stand empty."""

    def step(self, action):
        observation, reward, terminated, truncated, info = self.env.step(action)
        empty = np.sum(self.unwrapped.state.inventory == 0)
        reward -= empty * info["elapsed_minutes"] / 60
        return observation, reward, terminated, truncated, info


class FillOnly(gym.ObservationWrapper):
    """Nothing but each station's share of docks with a bike."""

    def __init__(self, env):
        super().__init__(env)
        self.observation_space = gym.spaces.Box(0, 1, (env.unwrapped.scenario.network.size,))

    def observation(self, observation):
        env = self.unwrapped
        return (env.state.inventory / env.scenario.network.docks).astype(np.float32)


# The built-in reward takes weights of its own.
env = FillOnly(EmptyStationCost(gym.make("BSS/GT1-30-v0", lost_return_weight=2, km_cost=0.1)))
observation, info = env.reset(seed=0)
total, terminated = 0.0, False
while not terminated:
    observation, reward, terminated, _, info = env.step(env.action_space.sample())
    total += reward
print(f"observation {observation.shape}, return {total:.1f}")
