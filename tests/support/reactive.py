"""Small cities for the policies that answer stations' calls, and a log of what trucks do there."""

from typing import NamedTuple

import numpy as np

from bss_gym import Fleet, Network, RecordedDemand, Scenario
from bss_gym.envs import BikeShareEnv


class Decision(NamedTuple):
    minute: int
    truck: int
    here: int
    quantity: int
    onward: int
    bikes_here: int


def street(docks, inventory, fleet=None, day=(), usual=None, km=None, window=(0, 240)):
    """Stations on a line, a kilometre (two minutes) apart; policies learn from `usual`."""
    km = np.arange(len(docks)) if km is None else np.array(km)
    usual = list(day if usual is None else usual)
    return Scenario(
        Network(docks, np.abs(km - km[:, None])),
        fleet or Fleet([20], station=[0], load=[10]),
        RecordedDemand([usual], [list(day)], [list(day)]),
        inventory,
        *window,
    )


def rentals(station, minutes):
    return [(minute, station, -1, minute + 1) for minute in minutes]


def returns(station, minutes):
    return [(minute - 1, -1, station, minute) for minute in minutes]


def drive(scenario, policy):
    """Every decision of validation day 0, and the last state."""
    env = BikeShareEnv(scenario=scenario, split="validation")
    env.reset(seed=0, options={"day": 0})
    policy.reset(env.scenario.view(), 0)
    decisions, ended = [], False
    while not ended:
        state = env.state
        onward, code = action = policy.act(state)
        here, quantity = state.truck_station[state.truck], code - env.scenario.fleet.capacity.max()
        facts = state.minute, state.truck, here, quantity, onward, state.inventory[here]
        decisions.append(Decision(*map(int, facts)))
        ended = env.step(action)[2]
    return decisions, env.state


def stops(scenario, policy):
    """The decisions that move bikes."""
    return [decision for decision in drive(scenario, policy)[0] if decision.quantity]


def departures(scenario, policy):
    """The decisions that send a truck elsewhere."""
    return [decision for decision in drive(scenario, policy)[0] if decision.onward != decision.here]
