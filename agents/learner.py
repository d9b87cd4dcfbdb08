"""What a training run needs of an algorithm."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import torch
from stable_baselines3.common.base_class import BaseAlgorithm

from bss_gym.cities import RandomCities
from bss_gym.scenario import Scenario

Source = Scenario | RandomCities


class Learner(ABC):
    """An SB3 model with its task. `agent=` builds one, adding `source`, `seed` and `device`."""

    kind: str
    steps: int  # decisions to learn from
    model: BaseAlgorithm
    network: torch.nn.Module  # the part of the model that a saved agent holds
    description: dict[str, Any]  # `SavedAgent.network`

    @abstractmethod
    def learn(self, between_updates: Callable[[], None]) -> None:
        """Go on from the model's `num_timesteps` to `steps`."""

    @abstractmethod
    def validate(self, days: int) -> float:
        """Mean failures of the most likely actions on the first validation days."""
