"""The best known plan for a day whose trips are known beforehand."""

from bss_gym.baselines.foresight.policy import Foresight

__all__ = ["Foresight"]
