"""A digest changes with the code that something reaches, and with nothing else."""

import importlib
import subprocess
import sys

import pytest

from bss_gym import evaluate
from bss_gym.code_version import code_digest

FILES = {
    "users_policy": """
import functools
import users_tools
from users_tools import Base, SETTINGS

SEEN, calls = {}, 0

class Mine(Base):
    level = 1

    def act(self, state, *, bias=2):
        from users.late import inner
        global calls
        SEEN[state], calls = True, calls + True
        return users_tools.helper() + SETTINGS.weight + inner.LATE

    @functools.cached_property
    def table(self):
        return 3
""",
    "users_tools": """
import dataclasses, enum, functools

NAMES = {"a": [4], "b": {"x", "y"}}

class Kind(enum.Enum):
    ONE = 5

@dataclasses.dataclass
class Settings:
    weight: int

SETTINGS = Settings(6)

@functools.cache
def helper():
    return NAMES["a"][0] + Kind.ONE.value

class Base:
    @staticmethod
    def reset():
        return [7 for _ in "ab"]

def unrelated():
    return 9
""",
    "users/late/inner": "LATE = 8",
}


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    (tmp_path / "users" / "late").mkdir(parents=True)

    def forget():
        for name in [name for name in sys.modules if name.startswith("users")]:
            del sys.modules[name]

    def load(old="", new=""):
        forget()
        for name, text in FILES.items():
            (tmp_path / f"{name}.py").write_text(text.replace(old, new))
        importlib.invalidate_caches()
        return importlib.import_module("users_policy")

    yield load
    forget()


@pytest.mark.parametrize("root", [lambda m: m, lambda m: m.Mine, lambda m: m.Mine()])
def test_each_edit_that_is_reached_gives_another_digest(load, root):
    digests = [code_digest(root(load(str(number), "0"))) for number in range(1, 9)]
    original = code_digest(root(load()))
    assert len({original, *digests}) == 9
    assert code_digest(root(load("9", "0"))) == original
    assert code_digest(root(load("\nclass", "\n# A comment.\nclass"))) == original


def test_it_describes_the_code_in_memory_and_not_its_state(load, tmp_path):
    original = code_digest(load().Mine)
    module = load()
    (tmp_path / "users_tools.py").write_text("")
    assert code_digest(module.Mine) == original
    module.Mine().act("a state")
    assert code_digest(module.Mine) == original
    module.Mine.level = 0
    assert code_digest(module.Mine) != original


def test_our_own_digests_are_the_same_in_a_process_that_has_done_other_things(monkeypatch):
    """Or a plan would be solved again, and a run not resumed."""
    monkeypatch.undo()  # What the fixtures replaced is other code.
    program = """
from bss_gym import evaluate
from bss_gym.baselines import chiariotti, heuristics, liang, mellou, omahony, threshold
from bss_gym.code_version import code_digest
digest = code_digest(chiariotti, heuristics, liang, mellou, omahony, threshold, evaluate)
"""
    evaluate("gt1_30", "none", start="netflow_sum", episodes=1)
    here = {}
    exec(program, here)
    fresh = subprocess.check_output([sys.executable, "-c", program + "print(digest)"], text=True)
    assert fresh.strip() == here["digest"]
