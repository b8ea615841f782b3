"""The Bellman equation and the complementarity problem both read f(y) = 0, for a minimum f.

Their rivals run on our kernels, check nothing and bound nothing, and stop as soon as the judge is
satisfied. Our own solvers go on to their usual, tighter tolerance.
"""

import functools
import json
import math
import time
import warnings
from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from mtensor.compiled import largest
from mtensor.core.solution import History, Solution, Status
from mtensor.core.system import System, root
from mtensor.errors import ConvergenceWarning
from mtensor.suite.contest.built_problem import BuiltProblem
from mtensor.suite.contest.equations.base import Equation, Solver
from mtensor.suite.contest.limits import OutOfTime
from mtensor.suite.contest.outcome import Outcome
from mtensor.suite.contest.solvers.answers import Question
from mtensor.suite.contest.solvers.root_finders import Stop, find_root
from mtensor.suite.experiment import equations
from mtensor.suite.experiment.cells import Cell, Row
from mtensor.suite.experiment.scipy_settings import ROOT_FINDERS
from mtensor.suite.experiment.solvers import SteppingMethod
from mtensor.tensors import Tensor
from mtensor.tensors.base import as_array
from mtensor.validation import Array

_OUR_TOL = 1e-12
# For each of SciPy's variants; one that needs longer is far behind.
TRIAL_SECONDS = 0.5
# Beyond this size, one step of hybr takes longer than its whole trial.
_LARGEST_HYBR = 1100
# The residual of the exact solution is within one rounding bound, and a step leaves as much again.
_ROUNDINGS = 2
# A root finder starts at this y where Jacobi starts at 0.
_INNER_START = 1e-3
# It takes no Jacobian below this y, since that is singular at 0.
_LEAST_Y = 1e-30


class MinForm(Equation):
    """f(y) is the least of (A_k x^(l-1) - b_k) / d_k over the actions and, if projected, of y."""

    is_projected: ClassVar[bool]

    def __init__(self, cell: Cell, built: BuiltProblem) -> None:
        super().__init__(cell, built)
        self.systems = [System(A, b, A.diagonal()) for A, b in self.actions()]
        self._degree = self.systems[0].degree
        self._best = np.maximum if cell.equation == "bellman-max" else np.minimum
        scale = np.min([np.abs(s.b) / s.diagonal for s in self.systems], axis=0)
        # A row whose b is 0 is set against the largest.
        most = max((np.abs(s.b) / s.diagonal).max() for s in self.systems)
        self._scale = np.where(scale > 0, scale, most or 1.0)
        self._goal = self.tol * self._scale

    def actions(self) -> list[tuple[Tensor, Array]]:
        return self.built.actions

    @abstractmethod
    def solve(self, method: Any = "auto", **options: Any) -> Solution:
        """Solve the equation with the library."""

    def start(self) -> Array:
        given = self.built.problem.x0
        if given is not None:
            return given.copy()
        return np.full(self._scale.size, 0.0 if self.is_projected else 1.0)

    def question(self) -> Question:
        return super().question()._replace(x0=self.start())

    def solver(self) -> Solver:
        variant = self.cell.variant
        rule = self.cell.rule
        if isinstance(method := self.kind, SteppingMethod):
            self.columns["params"] = json.dumps(method.defaults | variant.params, default=str)
            limits = {"tol": min(rule.tol, _OUR_TOL), "max_iter": rule.max_iter}
            return lambda: Outcome.of(self.solve(method.make(variant.params), **limits))
        if variant.method not in equations.METHODS:
            return lambda: Outcome.of(self.solve())  # under its name in the study
        if rule.floor:
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                self._goal = self._goal + self._rounding(self.solve().x)
        return self._best_root_finder() if variant.method == equations.SCIPY else self._jacobi

    def judge(self, outcome: Outcome) -> Row:
        return super().judge(outcome) | {"criterion": "min-form"}

    def _rounding(self, x: Array) -> Array:
        return np.max([s.rounding(s.evaluate(x)) / s.diagonal for s in self.systems], axis=0)

    def residual(self, x: Array) -> float:
        """Return the largest |f| beyond rounding, relative to b / d."""
        excess = np.abs(self._f(x**self._degree)) - _ROUNDINGS * self._rounding(x)
        return float(np.where(excess <= 0, 0, excess / self._scale).max())

    def _x(self, y: Array) -> Array:
        return root(np.maximum(y, 0), self._degree)

    def _forms(self, y: Array) -> list[Array]:
        x = self._x(y)
        forms = [(s.tensor.contract(x) - s.b) / s.diagonal for s in self.systems]
        return [*forms, y] if self.is_projected else forms

    def _f(self, y: Array) -> Array:
        return functools.reduce(self._best, self._forms(y))

    def _jacobi(self) -> Outcome:
        """Run value iteration, or projected Jacobi."""
        started = time.perf_counter()
        y = self.start() ** self._degree
        sizes = list[float]()
        times = list[float]()
        loosest = largest(self._goal / self._scale)
        while True:
            f = self._f(y)
            sizes.append(largest(f / self._scale))
            times.append(time.perf_counter() - started)
            is_met = sizes[-1] <= loosest and (np.abs(f) <= self._goal).all()
            if is_met or len(sizes) > self.cell.rule.max_iter:
                break
            y = y - f
        status = Status.CONVERGED if is_met else Status.MAX_ITER
        history = History(np.array(sizes), np.array(times), ("",) * len(sizes))
        return Outcome(
            self._x(y), status, len(sizes) * len(self.systems), len(sizes) - 1, None, history
        )

    def _jacobian(self, y: Array) -> Array:
        x = self._x(np.maximum(y, _LEAST_Y))
        slope = self._degree * x ** (self._degree - 1)
        parts = [as_array(s.tensor.jacobian(x)) / slope / s.diagonal[:, None] for s in self.systems]
        if self.is_projected:
            parts.append(np.eye(y.size))
        chosen = np.argmax(np.equal(self._forms(y), self._f(y)), axis=0)
        return np.array(parts)[chosen, np.arange(y.size)]

    def _find_root(self, name: str, options: dict[str, Any], seconds: float) -> Outcome:
        last = np.full(self._goal.size, _INNER_START if self.is_projected else 1.0)
        count = 0
        deadline = time.perf_counter() + seconds

        def function(y: Array) -> Array:
            nonlocal count, last
            f = self._f(y)
            count = count + 1
            if (np.abs(f) <= self._goal).all():
                last = y.copy()
                raise Stop(Status.CONVERGED)
            if time.perf_counter() > deadline:
                raise Stop(Status.TIME_LIMIT)
            return f

        status = find_root(name, options, function, self._jacobian, last)
        return Outcome(self._x(last), status, count * len(self.systems))

    def _best_root_finder(self) -> Solver:
        """Return the fastest root finder that solves it. Raise `OutOfTime` if none does in time."""
        best = None
        least = TRIAL_SECONDS
        for name, variants in ROOT_FINDERS.items():
            if name == "scipy-hybr" and self._goal.size > _LARGEST_HYBR:
                continue
            for options in variants:
                started = time.perf_counter()
                outcome = self._find_root(name, options, least)
                taken = time.perf_counter() - started
                if taken < least and self.judge(outcome)["status"] == "solved":
                    best = (name, options)
                    least = taken
        if best is None:
            raise OutOfTime
        self.columns["detail"] = best[0].removeprefix("scipy-")
        return functools.partial(self._find_root, *best, math.inf)
