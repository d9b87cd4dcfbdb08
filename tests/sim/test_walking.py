"""Riders at an empty station walk as in Mellou and Jaillet (2019), section 3.3."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.stats import chisquare
from support import reference
from support.cases import one_day, play_idle, random_play, seeds, small_scenario

from bss_gym import Fleet, Network, Scenario
from bss_gym.envs import BikeShareEnv

RIDERS = 6_000
# Station 0 is where the riders come. Station 1, its nearest neighbour, is empty too.
KM = np.array([0, 0.05, 0.1, 0.2, 0.4, 0.5, 0.6])


def crowd(km=KM, bikes_at_1=0, **walking):
    """The state after `RIDERS` riders, bound for outside, have come to an empty station."""
    scenario = Scenario(
        Network([RIDERS] * len(km), np.abs(km[:, None] - km)),
        Fleet([1]),
        one_day([(0, 0, -1, 9)] * RIDERS),
        [0, bikes_at_1] + [RIDERS] * (len(km) - 2),
        0,
        1,
        **walking,
    )
    env = BikeShareEnv(scenario)
    play_idle(env)
    return env.state


@pytest.mark.parametrize(
    ("walking", "reached"),
    [
        ({"walk_probability": 0.4}, [2, 3, 4, 5]),
        ({"walk_probability": 0.9, "walk_max_km": 0.3}, [2, 3]),
        ({"walk_probability": 0.7, "walk_distance_multiplier": 4.5}, [2, 3, 4]),
        ({"walk_probability": 0.7, "walk_distance_multiplier": 9, "walk_max_km": 0.25}, [2, 3]),
    ],
)
def test_walkers_spread_over_stocked_neighbours_by_inverse_distance(walking, reached):
    state, probability = crowd(**walking), walking["walk_probability"]
    shares = probability / KM[reached] / (1 / KM[reached]).sum()  # Equations (7) and (8).
    assert np.flatnonzero(state.rentals).tolist() == reached
    seen = [state.lost_rentals[0], *state.rentals[reached]]
    assert chisquare(seen, RIDERS * np.append(1 - probability, shares)).pvalue > 0.001
    assert state.walkers == state.rentals.sum() == RIDERS - state.failures


def test_nobody_walks_by_default_or_when_no_bike_is_near():
    assert crowd().failures == RIDERS
    assert crowd(walk_probability=1, walk_max_km=0.09).failures == RIDERS


def test_a_neighbour_in_the_same_place_takes_nearly_every_walker():
    state = crowd(np.array([0, 0.05, 0, 0.4]), walk_probability=1)
    assert state.walkers == RIDERS
    assert state.rentals[2] > 0.99 * RIDERS


def test_who_is_willing_to_walk_does_not_depend_on_the_inventory():
    assert crowd(walk_probability=0.5).walkers == crowd(KM, 900, walk_probability=0.5).walkers


@settings(max_examples=150)
@given(seeds)
def test_walking_to_the_nearest_bike_agrees_with_the_plain_reference(seed):
    """With a multiplier of 1 and no equal distances, nothing is left to chance."""
    scenario = small_scenario(seed, walk_probability=1, walk_distance_multiplier=1)
    size = scenario.network.size
    km = np.random.default_rng(seed).uniform(0.01, 0.9, (size, size)) * (1 - np.eye(size))
    scenario = replace(scenario, network=Network(scenario.network.docks, km))
    env, largest, walks = BikeShareEnv(scenario), scenario.fleet.capacity.max(), []
    steps = list(random_play(env, seed))
    asked = {(s.minute, s.truck): (action[0], action[1] - largest) for s, action, _ in steps}

    def walk(origin, bikes):
        near = [other for other in range(size) if bikes[other] and km[origin, other] <= 0.5]
        walks.append(bool(near))
        return min(near, key=lambda other: km[origin, other], default=origin)

    trips = scenario.demand.train[0].tolist()
    totals, bikes, _ = reference.simulate(scenario, trips, lambda *turn: asked[turn], walk)
    info = steps[-1][2][4]
    assert info["metrics"] == pytest.approx(totals)
    assert (info["walkers"], env.state.inventory.tolist()) == (sum(walks), bikes)
