"""Compiled kernels and the threads that run them.

Kernels release the GIL and run on a plain thread pool. Numba's own OpenMP layer would fight
OpenBLAS's spinning threads and does not survive a fork.
"""

import functools
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import Any, TypeVar

import numba
import scipy.linalg  # noqa: F401  (loads SciPy's BLAS before the controller looks for it)
from threadpoolctl import ThreadpoolController

from mtensor.machine import usable_cores
from mtensor.tensors.base import Tensor
from mtensor.validation import Array

T = TypeVar("T")

# Below this many multiplications, waking a thread costs more than it saves.
_WORK_PER_THREAD = 1_000_000
_WORK_PER_SHARE = 2_000_000


def kernel(function: Callable[..., Any]) -> Any:
    """Compile with reordered sums, which vectorise, but with NaN and infinity intact."""
    return _compiled(function, nogil=True, fastmath={"reassoc", "contract"})


def scalar_kernel(function: Callable[..., Any]) -> Any:
    """Compile without reordering, for inner loops too short to gain from vector instructions."""
    return _compiled(function, nogil=True)


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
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


def frozen(array: Array) -> Array:
    """A read-only view, so that writable and mapped data share one compiled kernel."""
    view = array.view()
    view.flags.writeable = False
    return view


class _Shared:
    """The pool, and the BLAS limits to restore once no solve holds them."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.pool = ThreadPoolExecutor(os.cpu_count(), "mtensor")
        self.holders = 0
        self.limits: list[int] = []


_shared = _Shared()


@functools.cache
def _blas() -> list[Any]:
    return ThreadpoolController().select(user_api="blas").lib_controllers


def _restore_blas() -> None:
    for library, limit in zip(_blas(), _shared.limits, strict=True):
        library.set_num_threads(limit)


def _after_fork() -> None:
    global _shared
    if _shared.holders:
        _restore_blas()
    _shared = _Shared()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def thread_count() -> int:
    """The smallest of: usable cores, the BLAS limit, OMP_NUM_THREADS and NUMBA_NUM_THREADS."""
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
            for library in _blas():
                library.set_num_threads(1)
        shared.holders += 1
    try:
        yield
    finally:
        with shared.lock:
            shared.holders -= 1
            if not shared.holders and shared is _shared:
                _restore_blas()


def serial_blas_for(tensor: Tensor) -> AbstractContextManager[None]:
    """`serial_blas`, except where BLAS does the main work or is too small to use threads."""
    blas_bound = tensor.storage == "operator" or (tensor.order == 2 and tensor.storage == "dense")
    return nullcontext() if blas_bound or tensor.dim < 16 else serial_blas()


def split(task: Callable[[int, int], T], count: int, work: int, fine: bool = False) -> list[T]:
    """Run task(start, stop) on shares of range(count); `work` counts multiplications.

    With `fine`, threads take small shares in turn, so that a slow core holds up nobody.
    """
    threads = min(count, work // _WORK_PER_THREAD)
    if threads > 1:
        threads = min(threads, thread_count())
    if threads <= 1:
        return [task(0, count)]
    shares = max(threads, min(count, work // _WORK_PER_SHARE, 32 * threads)) if fine else threads
    waiting, results = iter(range(shares)), {}

    def serve() -> None:
        for k in waiting:
            results[k] = task(count * k // shares, count * (k + 1) // shares)

    others = [_shared.pool.submit(serve) for _ in range(threads - 1)]
    serve()
    for future in others:
        if not future.cancel():
            future.result()
    return [results[k] for k in range(shares)]
