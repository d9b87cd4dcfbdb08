"""How functions are compiled: cached on disk where possible, and announced when it takes time."""

import importlib
import logging
import os
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np
from numba.core import event
from numba.extending import is_jitted, register_jitable

from bss_gym.sim import layout

# In compiled code `int` keeps a narrow integer narrow. This widens it.
wide: Any = np.int64

# For each function, a stamp of every file whose code is compiled into it.
_sources: dict[int, frozenset[tuple[float, int]]] = {}
_NO_FILE = (0.0, 0)


def _stamp(path: str) -> tuple[float, int]:
    """Taken as a file is imported, so that it describes the code in memory."""
    try:
        return os.path.getmtime(path), os.path.getsize(path)
    except OSError:  # In an archive or a notebook.
        return _NO_FILE


_LAYOUT = _stamp(layout.__file__)


def kernel(
    function: Callable[..., Any] | None = None, *, allocates: bool = True, inline: bool = False
) -> Any:
    """Compile a function that Python calls.

    With `allocates=False` it cannot create arrays, and in return pays for no reference counting.
    With `inline`, it becomes part of the kernels that call it, which spares passing the arrays.
    """
    if function is None:
        return partial(kernel, allocates=allocates, inline=inline)
    options: dict[str, Any] = {"_nrt": allocates, "forceinline": inline}
    compiled: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    sources = _sources[id(compiled)] = _source_stamps(function)
    try:
        compiled.enable_caching()
        # numba watches one file, so an edit to a callee elsewhere would leave stale code running.
        if _NO_FILE not in sources:
            compiled._cache._cache_file._source_stamp = sorted(sources)
    except (RuntimeError, OSError, AttributeError):
        pass  # Nowhere is writable, or numba is switched off: compile in each process instead.
    return compiled


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a function that creates no arrays part of each kernel that calls it."""
    _sources[id(function)] = _source_stamps(function)
    return register_jitable(_nrt=False, forceinline=True, error_model="numpy")(function)


class Bound:
    """A kernel whose `call` skips numba's type check, which costs more than a whole step.

    Every call must pass exactly the types of the first.
    """

    def __init__(self, compiled: Any) -> None:
        self._compiled = compiled
        # With NUMBA_DISABLE_JIT a kernel is a plain function.
        self.call: Callable[..., Any] = self._first_call if is_jitted(compiled) else compiled

    def _first_call(self, *arguments: object) -> Any:
        self.call = self._compiled.compile(tuple(map(numba.typeof, arguments)))
        return self.call(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        # By name: a pickled dispatcher would be compiled anew.
        return _bind, (self._compiled.__module__, self._compiled.__name__)


def _bind(module: str, name: str) -> Bound:
    return Bound(getattr(importlib.import_module(module), name))


def _source_stamps(function: Callable[..., Any]) -> frozenset[tuple[float, int]]:
    callees = (function.__globals__.get(name) for name in function.__code__.co_names)
    own = frozenset({_stamp(function.__code__.co_filename), _LAYOUT})
    return own.union(*(_sources.get(id(callee), ()) for callee in callees))


class _CompileNotice(event.Listener):
    announced = False

    def on_start(self, started: event.Event) -> None:
        if not self.announced and id(started.data["dispatcher"]) in _sources:
            self.announced = True
            logging.getLogger("bss_gym").warning(
                "bss-gym is compiling for this machine, which takes some seconds; "
                "the result is cached wherever a folder is writable."
            )

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompileNotice())
