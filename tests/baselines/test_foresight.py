from itertools import product

import numpy as np
import pytest
from support.reference import simulate
from support.scenarios import surprises, town

from bss_gym import Fleet, InputError, Network, RecordedDemand, Scenario, evaluate
from bss_gym.baselines.foresight import Foresight
from bss_gym.baselines.heuristics import Greedy

MINUTES = 9
ACTIONS = list(product(range(3), range(-2, 3)))


def tiny(seed):
    """Three stations, a truck for two bikes, and time for three decisions that matter."""
    random = np.random.default_rng(seed)
    departs, ends = random.integers(2, MINUTES, 12), random.integers(0, 3, (2, 12))
    trips = [
        (int(minute), int(origin), int(destination), int(minute + random.integers(1, 4)))
        for minute, origin, destination in zip(departs, np.minimum(*ends), ends[1], strict=True)
    ]
    return trips, Scenario(
        network=Network([3, 3, 3], [[0, 1, 1.5], [1, 0, 1], [1.5, 1, 0]]),
        fleet=Fleet([2], [int(random.integers(3))], [1], 30, 1, 0, 3),
        demand=RecordedDemand(train=[trips], validation=[trips], test=[trips]),
        inventory=random.integers(0, 4, 3),
        start_minute=0,
        end_minute=MINUTES,
    )


def fewest_failures(trips, scenario):
    """Over every sequence of four actions, in the plain-Python simulator."""

    def search(begun):
        asked = []

        def choose(minute, truck):
            asked.append(minute)
            return begun[len(asked) - 1] if len(asked) <= len(begun) else (0, 0)

        metrics = simulate(scenario, trips, choose)[0]
        failures = metrics["lost_rentals"] + metrics["lost_returns"]
        if len(begun) == min(len(asked), 4) or asked[len(begun)] == MINUTES - 1:
            return failures
        return min(search((*begun, action)) for action in ACTIONS)

    return search(())


@pytest.mark.parametrize("seed", range(4))
def test_it_finds_the_optimum_of_a_tiny_day(seed):
    trips, scenario = tiny(seed)
    best = fewest_failures(trips, scenario)
    assert evaluate(scenario, Foresight(moves=2000), episodes=1).failures == best


def test_it_beats_greedy_on_each_day_whatever_the_rules():
    fleet = Fleet([3, 5], [0, 2], [1, 0], shifts=[[(360, 420)], [(400, 480)]], traffic_sd=0.3)
    city = town(surprises(), fleet=fleet)
    ours, greedys = (
        evaluate(city, policy, episodes=5).episodes for policy in (Foresight(moves=200), Greedy())
    )
    assert (ours["failures"] < greedys["failures"]).all() and set(ours["sees"]) == {"future"}


def test_a_row_that_is_shown_the_future_must_say_so():
    with pytest.raises(InputError, match="must contain 'foresight'"):
        evaluate(town(), Foresight(), name="mine")
    with pytest.raises(InputError, match="needs foresee"):
        Foresight().reset(town().view(), 0)
