"""The Gymnasium environment and agent benchmark for bike-share rebalancing."""

from bss_gym.cities.tasks import load_task
from bss_gym.envs.registration import register_ids
from bss_gym.errors import InputError
from bss_gym.scenario import Fleet, Network, RateDemand, RecordedDemand, Scenario, ScenarioView
from bss_gym.sim.state import State

__all__ = [
    "Fleet",
    "InputError",
    "Network",
    "RateDemand",
    "RecordedDemand",
    "Scenario",
    "ScenarioView",
    "State",
    "load_task",
]

register_ids()
