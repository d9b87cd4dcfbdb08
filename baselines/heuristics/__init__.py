"""Policies of our own: the two floors, `greedy`, and the `rollout` planner on top of it."""

from baselines.heuristics.greedy import Greedy
from baselines.heuristics.rollout import Rollout
from baselines.heuristics.simple import Idle, Random

__all__ = ["Greedy", "Idle", "Random", "Rollout"]
