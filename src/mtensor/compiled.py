"""How kernels are compiled, and what the compiler may do to their sums."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numba
import numpy as np
from numba.core import event

from mtensor.validation import Array


def kernel(function: Callable[..., Any]) -> Any:
    """Compile with sums in any order, which vectorise, but with NaN and infinity intact."""
    return _compiled(function, {"reassoc", "contract"})


def ordered_kernel(function: Callable[..., Any]) -> Any:
    """Compile with sums in the order written, also when called from a `kernel`.

    A product may be fused with a sum, which only removes a rounding.
    """
    return _compiled(function, {"contract"})


def _compiled(function: Callable[..., Any], fastmath: set[str]) -> Any:
    options: dict[str, Any] = {"nogil": True, "fastmath": fastmath, "error_model": "numpy"}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no writable cache folder
        return numba.njit(**options)(function)
    if cache := getattr(compiled, "_cache", None):
        save = cache.save_overload

        def save_if_possible(*arguments: Any) -> None:
            with suppress(OSError):  # a full disk costs the cache, not the solve
                save(*arguments)

        cache.save_overload = save_if_possible
    return compiled


@ordered_kernel
def plus(total: float, part: float) -> float:
    """An addition that no `kernel` may merge with the sums around it."""
    return total + part


@ordered_kernel
def two_sum(total: float, lost: float, part: float) -> tuple[float, float]:
    """Add `part` to `total`, and the exact error of that addition to `lost`.

    Over k parts, total + lost errs by at most (u + (k u)^2) times the sum of their sizes
    (Ogita, Rump and Oishi's Sum2). That counts as 3 roundings for any k below 1e8.
    """
    new = total + part
    back = new - total
    return new, lost + ((total - (new - back)) + (part - back))


@kernel
def counted(entry: float, negatives: bool | None) -> bool:
    """Whether the entry is positive, or with `negatives` negative. Each case is compiled apart."""
    if negatives is None:
        return entry > 0
    return entry < 0


@kernel
def extremes(v: Array) -> tuple[float, float]:
    """The least and the largest entry, or NaN. On short vectors NumPy takes ten times as long."""
    low, high, defined = np.inf, -np.inf, True
    for i in range(v.size):
        low, high = v[i] if v[i] < low else low, v[i] if v[i] > high else high
        defined &= v[i] == v[i]
    return (low, high) if defined else (np.nan, np.nan)


def largest(v: Array) -> float:
    """max |v|; NaN if an entry is."""
    low, high = extremes(v)
    return max(-low, high)


def frozen(array: Array) -> Array:
    """A read-only view, so that writable and mapped data share one compiled kernel."""
    view = array.view()
    view.flags.writeable = False
    return view


def unsigned(indices: Array) -> Array:
    """Unsigned indices spare a kernel the test for negative ones at every access."""
    return frozen(indices.view(f"u{indices.itemsize}"))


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
        with compiling, event.install_listener("numba:compiler_lock", self):
            yield
