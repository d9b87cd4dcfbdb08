"""What riders do in one minute: steps 1 and 4 of the rules.

Throughout, `env` is an episode's row of the batch and `city` is its row of the cities. Hot indices
are unsigned, which spares numba's check for negative ones.
"""

import numpy as np
from numpy import uint64

from bss_gym.sim import layout as at
from bss_gym.sim.jit import inlined
from bss_gym.sim.layout import Batch, Cities
from bss_gym.sim.random import random_fraction

_SHORTEST_WALK_KM = 1e-3  # Two stations in one place must not divide by zero.


@inlined
def change_bikes(
    cities: Cities, batch: Batch, env: uint64, city: uint64, station: uint64, change: int
) -> None:
    """Add bikes to a station, and keep the counts of empty and full stations."""
    before, docks = batch.stations[env, at.BIKES, station], cities.docks[city, station]
    after = before + change
    batch.stations[env, at.BIKES, station] = after
    batch.counters[env, at.EMPTY_NOW] += (after == 0) - (before == 0)
    batch.counters[env, at.FULL_NOW] += (after == docks) - (before == docks)


@inlined
def start_ride(cities: Cities, batch: Batch, env: uint64, trip: uint64) -> None:
    """Queue a trip's return behind the others of its minute."""
    after_window = cities.end - cities.start
    arrival = uint64(min(batch.trips[env, trip, at.ARRIVE] - cities.start, after_window))
    node = uint64(after_window + 1) + trip
    batch.links[env, node] = at.NO_LINK
    batch.links[env, uint64(batch.last_link[env, arrival])] = node
    batch.last_link[env, arrival] = node


@inlined
def _count_failure(cities: Cities, batch: Batch, env: uint64, minute: int) -> None:
    batch.failures_by_hour[env, uint64(minute) // uint64(60) - uint64(cities.start // 60)] += 1


@inlined
def _return_bike(
    cities: Cities, batch: Batch, env: uint64, city: uint64, station: uint64, minute: int
) -> None:
    batch.counters[env, at.RETURN_DEMAND] += 1
    if batch.stations[env, at.BIKES, station] == cities.docks[city, station]:
        batch.counters[env, at.LOST_RETURNS] += 1
        batch.stations[env, at.RETURNS_LOST, station] += 1
        _count_failure(cities, batch, env, minute)
        if batch.counters[env, at.FULL_NOW] == cities.docks.shape[1]:
            batch.counters[env, at.BIKES_GONE] += 1
            return
        wanted, rank = station, uint64(0)
        while batch.stations[env, at.BIKES, station] == cities.docks[city, station]:
            station = uint64(cities.by_distance[city, wanted, rank])
            rank += uint64(1)
    batch.stations[env, at.RETURNED, station] += 1
    change_bikes(cities, batch, env, city, station, 1)


@inlined
def returns(cities: Cities, batch: Batch, env: uint64, city: uint64, minute: int) -> None:
    """Step 1: rides that began in this episode, then trips from outside."""
    lists = cities.end - cities.start + 1
    node = batch.links[env, uint64(minute - cities.start)]
    while node != at.NO_LINK:
        destination = uint64(batch.trips[env, uint64(node - lists), at.DESTINATION])
        _return_bike(cities, batch, env, city, destination, minute)
        node = batch.links[env, uint64(node)]
    trip = uint64(batch.counters[env, at.NEXT_TRIP])
    while (batch.trips[env, trip, at.ORIGIN] == at.OUTSIDE) & (
        batch.trips[env, trip, at.ARRIVE] == minute
    ):
        destination = uint64(batch.trips[env, trip, at.DESTINATION])
        _return_bike(cities, batch, env, city, destination, minute)
        trip += uint64(1)
    batch.counters[env, at.NEXT_TRIP] = trip


@inlined
def _walk(
    cities: Cities, batch: Batch, env: uint64, city: uint64, origin: uint64, trip: uint64
) -> int:
    """Where a rider walks to, or OUTSIDE: Mellou and Jaillet (2019), equations (7) and (8)."""
    # Drawn by trip, so that a rider's temper does not depend on the policy.
    key, draw = ~batch.counters[env, at.DAY_KEY], 2 * np.int64(trip)
    if random_fraction(key, draw) >= cities.walk_probability:
        return at.OUTSIDE
    reach, total, chosen = cities.walk_max_km, 0.0, at.OUTSIDE
    luck = random_fraction(key, draw + 1)
    for rank in range(cities.docks.shape[1]):
        neighbour = cities.by_distance[city, origin, rank]
        distance = cities.distance_km[city, origin, neighbour]
        if distance > reach:
            break
        if batch.stations[env, at.BIKES, neighbour] > 0:
            distance = max(distance, _SHORTEST_WALK_KM)
            reach = min(reach, cities.walk_distance_multiplier * distance)
            total += 1 / distance
            # One pass: take over with this neighbour's share so far, and recycle the draw.
            share = 1 / distance / total
            if luck < share:
                chosen, luck = neighbour, luck / share
            else:
                luck = (luck - share) / (1 - share)
    return chosen


@inlined
def rentals(cities: Cities, batch: Batch, env: uint64, city: uint64, minute: int) -> None:
    """Step 4."""
    first = batch.counters[env, at.NEXT_TRIP]
    trip = uint64(first)
    while (batch.trips[env, trip, at.DEPART] == minute) & (
        batch.trips[env, trip, at.ORIGIN] != at.OUTSIDE
    ):
        origin = uint64(batch.trips[env, trip, at.ORIGIN])
        if batch.stations[env, at.BIKES, origin] == 0:
            neighbour = at.OUTSIDE
            if cities.walk_probability > 0:
                neighbour = _walk(cities, batch, env, city, origin, trip)
            if neighbour == at.OUTSIDE:
                batch.counters[env, at.LOST_RENTALS] += 1
                batch.stations[env, at.RENTALS_LOST, origin] += 1
                _count_failure(cities, batch, env, minute)
                trip += uint64(1)
                continue
            batch.counters[env, at.WALKERS] += 1
            origin = uint64(neighbour)
        batch.stations[env, at.RENTED, origin] += 1
        change_bikes(cities, batch, env, city, origin, -1)
        if batch.trips[env, trip, at.DESTINATION] != at.OUTSIDE:
            start_ride(cities, batch, env, trip)
        trip += uint64(1)
    batch.counters[env, at.RENTAL_DEMAND] += np.int64(trip) - first
    batch.counters[env, at.NEXT_TRIP] = trip
