import pytest

from bss_gym.benchmark.runs import read_run

pytest.importorskip("sb3_contrib")

TINY = ("agent.steps=300", "agent.days=1", "agent.plays=2", "validations=1", "validation_days=2")


def test_a_trained_agent_runs_like_any_policy_and_repeats_its_test_days(command):
    printed = command("train", *TINY, "episodes=2", "seed=4", "hydra.run.dir=trained")
    assert "policy.path=trained" in printed
    command("evaluate", "policy=agent", "policy.path=trained", "episodes=2", "hydra.run.dir=again")
    trained, again = read_run("trained").episodes, read_run("again").episodes
    assert trained.select("policy", "seed").unique().rows() == [("pointer", 4)]
    assert trained["truck_km"].equals(again["truck_km"])


def test_a_sweep_over_seeds_is_one_row_of_the_report(command):
    command("train", "-m", *TINY, "episodes=2", "seed=0,1", "hydra.sweep.dir=seeds")
    assert [read_run(f"seeds/{job}").episodes["seed"][0] for job in (0, 1)] == [0, 1]
    rows = [line for line in command("report", "runs=seeds").splitlines() if "pointer" in line]
    assert rows and not any("seed=" in row for row in rows)
