"""A sparse solve is set against one linear solve with the Jacobian at the solution.

It is the fastest of SciPy's LU, PyAMG and SciPy's Krylov solvers, set-up included. Each gets the
rows scaled so that a symmetric problem has a symmetric matrix, and stops at `auto`'s residual.
"""

import functools
import math
import multiprocessing
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse import linalg

from mtensor.errors import UnsupportedError
from mtensor.validation import Array

LinearSolver = Callable[[Any, Array, float], Array]

_FIRST_LIMIT = 30.0


def splu(M: Any, b: Array, rtol: float) -> Array:
    options = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    return linalg.splu(M.T, permc_spec="MMD_AT_PLUS_A", **options).solve(b, trans="T")


def _krylov(name: str, M: Any, b: Array, rtol: float, precondition: Any = None) -> Array:
    if precondition is None:
        inverse = 1 / M.diagonal()
        precondition = linalg.LinearOperator(M.shape, lambda r: inverse * r, dtype=float)
    return getattr(linalg, name)(M, b, rtol=rtol, M=precondition, maxiter=20_000)[0]


def _multigrid(kind: str, name: str, M: Any, b: Array, rtol: float) -> Array:
    import pyamg

    hierarchy = getattr(pyamg, f"{kind}_solver")(M, max_coarse=500, coarse_solver="splu")
    return _krylov(name, M, b, rtol, hierarchy.aspreconditioner())


def _solvers(symmetric: bool) -> dict[str, LinearSolver]:
    name = "cg" if symmetric else "bicgstab"
    solvers: dict[str, LinearSolver] = {
        f"Jacobi + {name}": functools.partial(_krylov, name),
        f"Ruge-Stueben + {name}": functools.partial(_multigrid, "ruge_stuben", name),
        "splu": splu,
        f"aggregation + {name}": functools.partial(_multigrid, "smoothed_aggregation", name),
    }
    if not symmetric:
        solvers["Ruge-Stueben + gmres"] = functools.partial(_multigrid, "ruge_stuben", "gmres")
        solvers["Jacobi + gcrotmk"] = functools.partial(_krylov, "gcrotmk")
    return solvers


def fastest(tensor: Any, b: Array, x: Array) -> tuple[str, Callable[[], Array]]:
    """Return the name of the best solver at the solution x, and one solve by it."""
    import pyamg  # noqa: F401  (its import is on nobody's clock)

    rows = x ** (2 - tensor.order) / (tensor.order - 1)
    M = scipy.sparse.csr_matrix(scipy.sparse.diags_array(rows) @ tensor.jacobian(x))
    M.sort_indices()
    rhs = b * x ** (2 - tensor.order)
    rtol = max(1e-12, float(np.linalg.norm(M @ x - rhs) / np.linalg.norm(rhs)))
    seconds: dict[str, float] = {}
    solvers = _solvers(bool(abs(M - M.T).max() <= 1e-12 * abs(M).max()))
    for limit in (_FIRST_LIMIT / 30, _FIRST_LIMIT):
        for name, solver in solvers.items():
            if taken := trial(solver, M, rhs, rtol, min([limit, *seconds.values()])):
                seconds[name] = taken
        if seconds:
            best = min(seconds, key=seconds.__getitem__)
            return best, functools.partial(solvers[best], M, rhs, rtol)
    raise UnsupportedError(f"no linear solver ended within {_FIRST_LIMIT:g} s")


def trial(solver: LinearSolver, M: Any, b: Array, rtol: float, limit: float) -> float | None:
    """Time a solver in a process of its own, as a set-up that runs away cannot be interrupted."""
    context = multiprocessing.get_context("fork")
    taken = context.Value("d", math.inf, lock=False)

    def work() -> None:
        for _ in range(2):
            started = time.perf_counter()
            with warnings.catch_warnings(action="ignore"):
                w = solver(M, b, rtol)
            seconds = time.perf_counter() - started
            # Near the rounding floor a solver's own residual drifts from the true one.
            if np.linalg.norm(M @ w - b) <= 100 * rtol * np.linalg.norm(b):
                taken.value = min(taken.value, seconds)
            if seconds > 0.1:
                break

    process = context.Process(target=work)
    process.start()
    process.join(1.2 * limit + 0.1)
    process.kill()
    process.join()
    return taken.value if taken.value < math.inf else None
