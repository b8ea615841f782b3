"""Keep the time of one call: when it began, when it must end, and what it shows meanwhile."""

import copy
import math
import sys
import time

from mtensor.compiler_events import compiling_seconds

# Progress has a line for each of the first iterations.
_FIRST_LINES = 10
# Later lines are max(1 s, 0.05 t) apart at time t, so that a long solve fills no log.
_PAUSE = 1.0
_PAUSE_SHARE = 0.05


class Clock:
    def __init__(self, limit: float = math.inf, shows_progress: bool = False) -> None:
        self.shows_progress = shows_progress
        self._limit = limit
        self._started = time.perf_counter()
        self._compiling_before = compiling_seconds()
        self._next_line = 0.0

    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    def is_up(self) -> bool:
        """Say whether the time is over.

        Compiling does not count, or a fresh installation would time out where no other does.
        """
        if self._limit == math.inf:
            return False
        return self.elapsed() - (compiling_seconds() - self._compiling_before) >= self._limit

    def silent(self) -> "Clock":
        """Return the same clock, for the solves within one iteration."""
        twin = copy.copy(self)
        twin.shows_progress = False
        return twin

    def show(self, iteration: int, residual: float, ending: str = "") -> None:
        now = self.elapsed()
        if ending or iteration < _FIRST_LINES or now >= self._next_line:
            self._next_line = now + max(_PAUSE, _PAUSE_SHARE * now)
            line = f"iteration {iteration:4}  residual {residual:8.2e}  {now:8.2f} s  {ending}"
            print(line.rstrip(), file=sys.stderr, flush=True)
