"""Compiled code is cached where it can be, never stale, and not needed to be cached."""

import os
import subprocess
import sys

CALLEE = """
from bss_gym.sim.jit import inlined

@inlined
def answer():
    return {}
"""
CALLER = """
from bss_gym.sim.jit import kernel
from callee import answer

@kernel
def ask():
    return answer()

print(ask())
"""


def run(folder, **variables):
    """What the caller prints, and whether it announced compiling."""
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    done = subprocess.run(
        [sys.executable, "caller.py"],
        cwd=folder,
        env=inherited | variables,
        capture_output=True,
        text=True,
        check=True,
    )
    return int(done.stdout), "compiling for this machine" in done.stderr


def write(folder, answer):
    (folder / "callee.py").write_text(CALLEE.format(answer))
    if not (folder / "caller.py").exists():
        (folder / "caller.py").write_text(CALLER)


def test_cached_code_is_reused_in_silence_until_a_callee_in_another_file_changes(tmp_path):
    write(tmp_path, 1)
    assert [run(tmp_path), run(tmp_path)] == [(1, True), (1, False)]
    write(tmp_path, 22)
    assert run(tmp_path) == (22, True)


def test_kernels_run_where_no_folder_is_writable(tmp_path):
    """Files stand where the cache folders would go, which stops even the superuser."""
    write(tmp_path, 3)
    blocked = tmp_path / "__pycache__"
    blocked.touch()
    assert run(tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == (3, True)
    assert not list(tmp_path.rglob("*.nbi"))
