"""What a program does while Numba compiles: it keeps the time apart, and holds back Ctrl-C."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

# Numba holds this lock while it compiles a kernel or loads one from the cache.
_LOCK_EVENT = "numba:compiler_lock"


class CompilerClock(event.Listener):
    """The `seconds` spent compiling and loading kernels; calls `announce` at the first compile."""

    def __init__(self, announce: Callable[[], None]) -> None:
        self.seconds, self._announce = 0.0, [announce]
        self._lock, self._depth, self._since = threading.Lock(), 0, 0.0

    @property
    def busy(self) -> bool:
        return self._depth > 0

    def on_start(self, happening: Any) -> None:
        with self._lock:
            if happening.kind == "numba:compile" and self._announce:
                self._announce.pop()()
            self._since = self._since if self._depth else time.perf_counter()
            self._depth += 1

    def on_end(self, happening: Any) -> None:
        with self._lock:
            self._depth -= 1
            self.seconds += 0 if self._depth else time.perf_counter() - self._since

    @contextmanager
    def running(self) -> Iterator[None]:
        compiling = event.install_listener("numba:compile", self)
        with compiling, event.install_listener(_LOCK_EVENT, self):
            yield


class _HeldInterrupt(event.Listener):
    """Only the main thread gets signals, so only its compilations count."""

    def __init__(self) -> None:
        self._depth, self._pending = 0, False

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
    """Ctrl-C waits for the end of the kernel that is being compiled.

    Inside the compiler, KeyboardInterrupt is swallowed or comes out as another error.
    """
    if not _in_main_thread() or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    held = _HeldInterrupt()
    signal.signal(signal.SIGINT, held.interrupt)
    try:
        with event.install_listener(_LOCK_EVENT, held):
            yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
