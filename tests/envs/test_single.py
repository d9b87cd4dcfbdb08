"""Observations, masks, options and refusals of the single environment."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from hypothesis import given
from support.cases import play_idle, random_play, seeds, small_scenario
from support.scenarios import rates, town

from bss_gym import InputError
from bss_gym.envs import CLOCK_FEATURES, STATION_FEATURES, TRUCK_FEATURES, BikeShareEnv
from bss_gym.envs.observation import Observer


def squash(value, scale):
    return value / (value + scale)


def documented_observation(view, state):
    """The tables of docs/environment.md, written out."""
    docks, fleet, trucks = view.network.docks, view.fleet, np.arange(view.fleet.size)
    elapsed, others = state.minute - view.start_minute, state.truck_station[trucks != state.truck]
    stations = {
        "fill": state.inventory / docks,
        "docks": squash(docks, fleet.capacity.max()),
        "driving_time": squash(view.travel_minutes[state.truck_station[state.truck]], 15),
        "trucks_bound": squash(np.bincount(others, minlength=len(docks)), 1),
    }
    for event, table in view.forecast(1)._asdict().items():
        for minutes in (30, 90, 240):
            expected = table[elapsed - elapsed % 5 :][:minutes].sum(axis=0)
            stations[f"{event}_{minutes}"] = squash(expected, docks)
    truck_rows = {
        "load": state.truck_load / fleet.capacity,
        "capacity": fleet.capacity / fleet.capacity.max(),
        "busy_time": squash(state.truck_free_minute - state.minute, 15),
        "pending": state.truck_pending / fleet.capacity,
        "station": state.truck_station / len(docks),
        "deciding": trucks == state.truck,
    }
    clock = {
        "progress": elapsed / (view.end_minute - view.start_minute),
        "day_sine": np.sin(2 * np.pi * state.minute / 1440),
        "day_cosine": np.cos(2 * np.pi * state.minute / 1440),
    }
    return {
        "stations": np.column_stack([stations[name] for name in STATION_FEATURES]).ravel(),
        "trucks": np.column_stack([truck_rows[name] for name in TRUCK_FEATURES]).ravel(),
        "clock": [clock[name] for name in CLOCK_FEATURES],
    }


@given(seeds)
def test_observations_are_as_documented_and_a_policy_can_rebuild_them(seed):
    scenario = small_scenario(seed) if seed % 4 else town(rates(), end_minute=700)
    env, view = BikeShareEnv(scenario), scenario.view()
    observer = Observer(view)
    for *_, (observation, _, _, _, info) in random_play(env, seed):
        assert observation in env.observation_space
        rebuilt, mask = observer(env.state)
        assert (mask == info["action_mask"]).all()
        for name, expected in documented_observation(view, env.state).items():
            assert np.abs(observation[name] - expected).max() < 1e-6
            assert (observation[name] == rebuilt[name]).all()


@given(seeds)
def test_the_mask_allows_exactly_the_quantities_that_are_not_clipped(seed):
    scenario = small_scenario(seed)
    env, stations = BikeShareEnv(scenario), scenario.network.size
    largest = scenario.fleet.capacity.max()
    for *_, (_, _, ended, _, info) in random_play(env, seed):
        mask, state = info["action_mask"], env.state
        assert (mask == env.action_masks()).all()
        assert mask[:stations].all()
        here, load = state.truck_station[state.truck], state.truck_load[state.truck]
        possible = [
            0 <= state.inventory[here] - quantity <= scenario.network.docks[here]
            and 0 <= load + quantity <= scenario.fleet.capacity[state.truck]
            for quantity in range(-largest, largest + 1)
        ]
        assert ended or mask[stations:].tolist() == possible


def test_what_a_step_hands_out_is_safe_to_keep():
    env = BikeShareEnv(town(rates()))
    kept = [(step, copy.deepcopy(step)) for step in random_play(env, 0)]
    for (state, _, result), (state_copy, _, result_copy) in kept:
        np.testing.assert_equal(result, result_copy)
        np.testing.assert_equal(state.inventory, state_copy.inventory)
    with pytest.raises(ValueError, match="read-only"):
        env.state.inventory[0] = 1


def test_a_days_demand_does_not_depend_on_the_policy():
    env = BikeShareEnv(town(rates()))
    *_, (*_, result) = random_play(env, 5)
    day = env.reset(seed=5)[1]["day"]
    rentals = (env.scenario.day("train", day)[:, 1] >= 0).sum()
    assert result[4]["metrics"]["rental_demand"] == play_idle(env, day)["rental_demand"] == rentals


def test_unseeded_environments_differ_and_recorded_days_all_come_up():
    assert len({BikeShareEnv(town(rates())).reset()[1]["day"] for _ in range(3)}) == 3
    env = BikeShareEnv(town())
    env.reset(seed=0)
    assert {env.reset()[1]["day"] for _ in range(20)} == {0, 1}


@pytest.mark.parametrize("action", [[3, 0], [-1, 0], [0, 11], [0.0, 5.0], [0], 4, None, "01"])
def test_an_action_outside_the_space_is_refused_and_changes_nothing(action):
    env = BikeShareEnv(town())
    env.reset(seed=0)
    with pytest.raises(InputError, match="action"):
        env.step(action)
    assert (env.state.minute, env.state.truck) == (360, 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "scenario must be a Scenario or the folder of one"),
        ({"scenario": "nowhere"}, "nowhere is not a scenario folder"),
        ({"scenario": town(), "split": "dev"}, "unknown split"),
        ({"scenario": town(), "km_cost": -1}, "km_cost must be at least 0"),
        ({"scenario": town(), "walk_probability": 2}, "walk_probability"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        gym.make("BSS/Custom-v0", **options)


@pytest.mark.parametrize("options", [{"day": 2}, {"day": -1}, {"day": 0.5}, {"days": 0}])
def test_a_bad_reset_option_is_named(options):
    with pytest.raises(InputError, match="day"):
        BikeShareEnv(town()).reset(options=options)


def test_there_is_no_step_before_a_reset_or_after_the_end():
    env = BikeShareEnv(town())
    for call in (lambda: env.step([0, 0]), lambda: env.state, env.action_masks, env.snapshot):
        with pytest.raises(ResetNeeded):
            call()
    play_idle(env)
    env.restore(env.snapshot())
    with pytest.raises(ResetNeeded):
        env.step([0, 0])


def test_a_snapshot_of_another_scenario_or_split_is_refused():
    env = BikeShareEnv(town())
    env.reset()
    for other in (BikeShareEnv(town(inventory=[0, 0, 0])), BikeShareEnv(town(), "test")):
        with pytest.raises(InputError, match="snapshot"):
            other.restore(env.snapshot())
