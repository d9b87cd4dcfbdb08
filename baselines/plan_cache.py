"""Plans solved once for a scenario and its settings, and kept on disk."""

import dataclasses
import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from filelock import FileLock

from bss_gym.files import atomic_write, cache_folder

FORMAT = 1


class _Fingerprinted(Protocol):
    @property
    def fingerprint(self) -> str: ...


def cached_plan(
    name: str,
    view: _Fingerprinted,
    settings: Mapping[str, Any],
    make: Callable[[], dict[str, Any]],
) -> dict[str, Any]:
    """The plan that `make` returns, computed by the first job that asks and read by the rest.

    `settings` holds all that the plan depends on besides the scenario. Both it and the plan may
    contain dataclasses (a `Solver`) and arrays. The plan always comes back as JSON gives it, so
    the first call and later ones return the same thing.
    """
    key = {
        "format": FORMAT,
        "version": version("bss-gym"),
        "name": name,
        "scenario": view.fingerprint,
        "settings": settings,
    }
    key_text = json.dumps(key, sort_keys=True, default=_plain)
    digest = hashlib.sha256(key_text.encode()).hexdigest()[:24]
    path = cache_folder() / "plans" / f"{name}-{digest}.json"
    if (plan := _read(path)) is not None:
        return plan
    path.parent.mkdir(exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        if (plan := _read(path)) is not None:
            return plan
        text = json.dumps({**key, "plan": make()}, default=_plain)
        atomic_write(path, text)
    return json.loads(text)["plan"]


def _read(path: Path) -> dict[str, Any] | None:
    """None for a missing or damaged file, which is then made again."""
    try:
        plan = json.loads(path.read_text())["plan"]
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return plan if isinstance(plan, dict) else None


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return dataclasses.asdict(value)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Sequence):
        return list(value)
    raise TypeError(f"a {type(value).__name__} cannot be stored with a plan")
