"""The demand behind recorded trips, which empty and full stations hide."""

from bss_gym.data.true_demand.availability import Availability
from bss_gym.data.true_demand.estimate import METHODS, TrueDemand, estimate_true_demand

__all__ = ["METHODS", "Availability", "TrueDemand", "estimate_true_demand"]
