"""Run SciPy's root finders as outside references, each at its best.

A run stops inside the first evaluation that meets the tolerance, so it pays for no test of its own.
"""

import itertools
import math
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.optimize

from mtensor.core.solution import History, Status
from mtensor.core.stopping import CRITERIA
from mtensor.errors import UnsupportedError
from mtensor.suite.contest.built_problem import BuiltProblem
from mtensor.suite.contest.outcome import Outcome
from mtensor.suite.experiment.cells import StoppingRule
from mtensor.suite.experiment.scipy_settings import ROOT_FINDERS
from mtensor.tensors.base import as_array
from mtensor.validation import Array

Function = Callable[[Array], Array]

MAX_PASSES = 2000
# hybr factors a dense Jacobian.
LARGEST_HYBR = 2000
# The function ends a run, so SciPy's own limit on its steps is put out of reach.
_NO_LIMIT = 10**9


class Stop(Exception):
    """The function raises this, with a status, to end the root finder's run."""


def find_root(
    name: str, options: dict[str, Any], function: Function, jacobian: Function, start: Array
) -> str:
    """Run a root finder until the function raises `Stop` or SciPy gives up, and return why."""
    method = name.removeprefix("scipy-")
    more = {}
    if method == "hybr":
        options = options | {"xtol": 0.0, "maxfev": _NO_LIMIT}
        function = _once(function)
        more = {"jac": _once(jacobian)}
    elif method == "df-sane":
        options = options | {"fatol": 0.0, "ftol": 0.0, "maxfev": _NO_LIMIT}
    else:
        options = options | {"fatol": 0.0, "maxiter": _NO_LIMIT}
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            scipy.optimize.root(function, start, method=method, options=options, **more)
    except Stop as stop:
        return str(stop)
    except (ValueError, ArithmeticError):
        return Status.SINGULAR
    return Status.STAGNATED


def _once(function: Function) -> Function:
    """hybr evaluates its start again and again to learn shapes; that should cost no pass."""
    last: list[Any] = [None, None]

    def remembered(z: Array) -> Array:
        if last[0] is None or not np.array_equal(z, last[0]):
            last[:] = z.copy(), function(z)
        return last[1]

    return remembered


class _ScaledSystem:
    """This is A x^(l-1) = b for one run, which it counts and stops.

    The unknown is x or y = x^[l-1], divided by the solution of the diagonal part, and row i is
    divided by b[i]: the Jacobian is then close to the identity.
    """

    def __init__(
        self, built: BuiltProblem, unknown: str, rule: StoppingRule, most_passes: int
    ) -> None:
        self._started = time.perf_counter()
        self._rule = rule
        self._most_passes = most_passes
        self.system = system = built.new_system(tensor=built.tensor)
        rows = np.where(system.b > 0, system.b, system.b.max())
        self.scale = (rows / system.diagonal) ** (1 / system.degree)
        self.power = 1.0 if unknown == "x" else 1 / system.degree
        self._rows = rows * system.degree * self.power
        self.sizes: list[float] = []
        self.times: list[float] = []
        self.best_x = self.scale
        self._best_size = math.inf

    def to_x(self, z: Array) -> Array:
        return self.scale * (z if self.power == 1 else np.copysign(np.abs(z) ** self.power, z))

    def function(self, z: Array) -> Array:
        x = self.to_x(z)
        rule = self._rule
        residual = self.system.apply(x) - self.system.b
        size = CRITERIA[rule.criterion](self.system, x, residual)
        self.sizes.append(size)
        self.times.append(time.perf_counter() - self._started)
        if size < self._best_size:
            self.best_x = x
            self._best_size = size
        if size <= rule.tol or not math.isfinite(size):
            raise Stop(Status.CONVERGED if size <= rule.tol else Status.DIVERGED)
        if self.system.passes >= self._most_passes:
            raise Stop(Status.MAX_ITER)
        if self.times[-1] > (rule.time_limit or math.inf):
            raise Stop(Status.TIME_LIMIT)
        return residual / self._rows

    def jacobian(self, z: Array) -> Array:
        x = self.to_x(z)
        matrix = as_array(self.system.evaluate(x, jacobian=True).jacobian)
        return matrix * (self.power * x / z) / self._rows[:, None]


def run(
    name: str,
    setting: dict[str, Any],
    built: BuiltProblem,
    rule: StoppingRule,
    most_passes: int = MAX_PASSES,
) -> Outcome:
    if name == "scipy-hybr" and built.tensor.dim > LARGEST_HYBR:
        raise UnsupportedError(f"hybr factors a dense Jacobian; tried up to n = {LARGEST_HYBR}")
    scaled = _ScaledSystem(built, setting["unknown"], rule, most_passes)
    z = np.ones(built.tensor.dim)
    if setting["start"] == "given":
        z = (built.start() / scaled.scale) ** (1 / scaled.power)
    status = find_root(name, setting["options"], scaled.function, scaled.jacobian, z)
    history = History(np.array(scaled.sizes), np.array(scaled.times), ("",) * len(scaled.sizes))
    return Outcome(scaled.best_x, status, scaled.system.passes, history=history)


def tune(
    name: str, unknown: str | None, built: BuiltProblem, rule: StoppingRule, seconds: float
) -> dict[str, Any]:
    """Return the setting with the fewest passes to a positive solution, else the least residual."""
    scored = []
    most = MAX_PASSES
    for setting in settings(name, unknown):
        outcome = run(name, setting, built, replace(rule, time_limit=seconds), most)
        assert outcome.history is not None
        if outcome.status == Status.CONVERGED and outcome.x.min() > 0:
            most = outcome.passes or most
            scored.append(((0, float(most)), setting))
        else:
            least = np.fmin.reduce(outcome.history.residual, initial=math.inf)
            scored.append(((1 if outcome.x.min() > 0 else 2, least), setting))
    return min(scored, key=lambda entry: entry[0])[1]


def settings(name: str, unknown: str | None) -> list[dict[str, Any]]:
    unknowns = ("y", "x") if unknown is None else (unknown,)
    choices = itertools.product(unknowns, ("diagonal", "given"), ROOT_FINDERS[name])
    return [dict(zip(("unknown", "start", "options"), choice, strict=True)) for choice in choices]
