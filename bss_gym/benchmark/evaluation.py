"""Evaluating one policy on one task."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl
from omegaconf import OmegaConf

from bss_gym.benchmark.cells import Cell, choose
from bss_gym.benchmark.config import TaskChoice, build, build_task, named_config, plain, task_config
from bss_gym.benchmark.playing import Policy, Start
from bss_gym.benchmark.runs import Row, cell_key, episode_frame
from bss_gym.benchmark.suite import explain, planned_run, progress_bar
from bss_gym.cities.tasks import CUSTOM_ID, TASKS
from bss_gym.errors import InputError, check_choice
from bss_gym.scenario import Scenario
from bss_gym.sim.simulator import METRICS


@dataclass(frozen=True)
class Result:
    """`episodes` has one row a day: the columns of `episodes.csv`, `failures` and the details."""

    episodes: pl.DataFrame

    @property
    def failures(self) -> float:
        """Mean lost rentals and returns a day."""
        return float(self.episodes["failures"].to_numpy().mean())


def evaluate(
    task: str | Path | Scenario,
    policy: Policy | str,
    start: Start | str | None = None,
    episodes: int = 30,
    split: str = "test",
    seed: int = 0,
    out: str | Path | None = None,
    name: str | None = None,
) -> Result:
    """Play the first days of a split, which are the same for every policy.

    Args:
        task: a task's name, a `Scenario`, or the folder of one.
        policy: an object with `reset` and `act`, or a policy's name. A name gets the settings
            tuned for a named task.
        start: a function from the scenario's view to an inventory, or a start's name.
        episodes: days to play; all of the split if it has fewer.
        split: `train`, `validation` or `test`.
        seed: for the policy's own randomness. It does not change the days.
        out: a run folder to write as episodes end. Days that it already holds are kept.
        name: the policy's name in the results; by default that of its class.
    """
    if isinstance(task, Scenario):
        task_choice = TaskChoice("custom", CUSTOM_ID, task)
    elif isinstance(task, str | Path):
        task_choice = build_task(task_config(task))
    elif isinstance(task, TaskChoice):
        task_choice = task
    else:
        raise InputError(f"task must be a name, a Scenario or the folder of one, not {task!r}")
    chosen = choose("policy", policy, task_choice)
    chosen = chosen if name is None else chosen._replace(label=name)
    cell = Cell.of(task_choice, chosen, choose("start", start, task_choice), split, seed, episodes)
    return evaluate_cell(cell, out)


def make_policy(name: str, task: str | None = None, **settings: Any) -> Policy:
    """The policy that `policy=name` gives, tuned for the named `task`, with `settings` changed.

    `static` and `overnight` are starts with idle trucks: give their names to `evaluate` instead.
    """
    check_choice("task", task, [None, *TASKS, "custom"])
    config = named_config("policy", name, task)
    if "_start_" in config:
        raise InputError(f"{name!r} is a start with idle trucks; give its name to evaluate()")
    return build(plain(OmegaConf.merge(config, settings)))


def evaluate_cell(
    cell: Cell,
    out: str | Path | None = None,
    overrides: Sequence[str] = (),
    config: Any = None,
    progress: bool = False,
) -> Result:
    if out is None:
        return Result(episode_frame(list(cell.rows(range(cell.episodes)))))
    key = cell_key(cell.names)
    with planned_run(out, [cell], overrides, config) as (run, jobs):
        _check_same_objects(cell, [row for row in run.rows if cell_key(row) == key], out)
        for _, days in jobs:
            try:
                with progress_bar(len(days), progress) as advance:
                    for row in cell.rows(days):
                        run.add(row)
                        advance()
            except Exception as error:
                run.fail(key, explain(error))
                raise
    rows = [row for row in run.rows if cell_key(row) == key and row["day"] < cell.episodes]
    return Result(episode_frame(rows).sort("day"))


def _check_same_objects(cell: Cell, saved: list[Row], folder: str | Path) -> None:
    """An object has no config to compare, so it must replay a saved day to claim the others."""
    if saved and (cell.policy.ready is not None or cell.start.ready is not None):
        again = next(cell.rows([saved[0]["day"]]))
        if any(again[metric] != saved[0][metric] for metric in METRICS):
            raise InputError(
                f"{folder} holds results of {cell.policy.label!r} that this policy does not "
                "repeat; choose another name or folder"
            )
