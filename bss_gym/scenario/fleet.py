"""Trucks, and the time that they take."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bss_gym.scenario import checks

_ROUNDING_TOLERANCE = 1e-9


@dataclass(frozen=True, init=False, eq=False)
class Fleet:
    """The trucks.

    Args:
        capacity: bikes that each truck holds.
        station: where each starts; station 0 by default.
        load: bikes on each at the start; none by default.
        speed_kmh: driving speed.
        minutes_per_bike: time to load or unload one bike; above zero.
        minutes_per_stop: time added to every drive.
        wait_minutes: an idle truck decides again at the next multiple of this on the clock.
    """

    capacity: np.ndarray
    station: np.ndarray
    load: np.ndarray
    speed_kmh: float
    minutes_per_bike: float
    minutes_per_stop: float
    wait_minutes: int

    def __init__(
        self,
        capacity: ArrayLike,
        station: ArrayLike | None = None,
        load: ArrayLike | None = None,
        speed_kmh: float = 30,
        minutes_per_bike: float = 1,
        minutes_per_stop: float = 0,
        wait_minutes: int = 5,
    ) -> None:
        checks.check_length("fleet.capacity", capacity, checks.MAX_TRUCKS, "trucks")
        capacity = checks.wholes("fleet.capacity", capacity, (None,), 1, checks.MAX_BIKES)
        shape, zeros, week = capacity.shape, 0 * capacity, checks.MAX_WINDOW_MINUTES
        checks.set_fields(
            self,
            capacity=capacity,
            station=checks.wholes("fleet.station", zeros if station is None else station, shape),
            load=checks.wholes("fleet.load", zeros if load is None else load, shape),
            speed_kmh=checks.number("fleet.speed_kmh", speed_kmh, 0.01),
            minutes_per_bike=checks.number(
                "fleet.minutes_per_bike", minutes_per_bike, high=week, above=True
            ),
            minutes_per_stop=checks.number("fleet.minutes_per_stop", minutes_per_stop, high=week),
            wait_minutes=checks.whole("fleet.wait_minutes", wait_minutes, 1, week),
        )
        checks.refuse_any("fleet.load", self.load, self.load > capacity, "exceeds fleet.capacity")

    @property
    def size(self) -> int:
        return len(self.capacity)

    def travel_minutes(self, distance_km: np.ndarray) -> np.ndarray:
        """Minutes between stations, the stop included; zero from a station to itself."""
        minutes = _round_up(distance_km / self.speed_kmh * 60 + self.minutes_per_stop)
        np.fill_diagonal(minutes, 0)
        return minutes

    def handling_minutes(self) -> np.ndarray:
        """Minutes to handle 0, 1, ... bikes, up to the largest capacity."""
        minutes = _round_up(np.arange(self.capacity.max() + 1) * self.minutes_per_bike)
        minutes[0] = 0
        return minutes


def _round_up(minutes: np.ndarray) -> np.ndarray:
    return np.maximum(1, np.ceil(minutes - _ROUNDING_TOLERANCE)).astype(np.int32)
