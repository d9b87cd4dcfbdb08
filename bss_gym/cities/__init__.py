"""Synthetic cities, and the named tasks."""

from bss_gym.cities.commuter import commuter_city
from bss_gym.cities.gravity import RandomCities

__all__ = ["RandomCities", "commuter_city"]
