"""Run kernels on threads, and limit the threads of BLAS meanwhile.

Kernels release the GIL and run on a plain thread pool. Numba's own OpenMP layer would fight
OpenBLAS's spinning threads and does not survive a fork.
"""

import functools
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import scipy.linalg  # noqa: F401  (loads SciPy's BLAS before the controller looks for it)
from threadpoolctl import ThreadpoolController

from mtensor.machine import usable_cores

T = TypeVar("T")

# Below this many multiplications, waking a thread costs more than it saves.
_WORK_PER_THREAD = 1_000_000
_WORK_PER_SHARE = 2_000_000
# More shares would even out the threads no better.
_SHARES_A_THREAD = 32


class _Shared:
    """This holds the pool, and the BLAS limits to restore once no solve holds them."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.pool = ThreadPoolExecutor(os.cpu_count(), "mtensor")
        self.holders = 0
        self.limits: list[int] = []


_shared = _Shared()


@functools.cache
def _blas() -> list[Any]:
    libraries = ThreadpoolController().select(user_api="blas").lib_controllers
    # Under OpenMP, OpenBLAS's limit belongs to one thread, and no other could restore it.
    return [lib for lib in libraries if getattr(lib, "threading_layer", "") != "openmp"]


def _set_blas(limits: list[int]) -> None:
    for library, limit in zip(_blas(), limits, strict=True):
        # From threadpoolctl 3.8 on, the public call is ignored in all threads but one, and the
        # last solve to end need not be in that thread.
        getattr(library, "_real_set_num_threads", library.set_num_threads)(limit)


def _after_fork() -> None:
    global _shared
    if _shared.holders:
        _set_blas(_shared.limits)
    _shared = _Shared()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def thread_count() -> int:
    """Return the least of the usable cores, the BLAS limit, and the variables for threads."""
    limits = [usable_cores()]
    with _shared.lock:
        limits += _shared.limits if _shared.holders else [lib.num_threads for lib in _blas()]
    for name in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"):
        value = os.environ.get(name, "")
        if value.isdigit():
            limits.append(int(value))
    return max(1, min(limits))


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread: its idle threads spin, and would take a core from the kernels."""
    shared = _shared
    with shared.lock:
        if not shared.holders:
            shared.limits = [library.num_threads for library in _blas()]
            _set_blas([1] * len(shared.limits))
        shared.holders += 1
    try:
        yield
    finally:
        with shared.lock:
            shared.holders -= 1
            if not shared.holders and shared is _shared:
                _set_blas(_shared.limits)


def is_too_small_to_split(work: int) -> bool:
    return work < 2 * _WORK_PER_THREAD


def split(task: Callable[[int, int], T], count: int, work: int, fine: bool = False) -> list[T]:
    """Run task(start, stop) on shares of range(count); `work` counts multiplications.

    With `fine`, threads take small shares in turn, so that a slow core holds up nobody.
    """
    threads = min(count, work // _WORK_PER_THREAD)
    if threads > 1:
        threads = min(threads, thread_count())
    if threads <= 1:
        return [task(0, count)]
    shares = threads
    if fine:
        shares = max(threads, min(count, work // _WORK_PER_SHARE, _SHARES_A_THREAD * threads))
    waiting = iter(range(shares))
    results = {}

    def serve() -> None:
        for k in waiting:
            results[k] = task(count * k // shares, count * (k + 1) // shares)

    others = []
    with suppress(RuntimeError):  # once the main thread has ended, the caller works alone
        for _ in range(threads - 1):
            others.append(_shared.pool.submit(serve))
    serve()
    for future in others:
        if not future.cancel():
            future.result()
    return [results[k] for k in range(shares)]
