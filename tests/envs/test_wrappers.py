"""The simpler action forms do what the plain actions do."""

import pickle
from fractions import Fraction

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st
from support.cases import random_play, seeds, small_scenario
from support.scenarios import town

from bss_gym import InputError
from bss_gym.envs import BikeShareEnv, DiscreteAction, TargetFill


def both(env):
    return DiscreteAction(TargetFill(env, levels=3))


@given(seeds, st.integers(2, 6))
def test_target_fill_orders_the_quantity_that_leaves_the_nearest_level(seed, levels):
    scenario = small_scenario(seed)
    plain = BikeShareEnv(scenario)
    plain.reset(seed=seed)
    for state, (station, level), result in random_play(
        TargetFill(BikeShareEnv(scenario), levels), seed
    ):
        here = state.truck_station[state.truck]
        target = int(Fraction(level * scenario.network.docks[here], levels - 1) + Fraction(1, 2))
        action = scenario.view().action(station, state.inventory[here] - target)
        np.testing.assert_equal(result[:4], plain.step(action)[:4])
        assert result[4]["action_mask"].tolist() == [True] * (scenario.network.size + levels)


@given(seeds)
def test_discrete_action_numbers_the_plain_actions_and_their_mask(seed):
    scenario = small_scenario(seed)
    plain, wrapped = BikeShareEnv(scenario), DiscreteAction(BikeShareEnv(scenario))
    stations, choices = plain.action_space.nvec
    wrapped.reset(seed=seed)
    for _, (station, choice), result in random_play(plain, seed):
        *same, info = wrapped.step(station * choices + choice)
        np.testing.assert_equal(tuple(same), result[:4])
        assert (info["action_mask"] == np.tile(result[4]["action_mask"][stations:], stations)).all()
        assert (info["action_mask"] == wrapped.action_masks()).all()


@pytest.mark.parametrize("wrap", [TargetFill, DiscreteAction, both])
@pytest.mark.filterwarnings("error", "ignore:.*different from the unwrapped version")
def test_a_wrapped_environment_passes_the_checker_and_is_rebuilt_from_its_spec(wrap):
    env = wrap(gym.make("BSS/GT1-30-v0"))
    check_env(env, skip_render_check=True)
    for twin in (gym.make(env.spec), pickle.loads(pickle.dumps(env))):
        assert twin.action_space == env.action_space
        assert (twin.reset(seed=0)[1]["action_mask"] == twin.action_masks()).all()


def test_target_fill_follows_the_docks_of_each_random_city():
    env = TargetFill(gym.make("BSS/RandomCity-v0"), levels=3)
    for day in range(4):
        env.reset(options={"day": day})
        base = env.unwrapped
        excess = base.state.inventory[0] - (base.scenario.network.docks[0] + 1) // 2
        env.step([1, 1])
        assert base.state.truck_pending[0] == excess


@pytest.mark.parametrize(
    ("wrap", "action"),
    [(TargetFill, [0, 5]), (TargetFill, [0, 0.5]), (both, 9), (both, -1), (both, [0, 0])],
)
def test_an_action_outside_the_wrappers_space_is_refused(wrap, action):
    env = wrap(BikeShareEnv(town()))
    env.reset()
    with pytest.raises(InputError, match="outside"):
        env.step(action)


def test_wrappers_in_a_senseless_order_are_refused():
    discrete = DiscreteAction(BikeShareEnv(town()))
    for wrap in (TargetFill, DiscreteAction):
        with pytest.raises(InputError, match=f"{wrap.__name__} needs"):
            wrap(discrete)
