"""What a run hands to the judge, and the limit on its time."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from mtensor.compiler_events import compiling_seconds, is_compiling
from mtensor.core.solution import History
from mtensor.validation import Array


class Outcome(NamedTuple):
    x: Array
    status: str
    passes: int
    iterations: int | None = None
    error_bound: float | None = None
    history: History | None = None


class Task(NamedTuple):
    """Timed work that is no solve by a method. `describe` turns its result into columns."""

    work: Callable[[], Any]
    describe: Callable[[Any], dict[str, Any]] = lambda _: {"status": "timed"}
    # A slow task gets no trial run.
    slow: bool = False
    least_samples: int = 1


def columns_of(found: Any) -> dict[str, Any]:
    """Of a `Solution` or an `Eigenpair`."""
    return {
        "status": "solved" if found.converged else str(found.status),
        "it": found.iterations,
        "passes": found.passes,
        "res": float(found.history.residual[-1]),
        "error_bound": found.error_bound,
    }


class OutOfTime(BaseException):
    """Not an Exception, so that no handler inside a method can swallow it."""


def can_interrupt() -> bool:
    return hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Raise `OutOfTime` in the body after `seconds`, where the platform has timers.

    Compiling kernels does not count, or a fresh installation would time out where no other does.
    """
    if not (seconds and can_interrupt()):
        yield
        return

    deadline = time.perf_counter() - compiling_seconds() + seconds

    def interrupt(*_: Any) -> None:
        left = deadline + compiling_seconds() - time.perf_counter()
        if left <= 0 and not is_compiling():
            raise OutOfTime
        signal.setitimer(signal.ITIMER_REAL, max(left, 0.05))

    previous = signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
