"""Learning agents: their training, their saved form, and `Agent`, which runs one as a policy."""

from importlib.util import find_spec

from bss_gym.errors import InputError

for _package in ("torch", "safetensors", "stable_baselines3", "sb3_contrib", "tensorboard"):
    if find_spec(_package) is None:
        raise InputError(
            f"agents need {_package}, which is not installed: pip install 'bss-gym[agents]'"
        )

from agents.policy import Agent  # noqa: E402

__all__ = ["Agent"]
