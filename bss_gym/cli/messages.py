"""One line for each error that is the user's to mend."""

import re

from hydra.errors import (
    ConfigCompositionException,
    HydraException,
    MissingConfigException,
    OverrideParseException,
)
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from bss_gym.errors import InputError


def describe(error: BaseException) -> str | None:
    """None for a fault in code, whose traceback is worth showing."""
    if isinstance(error, MissingConfigException) and error.options and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.rpartition("/")
        return f"unknown {group} {name!r}; choose from: {', '.join(error.options)}"
    if isinstance(error, OverrideParseException):
        return (
            f"cannot read {error.override!r}: write key=value, and quote a value with "
            "spaces or punctuation twice, as in \"key='my (1).csv'\""
        )
    if isinstance(error, ConfigCompositionException):
        return _unknown_key(error) or _one_line(error)
    if isinstance(error, InputError | HydraException | OmegaConfBaseException | YAMLError):
        return _one_line(error)
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return None


def _unknown_key(error: ConfigCompositionException) -> str | None:
    named = re.match(r"Could not override '([^']+)'", str(error))
    node = getattr(error.__cause__, "parent_node", None)
    if not named or not isinstance(node, DictConfig):
        return None
    parent = node._get_full_key("")
    keys = [str(key) for key in node if key != "hydra" and not str(key).startswith("_")]
    if not keys:
        return f"unknown key {named[1]!r}; an argument of your own class is +{named[1]}="
    valid = ", ".join(f"{parent}.{key}" if parent else key for key in keys)
    return f"unknown key {named[1]!r}; choose from: {valid}"


def _one_line(error: BaseException) -> str:
    return " ".join(str(error).partition("Config search path:")[0].split())
