"""Rivals for the Bellman equation and the complementarity problem, on their min form in y.

They run on our kernels, check nothing and bound nothing, and stop at a looser residual than ours.
"""

import functools
import math
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.optimize

from mtensor.suite.measure.outcome import OutOfTime
from mtensor.suite.measure.rivals import RIVALS
from mtensor.suite.measure.store import Row
from mtensor.validation import Array

TOL = 1e-8
# For each of SciPy's variants; one that needs longer is far behind.
TRIAL_SECONDS = 0.5
_LARGEST_HYBR = 1100


class _Done(Exception):
    pass


class MinForm:
    """f(y) = the least of (A_k x^2 - b_k) / d_k over the actions and, if `projected`, of y."""

    def __init__(self, tensors: list[Any], sides: list[Array], projected: bool) -> None:
        self._actions = [(A, b, A.diagonal()) for A, b in zip(tensors, sides, strict=True)]
        self._projected = projected
        self._goal = TOL * np.min([np.abs(b) / d for _, b, d in self._actions], axis=0)
        self._start = np.full(sides[0].size, 0.0 if projected else 1.0)

    def _forms(self, y: Array) -> list[Array]:
        x = np.sqrt(np.maximum(y, 0))
        return [(A.contract(x) - b) / d for A, b, d in self._actions] + [y] * self._projected

    def jacobi(self) -> Row:
        """Value iteration, or projected Jacobi. The residual is looked at every tenth step."""
        y = self._start
        for it in range(1, 10**12):
            f = functools.reduce(np.minimum, self._forms(y))
            if not it % 10 and (np.abs(f) <= self._goal).all():
                break
            y = y - f
        return {"status": "solved", "it": it, "passes": it * len(self._actions)}

    def _jacobian(self, y: Array) -> Array:
        x = np.sqrt(np.maximum(y, 1e-30))
        parts = [A.jacobian(x).toarray() / (2 * x) / d[:, None] for A, _, d in self._actions]
        parts += [np.eye(y.size)] * self._projected
        return np.array(parts)[np.argmin(self._forms(y), axis=0), np.arange(y.size)]

    def _root(self, name: str, options: dict[str, Any], seconds: float) -> Row:
        count, deadline = 0, time.perf_counter() + seconds

        def function(y: Array) -> Array:
            nonlocal count
            f, count = functools.reduce(np.minimum, self._forms(y)), count + 1
            if (np.abs(f) <= self._goal).all():
                raise _Done("solved")
            if time.perf_counter() > deadline:
                raise _Done("timeout")
            return f

        more: dict[str, Any] = {"maxiter": 10**9, "fatol": 0.0}
        if name in ("hybr", "df-sane"):
            more = {"maxfev": 10**9} | (
                {"xtol": 0.0} if name == "hybr" else {"fatol": 0, "ftol": 0}
            )
        jacobian, status = self._jacobian if name == "hybr" else None, "stagnated"
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                start = self._start + 1e-3 * self._projected
                scipy.optimize.root(
                    function, start, method=name, jac=jacobian, options=options | more
                )
        except _Done as done:
            status = str(done)
        except (ValueError, ArithmeticError):
            status = "singular"
        return {"status": status, "passes": count * len(self._actions), "detail": name}

    def best_root_finder(self) -> Callable[[], Row]:
        """The fastest of the study's variants. Raises `OutOfTime` if none ends in its trial."""
        best, least = None, TRIAL_SECONDS
        for rival, variants in RIVALS.items():
            name = rival.removeprefix("scipy-")
            for options in variants if name != "hybr" or self._start.size <= _LARGEST_HYBR else ():
                started = time.perf_counter()
                solved = self._root(name, options, least)["status"] == "solved"
                if solved and (taken := time.perf_counter() - started) < least:
                    best, least = functools.partial(self._root, name, options, math.inf), taken
        if best is None:
            raise OutOfTime
        return best
