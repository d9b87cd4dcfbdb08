"""Mellou and Jaillet (2019): dynamic rebalancing with partial group information."""

from baselines.mellou.policy import DynamicRebalancing
from baselines.mellou.start import UserTripsStart

__all__ = ["DynamicRebalancing", "UserTripsStart"]
