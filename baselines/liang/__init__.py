"""Liang, Jena and Lodi (2024): a framework of multi-period rebalancing models."""

from baselines.liang.policy import Milp
from baselines.liang.starts import HalfFull, Proportional, StaticMilp

__all__ = ["HalfFull", "Milp", "Proportional", "StaticMilp"]
