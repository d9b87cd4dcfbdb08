"""The clock by which policies are timed."""

from time import perf_counter

from numba.core import event


class _WorkClock(event.Listener):
    """Stands still while numba compiles or loads code, which is not a policy's own work."""

    _offset, _depth, _since = 0.0, 0, 0.0

    def now(self) -> float:
        return perf_counter() + self._offset

    def add(self, seconds: float) -> None:
        """Count work that was done earlier, and is now read from a cache."""
        self._offset += seconds

    def on_start(self, started: event.Event) -> None:
        self._depth += 1
        if self._depth == 1:
            self._since = perf_counter()

    def on_end(self, ended: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._offset -= perf_counter() - self._since


WORK_CLOCK = _WorkClock()
event.register("numba:compiler_lock", WORK_CLOCK)
