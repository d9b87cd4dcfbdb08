import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

from bss_gym.threads import limit_threads

pytest_plugins = ["support.remembered"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

# With torch, Pyomo and numba loaded, each full collection walks millions of objects.
gc.set_threshold(100_000, 20, 100)
# Tests run on every core already, where a library's waiting threads only take time from them.
limit_threads(1)

REAL_DATA = Path(os.environ.get("BSS_GYM_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture(scope="session")
def real_data():
    """The folder of operators' files, which may not be redistributed."""
    if not REAL_DATA.is_dir():
        pytest.skip("real data is absent: set BSS_GYM_TEST_DATA to its folder")
    return REAL_DATA


@pytest.fixture(scope="session", autouse=True)
def empty_plan_cache(tmp_path_factory):
    """Plans cached by other runs must not stand in for the code under test."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BSS_GYM_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield
