import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        return capsys.readouterr().out

    return run


def test_plain_sb3_trains_and_evaluates(example):
    assert re.fullmatch(r"\d+ failures a day\n", example("plain_sb3"))


def test_own_policy_lies_between_none_and_greedy(example):
    none, own, greedy = map(float, re.findall(r": ([\d.]+) ", example("own_policy")))
    assert none > own > greedy


def test_own_reward_and_observation_replace_the_built_in_ones(example):
    assert example("own_reward_and_observation").startswith("observation (30,), return -")


def test_expert_trajectories_pair_each_observation_with_an_action(example):
    example("expert_trajectories", "survival")
    with np.load("trajectories.npz") as saved:
        assert saved["action"].shape == (len(saved["stations"]), 2)
        assert set(saved["day"]) == set(range(5))
