"""SciPy's root finders as outside references, each at its best.

The unknown is x or y = x^[l-1], divided by the solution of the diagonal part, and row i is
divided by b[i]: the Jacobian is then close to the identity. A run stops inside the first
evaluation that meets the tolerance, so it pays for no test of its own.
"""

import itertools
import math
import time
import warnings
from typing import Any

import numpy as np
import scipy.optimize

from mtensor.core.protocol import System
from mtensor.core.solution import History
from mtensor.core.stopping import CRITERIA
from mtensor.errors import UnsupportedError
from mtensor.gallery import Problem
from mtensor.suite.measure.outcome import Outcome
from mtensor.tensors import as_tensor
from mtensor.tensors.base import as_array
from mtensor.validation import Array

MAX_PASSES = 2000
_LARGEST_HYBR = 2000
_SEARCHES = (None, "armijo")

RIVALS: dict[str, list[dict[str, Any]]] = {
    "scipy-anderson": [
        {"line_search": search, "jac_options": {"alpha": -1.0, "M": depth, "w0": w0}}
        for search, depth, w0 in (
            (None, 5, 0.01), (None, 2, 0.01), (None, 1, 0.0), (None, 5, 1e-6), ("armijo", 20, 0.01),
        )
    ],
    "scipy-broyden1": [{"line_search": s, "jac_options": {"alpha": -1.0}} for s in _SEARCHES],
    "scipy-df-sane": [{"line_search": s, "sigma_0": 1.0} for s in ("cruz", "cheng")],
    "scipy-krylov": [
        {"line_search": search, "jac_options": {"method": inner, "inner_maxiter": most}}
        for search, inner, most in (
            (None, "lgmres", 2), (None, "gmres", 20), ("armijo", "lgmres", 40),
        )
    ],
    "scipy-hybr": [{"factor": factor} for factor in (100.0, 1.0)],
}  # fmt: skip


class _Stop(Exception):
    pass


class _Run:
    """One run of a rival: the scaled function, which counts passes and decides when to stop."""

    def __init__(self, problem: Problem, unknown: str, rule: tuple[str, float]) -> None:
        self.started = time.perf_counter()
        tensor = as_tensor(problem.A)
        self.system = system = System(tensor, problem.b, tensor.diagonal())
        rows = np.where(system.b > 0, system.b, system.b.max())
        self.scale = (rows / system.diagonal) ** (1 / system.degree)
        self.power = 1.0 if unknown == "x" else 1 / system.degree
        self.rows = rows * system.degree * self.power
        self.criterion, self.tol = CRITERIA[rule[0]], rule[1]
        self.most_passes, self.seconds = MAX_PASSES, math.inf
        self.sizes: list[float] = []
        self.times: list[float] = []
        self.best_x, self.best_size = self.scale, math.inf

    def to_x(self, z: Array) -> Array:
        return self.scale * (z if self.power == 1 else np.copysign(np.abs(z) ** self.power, z))

    def function(self, z: Array) -> Array:
        x = self.to_x(z)
        residual = self.system.apply(x) - self.system.b
        size = self.criterion(self.system, x, residual)
        self.sizes.append(size)
        self.times.append(time.perf_counter() - self.started)
        if size < self.best_size:
            self.best_x, self.best_size = x, size
        if size <= self.tol or not math.isfinite(size):
            raise _Stop("converged" if size <= self.tol else "diverged")
        if self.system.passes >= self.most_passes or self.times[-1] > self.seconds:
            raise _Stop("max-iter")
        return residual / self.rows

    def jacobian(self, z: Array) -> Array:
        x = self.to_x(z)
        matrix = as_array(self.system.evaluate(x, jacobian=True).jacobian)
        return matrix * (self.power * x / z) / self.rows[:, None]


def _once(function: Any) -> Any:
    """hybr evaluates its start again and again to learn shapes; that should cost no pass."""
    last: list[Any] = [None, None]

    def remembered(z: Array) -> Array:
        if last[0] is None or not np.array_equal(z, last[0]):
            last[:] = z.copy(), function(z)
        return last[1]

    return remembered


def run(
    name: str,
    problem: Problem,
    rule: tuple[str, float],
    setting: dict[str, Any],
    budget: tuple[int, float] = (MAX_PASSES, math.inf),
) -> Outcome:
    method, n = name.removeprefix("scipy-"), problem.b.size
    if method == "hybr" and n > _LARGEST_HYBR:
        raise UnsupportedError(f"hybr factors a dense Jacobian; tried up to n = {_LARGEST_HYBR}")
    state = _Run(problem, setting["unknown"], rule)
    state.most_passes, state.seconds = budget
    z = np.ones(n)
    if setting["start"] == "given":
        z = ((z if problem.x0 is None else problem.x0) / state.scale) ** (1 / state.power)
    options, function, jacobian = setting["options"], state.function, None
    if method == "hybr":
        options = options | {"xtol": 0.0, "maxfev": MAX_PASSES}
        function, jacobian = _once(state.function), _once(state.jacobian)
    else:
        limit = {"maxfev" if method == "df-sane" else "maxiter": MAX_PASSES}
        options = options | limit | {"fatol": 0.0} | ({"ftol": 0.0} if method == "df-sane" else {})
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            scipy.optimize.root(function, z, method=method, jac=jacobian, options=options)
        status = "stagnated"
    except _Stop as stop:
        status = str(stop)
    except (ValueError, ArithmeticError):
        status = "singular"
    history = History(np.array(state.sizes), np.array(state.times), ("",) * len(state.sizes))
    return Outcome(state.best_x, status, state.system.passes, history=history)


def tune(
    name: str, problem: Problem, rule: tuple[str, float], unknown: str | None, seconds: float
) -> dict[str, Any]:
    """The setting with the fewest passes to a positive solution, else the least residual."""
    scored, most = [], MAX_PASSES
    for setting in settings(name, unknown):
        outcome = run(name, problem, rule, setting, (most, seconds))
        assert outcome.history is not None
        if outcome.status == "converged" and outcome.x.min() > 0:
            most = outcome.passes
            scored.append(((0, float(most)), setting))
        else:
            least = np.fmin.reduce(outcome.history.residual, initial=math.inf)
            scored.append(((1 if outcome.x.min() > 0 else 2, least), setting))
    return min(scored, key=lambda entry: entry[0])[1]


def settings(name: str, unknown: str | None) -> list[dict[str, Any]]:
    unknowns = ("y", "x") if unknown is None else (unknown,)
    choices = itertools.product(unknowns, ("diagonal", "given"), RIVALS[name])
    return [dict(zip(("unknown", "start", "options"), choice, strict=True)) for choice in choices]
