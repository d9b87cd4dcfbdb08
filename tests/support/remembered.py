"""Slow work that hundreds of tests would repeat, with the same result each time."""

import copy
from functools import cache

import pytest
from hydra.core.config_store import ConfigStore

from bss_gym.benchmark import evaluation, finding, provenance, runs
from bss_gym.code_version import code_digest

PUBLISHED = runs.PUBLISHED
read_run = runs.read_run
_read_once, _digest_once = cache(read_run), cache(code_digest)


def _read(folder):
    return copy.deepcopy(_read_once(folder)) if folder == PUBLISHED else read_run(folder)


def _digest(*things):
    """Only the package's own definitions stay the same from test to test."""
    ours = (
        hasattr(thing, "__qualname__") and thing.__module__.startswith("bss_gym.")
        for thing in things
    )
    return (_digest_once if all(ours) else code_digest)(*things)


@pytest.fixture(scope="session", autouse=True)
def remembered():
    with pytest.MonkeyPatch.context() as patch:
        for module in runs, evaluation, finding:
            patch.setattr(module, "read_run", _read)
        patch.setattr(provenance, "code_digest", _digest)
        # Hydra copies every plugin's schemas to compose a config, and changes none of them.
        patch.setattr(ConfigStore, "__deepcopy__", lambda store, _: store, raising=False)
        yield
