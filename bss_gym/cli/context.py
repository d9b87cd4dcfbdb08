"""What a command knows of the Hydra job that it runs in."""

from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode

from bss_gym.benchmark.cells import Choice
from bss_gym.benchmark.config import Config, check_keys


def run_folder() -> Path:
    """The job's folder, relative if it lies under the working directory."""
    folder = Path(HydraConfig.get().runtime.output_dir)
    return folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder


def overrides() -> list[str]:
    return list(HydraConfig.get().overrides.task)


def choice(group: str) -> str:
    """The name chosen from a config group."""
    return HydraConfig.get().runtime.choices[group]


def policy_and_start(config: Config) -> tuple[Choice, Choice]:
    """The job's `policy=` and `start=`. A user's own policy is named after its class."""
    check_keys(config["policy"], "policy")
    name = choice("policy")
    if name == "custom":
        name = config["policy"]["_target_"].rpartition(".")[2]
    return Choice(name, config["policy"]), Choice(choice("start"), config["start"] or None)


def in_sweep() -> bool:
    return HydraConfig.get().mode == RunMode.MULTIRUN


def in_parallel_sweep() -> bool:
    return in_sweep() and not HydraConfig.get().launcher._target_.endswith("BasicLauncher")


def in_search() -> bool:
    """Whether a sweeper such as Optuna's will choose settings by what the job returns."""
    return in_sweep() and not HydraConfig.get().sweeper._target_.endswith("BasicSweeper")
