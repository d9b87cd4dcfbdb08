"""A cell of the leaderboard: one task, policy, start and seed."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from bss_gym.benchmark.config import OWN_START, Config, TaskChoice, build, group_files, named_config
from bss_gym.benchmark.playing import measure_days
from bss_gym.benchmark.tables import show_cell
from bss_gym.cities import RandomCities
from bss_gym.errors import InputError, check_choice
from bss_gym.scenario import checks
from bss_gym.scenario.demand import SPLITS


class Choice(NamedTuple):
    """A policy or a start: its name in results, and its config or the object itself."""

    label: str
    config: Config | None
    ready: Any = None

    def make(self, field: str) -> Any:
        if self.ready is not None or not self.config:
            return self.ready
        return build(self.config, field)


def choose(group: str, entry: Any, task: TaskChoice) -> Choice:
    """From a config's name, `module.Class`, a trained agent's folder, or an object."""
    if entry is None and group == "start":
        return Choice(OWN_START, None)
    if not isinstance(entry, str | Path):
        named = entry if hasattr(entry, "__qualname__") else type(entry)
        target = f"{named.__module__}.{named.__qualname__}"
        return Choice(named.__name__, {"_target_": target}, entry)
    if entry not in group_files(group):
        if group == "policy" and Path(entry).is_dir():
            agent = named_config(group, "agent", task.name) | {"path": str(entry)}
            return Choice(Path(entry).resolve().name, agent)
        parts = str(entry).split(".")
        if len(parts) > 1 and all(part.isidentifier() for part in parts):
            return Choice(parts[-1], {"_target_": entry})
    return Choice(str(entry), named_config(group, str(entry), task.name) or None)


@dataclass(frozen=True)
class Cell:
    task: TaskChoice
    policy: Choice
    start: Choice
    split: str
    seed: int
    episodes: int

    @classmethod
    def of(
        cls, task: TaskChoice, policy: Choice, start: Choice, split: str, seed: int, episodes: int
    ) -> "Cell":
        """Check the options, give a policy the start that it is defined by, and cap the days."""
        check_choice("split", split, SPLITS)
        episodes = checks.whole("episodes", episodes, 1, 2**31)
        if not isinstance(task.source, RandomCities):
            episodes = min(episodes, task.source.demand.day_count(split))
        own = (policy.config or {}).get("_start_")
        if own and start.label == OWN_START:
            start = choose("start", own, task)
        elif own and start.label != own:
            raise InputError(
                f"policy {policy.label!r} is start={own} with idle trucks; "
                f"for start={start.label}, use policy=none"
            )
        if not show_cell(str(policy.label)).strip():
            raise InputError("name must not be empty")
        return cls(task, policy, start, split, checks.whole("seed", seed, 0, 2**53), episodes)

    @property
    def names(self) -> dict[str, Any]:
        labels = {"task": self.task.label, "policy": self.policy.label, "start": self.start.label}
        cleaned = {key: show_cell(str(label)).strip() for key, label in labels.items()}
        return cleaned | {"seed": self.seed}

    def record(self) -> dict[str, Any]:
        """Its entry in `run.json`."""
        config = {"policy": self.policy.config, "start": self.start.config}
        return self.names | {"episodes": self.episodes, "config": config, "error": None}

    def task_record(self) -> dict[str, Any]:
        """Its task's entry in `run.json`. Random cities have no map in common."""
        source = self.task.source
        city = source.example() if isinstance(source, RandomCities) else source
        fixed, network = city is source, city.network
        return {
            "id": self.task.env_id,
            "fingerprint": city.fingerprint,
            "start_minute": city.start_minute,
            "end_minute": city.end_minute,
            "stations": network.size,
            "positions_km": network.positions_km.round(3).tolist() if fixed else None,
            "names": list(network.names) if fixed and network.names else None,
        }

    def rows(self, days: Iterable[int]) -> Iterator[dict[str, Any]]:
        """Play these days, and yield each episode as it ends."""
        policy, start, names = self.policy.make("policy"), self.start.make("start"), self.names
        for row in measure_days(self.task.source, self.split, days, policy, start, self.seed):
            yield names | row
