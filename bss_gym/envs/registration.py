"""The Gymnasium ids."""

from typing import Any

import gymnasium as gym

from bss_gym.cities.tasks import CUSTOM_ID, TASKS, task_source
from bss_gym.envs.single import BikeShareEnv
from bss_gym.envs.vector import BikeShareVectorEnv


def make_task(task: str, **options: Any) -> BikeShareEnv:
    return BikeShareEnv(task_source(task), **options)


def make_vector_task(task: str, **options: Any) -> BikeShareVectorEnv:
    return BikeShareVectorEnv(scenario=task_source(task), **options)


# gym.make reads the render modes from its entry point.
vars(make_task)["metadata"] = BikeShareEnv.metadata


def register_ids() -> None:
    for name, task in TASKS.items():
        gym.register(
            task.env_id,
            f"{__name__}:make_task",
            vector_entry_point=f"{__name__}:make_vector_task",
            kwargs={"task": name},
        )
    gym.register(
        CUSTOM_ID, "bss_gym.envs:BikeShareEnv", vector_entry_point="bss_gym.envs:BikeShareVectorEnv"
    )
