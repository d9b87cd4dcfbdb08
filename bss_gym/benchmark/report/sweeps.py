"""Failures against each key that a sweep varied."""

import math
from collections import defaultdict
from typing import NamedTuple

from bss_gym.benchmark import statistics
from bss_gym.benchmark.config import OWN_START
from bss_gym.benchmark.merge import Entry, Results
from bss_gym.benchmark.report.charts import Series
from bss_gym.benchmark.runs import Run
from bss_gym.benchmark.statistics import Estimate

# The leaderboard's own tables and rows already set these side by side.
_NOT_PLOTTED = ("task", "task.scenario", "policy", "start", "seed")


class Sweep(NamedTuple):
    """`ticks` names the values of a key that is not a number; they stand at 0, 1, ..."""

    key: str
    task: str
    series: list[Series]
    ticks: list[str] | None


# A line's label, then the value of the key as it was typed.
_Lines = dict[str, dict[str, Estimate]]


def sweeps(results: Results) -> list[Sweep]:
    """A line for each policy and each combination of the other swept keys."""
    settings = {
        entry: _settings(entry)
        for entries in results.entries.values()
        for entry in entries
        if entry.days
    }
    values = defaultdict(set)
    for own in settings.values():
        for key, value in own.items():
            values[key].add(value)
    swept = [key for key in values if len(values[key]) > 1 and key not in _NOT_PLOTTED]
    panels: dict[tuple[str, str], _Lines] = defaultdict(lambda: defaultdict(dict))
    for entry, own in settings.items():
        for key in filter(own.__contains__, swept):
            words = [entry.policy] + [f"start={entry.start}"] * (entry.start != OWN_START)
            words += [f"{other}={own[other]}" for other in swept if other != key and other in own]
            # Sweeping one of a task's keys gives every point a task of its own: gt1_30[trucks=3].
            task = entry.task.rpartition("[")[0] if key.startswith("task.") else ""
            lines, label = panels[key, task or entry.task], " ".join(words)
            while own[key] in lines[label]:
                label += "'"
            lines[label][own[key]] = statistics.mean(entry.values("failures"))
        if len(entry.seeds) > 1:
            panels["seed", entry.task][entry.label] = {
                str(seed): statistics.mean(failures[None])
                for seed, failures in zip(entry.seeds, entry.values("failures"), strict=True)
            }
    return [
        _sweep(key, task, lines)
        for (key, task), lines in panels.items()
        if any(len(line) > 1 for line in lines.values())
    ]


def _overrides(run: Run) -> dict[str, str]:
    pairs = (override.partition("=") for override in run.manifest["overrides"])
    return {key.lstrip("+"): value for key, equals, value in pairs if equals}


def _settings(entry: Entry) -> dict[str, str]:
    """The overrides that made this entry. A key that its runs set differently did not."""
    values = defaultdict(set)
    for run, _ in entry.sources:
        for key, value in _overrides(run).items():
            values[key].add(value)
    return {
        key: own.pop()
        for key, own in values.items()
        if len(own) == 1 and not key.startswith("hydra")
    }


def _sweep(key: str, task: str, lines: _Lines) -> Sweep:
    values = list(dict.fromkeys(value for line in lines.values() for value in line))
    numeric = key != "seed" and all(map(_is_number, values))
    series = []
    for label, line in lines.items():
        points = [(float(v) if numeric else values.index(v), *score) for v, score in line.items()]
        series.append(Series(label, *zip(*sorted(points), strict=True)))
    return Sweep(key, task, series, None if numeric else values)


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False
