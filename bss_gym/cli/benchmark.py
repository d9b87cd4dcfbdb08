"""`bss-gym benchmark`: tasks × policies on common days."""

import sys
from typing import Any

from joblib import cpu_count
from omegaconf import DictConfig

from bss_gym.benchmark.cells import Cell, Choice, choose
from bss_gym.benchmark.config import Config, build_task, check_keys, group_files, plain, task_config
from bss_gym.benchmark.finding import find_runs
from bss_gym.benchmark.leaderboard import leaderboard_tables
from bss_gym.benchmark.report import write_report
from bss_gym.benchmark.runs import read_run
from bss_gym.benchmark.suite import planned_run, run_jobs
from bss_gym.benchmark.tables import print_table
from bss_gym.cli import context
from bss_gym.errors import InputError
from bss_gym.scenario import checks

_MOST_JOBS = 8


def run(cfg: DictConfig) -> None:
    config, folder = plain(cfg), context.run_folder()
    workers = 1 if context.in_parallel_sweep() else min(cpu_count(), _MOST_JOBS)
    workers = workers if cfg.jobs is None else checks.whole("jobs", cfg.jobs, 1)
    cells = _cells(config)
    beside = find_runs(_entries(config, "beside")) if config["beside"] else []
    print(f"Writing to {folder}", file=sys.stderr)
    with planned_run(folder, cells, context.overrides(), config) as (writer, jobs):
        stops = run_jobs(writer, jobs, workers)
    if not writer.rows:
        raise InputError(stops[0].reason)
    runs = [*beside, read_run(folder)]
    for table in leaderboard_tables(runs):
        print_table(table)
    print(f"\nSaved in {folder}; the report is {write_report(runs, folder)}")
    if broken := sum(not stop.refused for stop in stops):
        raise InputError(f"{broken} cells failed; `bss-gym evaluate` shows a cell's traceback")


def _cells(config: Config) -> list[Cell]:
    cells = []
    for task_entry in _entries(config, "tasks"):
        task = build_task(task_config(task_entry))
        episodes = checks.whole("episodes", config["episodes"], 1)
        most = (config["most_episodes"] or {}).get(task.name, episodes)
        episodes = min(episodes, checks.whole(f"most_episodes.{task.name}", most, 1))
        starts = [_checked("start", entry, task) for entry in _entries(config, "starts")]
        for entry in _entries(config, "policies"):
            policy = _checked("policy", entry, task)
            # A policy that is a start runs once, from that start.
            own = "_start_" in (policy.config or {})
            for start in [choose("start", None, task)] if own else starts:
                cells.append(
                    Cell.of(task, policy, start, config["split"], config["seed"], episodes)
                )
    return cells


def _checked(group: str, entry: str, task: Any) -> Choice:
    """A mistyped class is refused before anything runs."""
    chosen = choose(group, entry, task)
    if chosen.config and (entry not in group_files(group) or entry == "custom"):
        check_keys(chosen.config, group)
    return chosen


def _entries(config: Config, key: str) -> list[str]:
    entries = config[key] if isinstance(config[key], list) else [config[key]]
    if not entries or any(entry is None or isinstance(entry, list | dict) for entry in entries):
        raise InputError(f"{key} must list at least one name, as in {key}=[first,second]")
    return list(dict.fromkeys(map(str, entries)))
