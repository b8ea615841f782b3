"""Wide ranges are set against the fastest linear solve that gets the small entries right.

Multigrid and Krylov methods do not. That leaves SciPy's LU without pivoting, and PyAMG's
Gauss-Seidel sweeps, which are told beforehand how many of them it takes.
"""

import functools
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

from mtensor.suite.campaigns.targets.linear_rivals import splu, trial
from mtensor.validation import Array

# Sweeps are counted in batches of so many.
_BATCH = 2
# They have arrived once a batch changes no normal entry by this share.
_SETTLED = 1e-13
# Sweeps that take longer than this are given up.
_MOST_SECONDS = 3.0


def _sweeps(M: Any, b: Array, kind: str, count: int, x: Array | None = None) -> Array:
    from pyamg.relaxation.relaxation import gauss_seidel

    x = np.zeros(b.size) if x is None else x.copy()
    gauss_seidel(M, x, b, iterations=count, sweep=kind)
    return x


def _sweeps_needed(M: Any, b: Array, kind: str) -> int | None:
    x = np.zeros(b.size)
    count = 0
    started = time.perf_counter()
    while time.perf_counter() - started < _MOST_SECONDS:
        before = x
        x = _sweeps(M, b, kind, _BATCH, before)
        if (x - before <= _SETTLED * x + np.finfo(float).smallest_normal).all():
            return count
        count += _BATCH
    return None


def fastest(tensor: Any, b: Array) -> tuple[str, Callable[[], Array]]:
    """Return the best solver's name, and one solve by it with M.

    The tensor is M x^[l-1] or x^[l-2] * (M x).
    """
    coords, values = next(tensor.nonzeros())
    M = scipy.sparse.csr_matrix((values, (coords[:, 0], coords[:, -1])), tensor.shape[:2])
    solvers = {"splu": functools.partial(splu, M, b, 0.0)}
    seconds = {}
    for kind in ("symmetric", "forward"):
        if (count := _sweeps_needed(M, b, kind)) is not None:
            name = f"{count} {kind} Gauss-Seidel sweeps"
            solvers[name] = functools.partial(_sweeps, M, b, kind, count)
            started = time.perf_counter()
            solvers[name]()
            seconds[name] = time.perf_counter() - started
    if seconds and (taken := trial(splu, M, b, 1e-10, min(seconds.values()))):
        seconds["splu"] = taken
    best = min(seconds, key=seconds.__getitem__, default="splu")
    return best, solvers[best]
