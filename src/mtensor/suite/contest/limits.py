"""Limit a call's time by a signal within its process, and by a deadline that another watches."""

import contextlib
import math
import mmap
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numba.core import event

from mtensor.compiler_events import LOCK_EVENT, compiling_seconds, is_compiling

# Windows has no name for this signal, but `os.kill` ends a process with it there too.
SIGKILL = 9
# Code that ignores the signal, or cannot hear it, is killed so many seconds after its limit.
_GRACE_SECONDS = 3
# A signal that came too early, or at a wrong moment, is sent again after at least so long.
_RETRY_SECONDS = 0.05


class OutOfTime(BaseException):
    """This is no `Exception`, so that the usual handlers inside a method let it through."""


class Activity:
    """This is what a process is doing and until when, in memory that outlives its crash.

    Without a file, it is shared with the processes that are forked afterwards.
    """

    _FIELDS = np.dtype([("pid", "i8"), ("deadline", "f8"), ("is_late", "?"), ("place", "i8", 2)])
    _NOWHERE = -1

    def __init__(self, file: Path | None = None) -> None:
        is_new = file is None or not file.exists()
        if file is None:
            memory = mmap.mmap(-1, self._FIELDS.itemsize)
        else:
            if is_new:
                file.write_bytes(bytes(self._FIELDS.itemsize))
            with file.open("r+b") as opened:
                memory = mmap.mmap(opened.fileno(), 0)
        self._record = np.frombuffer(memory, self._FIELDS)[0]
        if is_new:
            self.clear()

    @property
    def place(self) -> tuple[int, ...] | None:
        """These are the numbers of a heat and of a cell, or None between two pieces of work."""
        place = tuple(self._record["place"].tolist())
        return None if set(place) == {self._NOWHERE} else place

    @property
    def was_late(self) -> bool:
        return bool(self._record["is_late"])

    def clear(self) -> None:
        self._record["deadline"] = math.inf
        self._record["is_late"] = False
        self._record["place"] = self._NOWHERE

    def set_place(self, heat: int, cell_number: int) -> None:
        self._record["place"] = heat, cell_number

    def set_deadline(self, deadline: float) -> None:
        self._record["pid"] = os.getpid()
        self._record["deadline"] = deadline

    def kill_if_late(self) -> None:
        if time.monotonic() > self._record["deadline"]:
            self._record["deadline"] = math.inf
            self._record["is_late"] = True
            with contextlib.suppress(OSError):
                os.kill(int(self._record["pid"]), SIGKILL)


class _Deadline(event.Listener):
    """This deadline is on a clock that stands still while kernels are compiled.

    Otherwise a fresh installation would time out where no other does.
    """

    def __init__(self) -> None:
        self.activity: Activity | None = None
        self._end = math.inf

    @property
    def seconds_left(self) -> float:
        return self._end + compiling_seconds() - time.monotonic()

    def set(self, seconds: float) -> None:
        self._end = time.monotonic() - compiling_seconds() + seconds
        self._publish()

    def on_start(self, happening: Any) -> None:
        self._publish()

    def on_end(self, happening: Any) -> None:
        self._publish()

    def _publish(self) -> None:
        if self.activity is not None:
            end = self._end + compiling_seconds() + _GRACE_SECONDS
            self.activity.set_deadline(math.inf if is_compiling() else end)


_deadline = _Deadline()
event.register(LOCK_EVENT, _deadline)


def publish_deadlines(activity: Activity) -> None:
    """From now on, this process's limits show in `activity`."""
    _deadline.activity = activity


@contextlib.contextmanager
def guarded(seconds: float | None, is_running: Callable[[], bool] = lambda: True) -> Iterator[None]:
    """Raise `OutOfTime` in the body after `seconds`, and end in the folder where it began.

    The limit needs the main thread of a system with timers. It waits for `is_running`.
    """
    has_timer = (
        hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()
    )

    def interrupt(*_: Any) -> None:
        if _deadline.seconds_left <= 0 and is_running() and not is_compiling():
            raise OutOfTime
        signal.setitimer(signal.ITIMER_REAL, max(_deadline.seconds_left, _RETRY_SECONDS))

    with contextlib.chdir(Path.cwd()), contextlib.ExitStack() as undo:
        if seconds and has_timer:
            usual_handler = signal.signal(signal.SIGALRM, interrupt)
            undo.callback(signal.signal, signal.SIGALRM, usual_handler)
            undo.callback(_deadline.set, math.inf)
            undo.callback(signal.setitimer, signal.ITIMER_REAL, 0)
            _deadline.set(seconds)
            signal.setitimer(signal.ITIMER_REAL, seconds)
        yield
