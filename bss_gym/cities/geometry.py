"""Placing the stations of a synthetic city."""

import numpy as np

from bss_gym.scenario import Network
from bss_gym.scenario.network import KM_PER_DEGREE
from bss_gym.sim.random import Stream

_CANDIDATES = 4


def scatter(
    stream: Stream, count: int, low: np.ndarray, high: np.ndarray, taken: np.ndarray
) -> np.ndarray:
    """`taken` and `count` more points in a box: each the loneliest of a few random candidates."""
    candidates = low + (high - low) * stream.uniform(count, _CANDIDATES, 2)
    points = np.vstack([taken, candidates[:, 0]])
    for placed, options in enumerate(candidates, len(taken)):
        if placed:
            gaps = ((options[:, None] - points[:placed]) ** 2).sum(axis=2).min(axis=1)
            points[placed] = options[gaps.argmax()]
    return points


def straight_km(points: np.ndarray) -> np.ndarray:
    east, north = (axis[:, None] - axis for axis in points.T)
    return np.sqrt(east * east + north * north)


def plane_network(docks: np.ndarray, points_km: np.ndarray, detour: float) -> Network:
    """A network around latitude and longitude zero, with distances in whole metres."""
    centred = points_km - points_km.mean(axis=0)
    return Network(
        docks,
        (straight_km(points_km) * detour).round(3),
        coordinates=(centred[:, ::-1] / KM_PER_DEGREE).round(6),
    )


def spread_out(trucks: int, stations: int) -> np.ndarray:
    """Start stations at even steps through the list."""
    return np.arange(trucks) * stations // trucks
