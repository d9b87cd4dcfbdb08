"""A scenario as a policy may know it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from bss_gym.scenario import checks
from bss_gym.scenario.demand import Forecast
from bss_gym.scenario.scenario import Scenario
from bss_gym.sim.days import GENERATED_DAYS
from bss_gym.sim.layout import OUTSIDE

# Generated demand gives its flows as the mean of this many days, or of fewer in a large city.
_FLOW_DAYS, _FLOW_TRIPS = 1_000, 3_000_000


class Flows(NamedTuple):
    """Mean training trips a day, one row for each combination that occurs.

    Station -1 is outside; a trip from there has `depart_period == arrive_period`. An
    `arrive_period` equal to the number of periods is after the window.
    """

    depart_period: np.ndarray
    origin: np.ndarray
    destination: np.ndarray
    arrive_period: np.ndarray
    trips: np.ndarray


class ScenarioView:
    """The argument of a policy's `reset`, made by `Scenario.view()`. It holds no test day."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.network = scenario.network
        self.fleet = scenario.fleet
        self.inventory = scenario.inventory
        self.start_minute = scenario.start_minute
        self.end_minute = scenario.end_minute
        self.walk_probability = scenario.walk_probability
        self._largest_capacity = int(scenario.fleet.capacity.max())
        self._forecasts: dict[int, Forecast] = {}

    @property
    def fingerprint(self) -> str:
        """A hash of all that the view holds, under which to keep a plan."""
        return self._scenario.fingerprint

    @cached_property
    def travel_minutes(self) -> np.ndarray:
        """Minutes from each station to each other, the stop included."""
        return checks.read_only(self.fleet.travel_minutes(self.network.distance_km))

    def action(self, station: int, quantity: int) -> tuple[int, int]:
        """The action that picks up `quantity` bikes (negative: drops), then drives to `station`."""
        largest = self._largest_capacity
        return int(station), min(max(int(quantity), -largest), largest) + largest

    def days(self, split: str = "train", limit: int = 100) -> list[np.ndarray]:
        """The first days of `train` or `validation`, each `(n, 4)`."""
        count = min(limit, self._scenario.demand.day_count(split))
        return [self._scenario.day(split, index) for index in range(count)]

    def forecast(self, period_minutes: int) -> Forecast:
        """Mean `rentals` and `returns` by period and station. The last period may be short."""
        length = checks.whole("period_minutes", period_minutes, 1)
        if length not in self._forecasts:
            if length == 1:
                window = (self.start_minute, self.end_minute)
                tables = list(self._scenario.demand._forecast(self.network.size, *window))
            else:
                starts = np.arange(0, self.end_minute - self.start_minute, length)
                tables = [np.add.reduceat(table, starts) for table in self.forecast(1)]
            self._forecasts[length] = Forecast(*map(checks.read_only, tables))
        return self._forecasts[length]

    def flows(self, period_minutes: int) -> Flows:
        """Mean trips between stations, by period of departure and of arrival."""
        length = checks.whole("period_minutes", period_minutes, 1)
        count = self._scenario.demand.day_count("train")
        if count == GENERATED_DAYS:
            daily = self.forecast(1).rentals.sum() + 1
            count = int(np.clip(_FLOW_TRIPS / daily, 1, _FLOW_DAYS))
        depart, origin, destination, arrive = np.concatenate(self.days("train", count)).T
        periods = -(-(self.end_minute - self.start_minute) // length)
        arrives = np.where(
            arrive < self.end_minute, (arrive - self.start_minute) // length, periods
        )
        departs = np.where(origin == OUTSIDE, arrives, (depart - self.start_minute) // length)
        shape = (periods, self.network.size + 1, self.network.size + 1, periods + 1)
        cells = np.ravel_multi_index((departs, origin + 1, destination + 1, arrives), shape)
        cells, trips = np.unique(cells, return_counts=True)
        departs, origin, destination, arrives = np.unravel_index(cells, shape)
        return Flows(departs, origin - 1, destination - 1, arrives, trips / count)
