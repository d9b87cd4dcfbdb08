import json
import shutil
from pathlib import Path

import pytest
from support.cases import FIXTURES
from support.scenarios import rates, town

from bss_gym import evaluate


@pytest.fixture
def run(command):
    town(rates()).save("city")
    evaluate("city", "random", start="half_full", episodes=2, out="run")


def edit(change):
    path = Path("run/details.jsonl")
    first, second = map(json.loads, path.read_text().splitlines())
    change(second)
    path.write_text(f"{json.dumps(first)}\n{json.dumps(second)}\n")


def test_an_honest_run_passes_on_a_custom_and_on_a_changed_task(command, run):
    with pytest.raises(SystemExit, match="scenarios="):
        command("verify", "runs=run")
    command("evaluate", "task.trucks=3", "policy=random", "episodes=1", "hydra.run.dir=more")
    assert "All 3 replayed" in command("verify", "runs=[run,more]", "scenarios=city")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda day: day["actions"].extend([0, 0]), "its actions are not those"),
        (lambda day: day.update(actions=day["actions"][:4]), "its actions end at"),
        (lambda day: day.update(actions=[99, 0]), "illegal action"),
        (lambda day: day.update(inventory=[4, 6, 5]), "must keep the task's 7"),
        (lambda day: day.pop("inventory"), "does not fit start=half_full"),
        (lambda day: day.update(none_failures=10_000), "none_failures is 10000"),
        (lambda day: day.pop("actions"), "1 episodes have no recorded actions"),
    ],
)
def test_a_changed_record_fails(command, run, change, message):
    edit(change)
    with pytest.raises(SystemExit, match=message):
        command("verify", "runs=run", "scenarios=city")


def test_a_better_score_or_a_dropped_day_fails(command, run):
    path = Path("run/episodes.csv")
    header, first, _ = path.read_text().splitlines()
    path.write_text(f"{header}\n{first}\n")
    with pytest.raises(SystemExit, match="1 were not played"):
        command("verify", "runs=run", "scenarios=city")
    assert "All 1 replayed" in command("verify", "runs=run", "scenarios=city", "partial=true")
    cells = first.split(",")
    cells[header.split(",").index("lost_rentals")] = "0"
    path.write_text(f"{header}\n{','.join(cells)}\n")
    with pytest.raises(SystemExit, match="day 0: lost_rentals is 0, but its actions give"):
        command("verify", "runs=run", "scenarios=city", "partial=true")


def test_the_planned_days_are_counted_however_many_and_however_written(command, run):
    path = Path("run/run.json")
    path.write_text(path.read_text().replace('"episodes": 2', '"episodes": 1e12'))
    with pytest.raises(SystemExit, match="999999999998 were not played"):
        command("verify", "runs=run", "scenarios=city")


def test_another_scenario_cannot_pass_for_one_of_our_tasks(command, run):
    for path in Path("run").iterdir():
        path.write_text(path.read_text().replace("city", "gt1_30"))
    with pytest.raises(SystemExit, match="another scenario than gt1_30"):
        command("verify", "runs=run", "scenarios=city")


def test_a_run_without_actions_is_not_called_checked(command):
    shutil.copytree(FIXTURES / "run_v1", "old")
    with pytest.raises(SystemExit, match="no episode has recorded actions"):
        command("verify", "runs=old", "partial=true")
