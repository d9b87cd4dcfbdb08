import re
import runpy
import sys
from pathlib import Path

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


def test_plain_sb3_scores_as_a_policy_what_it_scores_in_its_env(example):
    in_its_env, as_a_policy = re.findall(r"([\d.]+) failures a day", example("plain_sb3"))
    assert in_its_env == as_a_policy


def test_own_policy_lies_between_none_and_greedy(example):
    none, own, greedy = map(float, re.findall(r": ([\d.]+) ", example("own_policy")))
    assert none > own > greedy


def test_own_reward_and_observation_replace_the_built_in_ones(example):
    assert example("own_reward_and_observation").startswith("observations (64, 30), mean reward -")


def test_the_planner_beats_the_rule_that_it_plays_on_with(example):
    rule, planner = map(float, re.findall(r": ([\d.]+) ", example("planner")))
    assert planner < rule


def test_ppo_is_one_short_file_that_learns_and_ends_with_its_row(example):
    assert len((EXAMPLES / "ppo.py").read_text("utf-8").splitlines()) < 250
    sizes = ("--steps=25000", "--days=4", "--plays=4", "--batch-size=128")
    printed = example("ppo", *sizes, "--split=validation", "--episodes=3")
    row = printed.partition("ppo_example")[2].split()
    assert float(row[6]) > 35, "percent fewer failures than none"
