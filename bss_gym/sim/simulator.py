"""The arrays of a batch of episodes, and the ways to look into them from Python."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bss_gym.sim import layout as at
from bss_gym.sim.dynamics import list_rides
from bss_gym.sim.jit import Bound
from bss_gym.sim.layout import Batch, Cities
from bss_gym.sim.state import State

if TYPE_CHECKING:
    from bss_gym.scenario import ScenarioView

METRICS = (*at.COUNTED[: at.WALKERS], "truck_km")


def city_arrays(view: "ScenarioView") -> Cities:
    """One scenario as the kernels take it."""
    scenario, network, fleet = view._scenario, view.network, view.fleet
    trucks = np.zeros((fleet.size, at.TRUCK_COLUMNS), np.int32)
    trucks[:, at.STATION] = trucks[:, at.SITE] = fleet.station
    trucks[:, at.LOAD], trucks[:, at.FREE_AT] = fleet.load, view.start_minute
    return Cities(
        docks=network.docks.astype(np.int32)[None],
        inventory=view.inventory.astype(np.int32)[None],
        travel_minutes=view.travel_minutes.copy()[None],
        distance_km=network.distance_km.copy()[None],
        by_distance=np.argsort(network.distance_km, kind="stable").astype(np.int16)[None],
        trucks=trucks[None],
        capacity=fleet.capacity.astype(np.int32),
        handling_minutes=fleet.handling_minutes(),
        start=view.start_minute,
        end=view.end_minute,
        wait_minutes=fleet.wait_minutes,
        walk_probability=scenario.walk_probability,
        walk_max_km=scenario.walk_max_km,
        walk_distance_multiplier=scenario.walk_distance_multiplier or np.inf,
    )


def empty_batch(cities: Cities, episodes: int, room: int) -> Batch:
    """Arrays for episodes of fewer than `room` trips each."""
    lists = cities.end - cities.start + 1
    hours = (cities.end - 1) // 60 - cities.start // 60 + 1
    return Batch(
        counters=np.zeros((episodes, at.COUNTER_COLUMNS), np.int64),
        truck_km=np.zeros(episodes),
        stations=np.zeros((episodes, at.STATION_ROWS, cities.docks.shape[1]), np.int32),
        trucks=np.zeros((episodes, len(cities.capacity), at.TRUCK_COLUMNS), np.int32),
        failures_by_hour=np.zeros((episodes, hours), np.int32),
        trips=np.zeros((episodes, room, 4), np.int32),
        links=np.zeros((episodes, (lists + room // (at.CHUNK - 1) + 1) * at.CHUNK), np.int32),
        last_link=np.zeros((episodes, lists), np.int32),
    )


class Snapshot(NamedTuple):
    """A copy of one episode, its day included."""

    rows: Sequence[Any]


class Simulator:
    """A batch of episodes, which the kernels in `dynamics` move on."""

    def __init__(self, cities: Cities, episodes: int, room: int) -> None:
        self.cities = cities
        self.batch = empty_batch(cities, episodes, room)
        self._rides = np.empty((room, 2), np.int32)
        self._list_rides = Bound(list_rides)

    def state(self, env: int = 0) -> State:
        batch = self.batch
        rides = self._list_rides.call(batch, env, self.cities.start, self._rides)
        return State(
            batch.counters[env, : at.NEXT_TRIP].tolist(),
            batch.stations[env].copy(),
            batch.trucks[env].copy(),
            self._rides[:rides].copy(),
        )

    def metrics(self, env: int = 0) -> dict[str, Any]:
        counted = self.batch.counters[env, : at.WALKERS].tolist()
        return dict(zip(METRICS, (*counted, float(self.batch.truck_km[env])), strict=True))

    def snapshot(self, env: int = 0) -> Snapshot:
        return Snapshot([array[env].copy() for array in self.batch])

    def restore(self, snapshot: Snapshot, env: int = 0) -> None:
        for array, row in zip(self.batch, snapshot.rows, strict=True):
            array[env] = row
