import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module.partition(".")[0]


@pytest.mark.parametrize(
    ("package", "forbidden"),
    [("bss_gym", {"baselines", "agents", "pyomo", "torch"}), ("baselines", {"agents", "torch"})],
)
def test_imports_go_one_way(package, forbidden):
    paths = list((ROOT / package).rglob("*.py"))
    assert paths
    assert not {(p.name, name) for p in paths for name in imported_packages(p) if name in forbidden}


def test_the_environment_is_light_and_works_beside_a_users_own_packages(tmp_path):
    for name in ("agents", "baselines", "conf"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('imported')")
    program = (
        "import sys, gymnasium, bss_gym; gymnasium.make('BSS/GT1-30-v0').reset();"
        "print({'torch', 'pyomo', 'polars', 'hydra', 'matplotlib'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert printed == "set()\n"
