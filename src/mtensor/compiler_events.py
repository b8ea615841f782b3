"""Keep the time of Numba's compiling apart, and hold back Ctrl-C while it lasts."""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

# Numba holds this lock while it compiles a kernel or loads one from the cache.
LOCK_EVENT = "numba:compiler_lock"


class CompilerClock(event.Listener):
    """This counts the `seconds` that are spent compiling and loading kernels."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._lock = threading.Lock()
        self._depth = 0
        self._since = 0.0

    @property
    def busy(self) -> bool:
        return self._depth > 0

    def on_start(self, happening: Any) -> None:
        with self._lock:
            if self._depth == 0:
                self._since = time.perf_counter()
            self._depth += 1

    def on_end(self, happening: Any) -> None:
        with self._lock:
            self._depth = max(self._depth - 1, 0)
            if self._depth == 0:
                self.seconds += time.perf_counter() - self._since


_clock = CompilerClock()
event.register(LOCK_EVENT, _clock)


def compiling_seconds() -> float:
    """Return this process's seconds in the compiler. Only differences mean anything."""
    return _clock.seconds


def is_compiling() -> bool:
    return _clock.busy


class _Notice:
    """This says once that kernels are being compiled, if someone is waiting for them."""

    def __init__(self) -> None:
        self.is_wanted = False
        self._is_given = False

    def give(self) -> None:
        # Python's prompt, IPython and Jupyter all set ps1.
        if not self._is_given and (self.is_wanted or hasattr(sys, "ps1")):
            self._is_given = True
            words = "mtensor is compiling its kernels. That takes some seconds, and they are kept."
            print(words, file=sys.stderr, flush=True)


notice = _Notice()


class _HeldInterrupt(event.Listener):
    """This holds back Ctrl-C while the main thread compiles. No other thread gets signals."""

    def __init__(self) -> None:
        self._depth = 0
        self._pending = False

    def interrupt(self, *_: Any) -> None:
        if not self._depth:
            raise KeyboardInterrupt
        self._pending = True

    def on_start(self, happening: Any) -> None:
        if _in_main_thread():
            self._depth += 1

    def on_end(self, happening: Any) -> None:
        if not _in_main_thread():
            return
        self._depth -= 1
        if self._pending and not self._depth:
            self._pending = False
            raise KeyboardInterrupt


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def interrupts_between_kernels() -> Iterator[None]:
    """Make Ctrl-C wait for the end of the kernel that is being compiled.

    Inside the compiler, KeyboardInterrupt is swallowed or comes out as another error.
    """
    if not _in_main_thread() or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    held = _HeldInterrupt()
    signal.signal(signal.SIGINT, held.interrupt)
    try:
        with event.install_listener(LOCK_EVENT, held):
            yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
