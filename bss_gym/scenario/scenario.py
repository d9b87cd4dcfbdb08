"""A whole problem: stations, trucks, demand, a start inventory and a window of time."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from bss_gym.errors import InputError
from bss_gym.scenario import checks, storage
from bss_gym.scenario.demand import Demand
from bss_gym.scenario.fleet import Fleet
from bss_gym.scenario.network import Network
from bss_gym.sim.days import DayTables, day_trips

if TYPE_CHECKING:
    from bss_gym.scenario.view import ScenarioView


@dataclass(frozen=True, init=False, eq=False)
class Scenario:
    """Everything that defines an episode but its day. Vary one with `dataclasses.replace`.

    Args:
        network: the stations.
        fleet: the trucks.
        demand: the days of trips.
        inventory: bikes at each station at the start.
        start_minute: first minute of an episode, from midnight.
        end_minute: the minute after its last; it may pass 1440.
        walk_probability: chance that a rider at an empty station walks to a neighbour with bikes.
        walk_max_km: the farthest that anyone walks.
        walk_distance_multiplier: if set, nobody walks more than this many times the distance to
            the nearest station with a bike.
    """

    network: Network
    fleet: Fleet
    demand: Demand
    inventory: np.ndarray
    start_minute: int
    end_minute: int
    walk_probability: float
    walk_max_km: float
    walk_distance_multiplier: float | None

    def __init__(
        self,
        network: Network,
        fleet: Fleet,
        demand: Demand,
        inventory: ArrayLike,
        start_minute: int,
        end_minute: int,
        walk_probability: float = 0.0,
        walk_max_km: float = 0.5,
        walk_distance_multiplier: float | None = None,
    ) -> None:
        for name, part, kind in (
            ("network", network, Network),
            ("fleet", fleet, Fleet),
            ("demand", demand, Demand),
        ):
            if not isinstance(part, kind):
                raise InputError(f"{name} must be a {kind.__name__}, not {type(part).__name__}")
        start = checks.whole("start_minute", start_minute, high=checks.MAX_WINDOW_MINUTES)
        end = checks.whole("end_minute", end_minute, start + 1)
        if end - start > checks.MAX_WINDOW_MINUTES:
            raise InputError(f"end_minute is {end:,}, which makes the window longer than 7 days")
        bikes = checks.wholes("inventory", inventory, (network.size,))
        checks.refuse_any("inventory", bikes, bikes > network.docks, "exceeds network.docks")
        checks.check_stations("fleet.station", fleet.station, network.size)
        demand._check(network.size, start, end)
        multiplier = walk_distance_multiplier
        if multiplier is not None:
            multiplier = checks.number("walk_distance_multiplier", multiplier, 1)
        checks.set_fields(
            self,
            network=network,
            fleet=fleet,
            demand=demand,
            inventory=bikes,
            start_minute=start,
            end_minute=end,
            walk_probability=checks.number("walk_probability", walk_probability, high=1),
            walk_max_km=checks.number("walk_max_km", walk_max_km),
            walk_distance_multiplier=multiplier,
            _tables_by_split={},
        )

    def day(self, split: str, index: int) -> np.ndarray:
        """The `(n, 4)` trips of a day that touch the window, as the simulator meets them."""
        tables = self._tables(split)
        return day_trips(tables, checks.whole(f"{split} day", index, 0, tables.day_count - 1))

    def view(self) -> "ScenarioView":
        """What a policy may know: everything but the test days."""
        return self._view

    @cached_property
    def fingerprint(self) -> str:
        """A hash that differs if anything but the stations' ids and names does."""
        return storage.fingerprint(self)

    def save(self, folder: str | Path, overwrite: bool = False) -> None:
        """Write a new folder; with `overwrite`, replace one that holds a scenario."""
        storage.save(self, Path(folder), overwrite)

    @classmethod
    def load(cls, folder: str | Path) -> "Scenario":
        """Read a folder written by `save` or by `bss-gym import`. No code in it is run."""
        return storage.load(cls, Path(folder))

    def __deepcopy__(self, memo: dict[int, object]) -> "Scenario":
        return self  # It cannot change, and `gym.make` copies its arguments.

    def _tables(self, split: str) -> DayTables:
        known = vars(self)["_tables_by_split"]
        if not isinstance(split, str) or split not in known:
            known[split] = self.demand._tables(split, self.start_minute, self.end_minute)
        return known[split]

    @cached_property
    def _view(self) -> "ScenarioView":
        from bss_gym.scenario.view import ScenarioView

        return ScenarioView(replace(self, demand=self.demand._without_test()))
