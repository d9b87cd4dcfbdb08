"""From Hydra configs and names to tasks, policies and starts."""

import inspect
import logging
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml
from hydra.core.hydra_config import HydraConfig
from hydra.errors import InstantiationException
from hydra.utils import get_object, instantiate
from omegaconf import DictConfig, OmegaConf

from bss_gym.cities import RandomCities
from bss_gym.cities.tasks import CUSTOM_ID, TASKS, task_source
from bss_gym.errors import InputError, check_choice
from bss_gym.scenario import Scenario, checks

Config = dict[str, Any]

_PACKAGE = Path(__file__).parents[1]
# A wheel has it inside the package; a checkout, beside it.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
OWN_START = "task"


@cache
def _tuned_values(name: str) -> Config:
    path = CONF / "tuned" / f"{name}.yaml"
    return yaml.safe_load(path.read_text(encoding="utf-8")) if path.exists() else {}


def _tuned(key: str, default: Any, *, _root_: DictConfig) -> Any:
    """`${tuned:NAME.key,default}`: the value tuned for this task, where there is one."""
    name, _, setting = key.partition(".")
    task = OmegaConf.select(_root_, "task.name")
    return _tuned_values(name).get(task, {}).get(setting, default)


OmegaConf.register_new_resolver("tuned", _tuned, replace=True)


def plain(node: Any) -> Any:
    """A config as resolved dicts and lists, which any process can be handed."""
    if not OmegaConf.is_config(node):
        return node
    return OmegaConf.to_container(node, resolve=True, throw_on_missing=True)


def group_files(group: str) -> dict[str, Path]:
    """The choices of a config group, those under `--config-dir` included."""
    folders = [CONF]
    if HydraConfig.initialized():
        sources = HydraConfig.get().runtime.config_sources
        folders += [Path(source.path) for source in sources if source.schema == "file"]
    files = {p.stem: p for folder in folders[::-1] for p in (folder / group).glob("*.yaml")}
    return dict(sorted(files.items()))


def named_config(group: str, name: str, task_name: str | None = None) -> Config:
    """What `group=name` gives on the command line for this task."""
    files = group_files(group)
    check_choice(group, name, files)
    root = OmegaConf.create({"task": {"name": task_name}, "node": OmegaConf.load(files[name])})
    return plain(root.node)


def build(config: Config, field: str = "policy", **more: Any) -> Any:
    """Call a config's `_target_` with its other keys, refusing any that it does not take."""
    config = {key: value for key, value in config.items() if key != "_start_"}
    check_keys(config, field, *more)
    try:
        return instantiate(config, _convert_="all", _partial_=True)(**more)
    except InstantiationException as error:
        raise error.__cause__ or error from None


def check_keys(config: Config, field: str, *given: str) -> None:
    target = _locate(config.get("_target_"), field)
    parameters = inspect.signature(target).parameters.values()
    named = [p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    takes_any = any(p.kind == p.VAR_KEYWORD for p in parameters)
    for key, value in config.items():
        if not (takes_any or (key.startswith("_") and key.endswith("_"))):
            valid = [f"{field}.{p.name}" for p in named if p.name not in given]
            check_choice("key", f"{field}.{key}", valid or ["(it takes none)"])
        if isinstance(value, dict) and "_target_" in value:
            check_keys(value, f"{field}.{key}")
    for needed in named:
        if needed.default is needed.empty and needed.name not in (*config, *given):
            raise InputError(f"{config['_target_']} needs +{field}.{needed.name}=")


def _locate(target: Any, field: str) -> Any:
    if not isinstance(target, str):
        raise InputError(f"set {field}._target_ to a class, such as my_module.MyClass")
    # Hydra would log what the error below says.
    hydra_log = logging.getLogger(get_object.__module__)
    was_disabled, hydra_log.disabled = hydra_log.disabled, True
    try:
        found = get_object(target)
    except (ImportError, ValueError) as error:
        cause = error.__cause__ or error
        if isinstance(cause, InputError):
            raise cause from None
        raise InputError(f"{field} {target!r} cannot be imported: {cause}") from None
    finally:
        hydra_log.disabled = was_disabled
    if not callable(found):
        raise InputError(f"{field} {target!r} is not a class; write module.Class")
    return found


class TaskChoice(NamedTuple):
    """`label` names the task in results; `name` is the one whose tuned settings apply."""

    label: str
    env_id: str
    source: Scenario | RandomCities
    name: str = "custom"


def task_config(entry: str | Path) -> Config:
    """The config of a task's name or of a scenario's folder."""
    is_word = Path(entry).name == entry
    if is_word and (entry in TASKS or not Path(entry).exists()):
        check_choice("task (or scenario folder)", entry, TASKS)
        return {"name": entry}
    return {"name": "custom", "scenario": str(entry)}


def build_task(config: Config) -> TaskChoice:
    name, folder = config["name"], config.get("scenario")
    if name != "custom":
        if folder is not None:
            raise InputError("task.scenario needs task=custom")
        source = task_source(name)
        task = TaskChoice(name, TASKS[name].env_id, source, name)
    elif folder is None:
        raise InputError("task=custom needs task.scenario=FOLDER")
    else:
        label = Path(str(folder)).resolve().name
        label = f"custom:{label}" if label in TASKS else label
        task = TaskChoice(label, CUSTOM_ID, Scenario.load(str(folder)))
    changes = {k: config[k] for k in ("trucks", "walk_probability") if config.get(k) is not None}
    if not changes:
        return task
    label = f"{task.label}[{' '.join(f'{key}={value}' for key, value in changes.items())}]"
    if isinstance(task.source, RandomCities):
        return task._replace(label=label, source=_ChangedCities(changes))
    return task._replace(label=label, source=_changed(task.source, changes))


class _ChangedCities(RandomCities):
    def __init__(self, changes: Config) -> None:
        self._changes = changes

    def city(self, split: str, index: int) -> Scenario:
        return _changed(super().city(split, index), self._changes)


def _changed(scenario: Scenario, changes: Config) -> Scenario:
    """Further trucks repeat the task's own, with their places and loads."""
    fleet = scenario.fleet
    trucks = checks.whole("task.trucks", changes.get("trucks", fleet.size), 1, checks.MAX_TRUCKS)
    resized: Config = {
        field: np.resize(getattr(fleet, field), trucks) for field in ("capacity", "station", "load")
    }
    walking = changes.get("walk_probability", scenario.walk_probability)
    return replace(scenario, fleet=replace(fleet, **resized), walk_probability=walking)
