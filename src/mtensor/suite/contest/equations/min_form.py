"""What the Bellman equation and the complementarity problem share: f(y) = 0 for a minimum f.

Their rivals run on our kernels, check nothing and bound nothing, and stop as soon as the judge is
satisfied. Our own solvers go on to their usual, tighter tolerance.
"""

import functools
import itertools
import math
import time
from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from mtensor.core.solution import Status
from mtensor.core.system import System, root
from mtensor.suite.contest.equations.base import Equation, Solver
from mtensor.suite.contest.limits import OutOfTime
from mtensor.suite.contest.outcome import Outcome
from mtensor.suite.contest.solvers.root_finders import Stop, find_root
from mtensor.suite.contest.subject import Subject
from mtensor.suite.experiment.cells import Cell
from mtensor.suite.experiment.rivals import RIVALS
from mtensor.tensors import Tensor
from mtensor.tensors.base import as_array
from mtensor.validation import Array, choice

TOL = 1e-8
# For each of SciPy's variants; one that needs longer is far behind.
TRIAL_SECONDS = 0.5
# Beyond this size, one step of hybr takes longer than its whole trial.
_LARGEST_HYBR = 1100
# Jacobi's iteration looks at its residual once in so many steps.
_STEPS_A_TEST = 10
# The residual of the exact solution is within one rounding bound, and a step leaves as much again.
_ROUNDINGS = 2
# A root finder starts at this y where Jacobi starts at 0, and takes no Jacobian below the second.
_INNER_START, _LEAST_Y = 1e-3, 1e-30


class MinForm(Equation):
    """f(y) = the least of (A_k x^(l-1) - b_k) / d_k over the actions and, if projected, of y."""

    is_projected: ClassVar[bool]
    # The names of our solver and of the classical iteration.
    ours: ClassVar[str]
    classical: ClassVar[str]

    def __init__(self, cell: Cell, subject: Subject) -> None:
        super().__init__(cell, subject)
        self.tol = TOL
        self.systems = [System(A, b, A.diagonal()) for A, b in self.actions()]
        self._degree = self.systems[0].degree
        self._scale = np.min([np.abs(s.b) / s.diagonal for s in self.systems], axis=0)
        self._goal = TOL * self._scale

    @abstractmethod
    def actions(self) -> list[tuple[Tensor, Array]]: ...

    @abstractmethod
    def solve(self) -> Any:
        """By the library."""

    def solver(self) -> Solver:
        name = choice(self.cell.method, "method", (self.ours, self.classical, "scipy-min-form"))
        if name == self.ours:
            return lambda: Outcome.of(self.solve())
        return self._jacobi if name == self.classical else self._best_root_finder()

    def residual(self, x: Array) -> float:
        """The largest |f| beyond rounding, relative to b / d."""
        points = [system.evaluate(x) for system in self.systems]
        noise = [s.rounding(p) / s.diagonal for s, p in zip(self.systems, points, strict=True)]
        excess = np.abs(self._f(x**self._degree)) - _ROUNDINGS * np.max(noise, axis=0)
        return float(np.where(excess <= 0, 0, excess / self._scale).max())

    def _x(self, y: Array) -> Array:
        return root(np.maximum(y, 0), self._degree)

    def _forms(self, y: Array) -> list[Array]:
        x = self._x(y)
        forms = [(s.tensor.contract(x) - s.b) / s.diagonal for s in self.systems]
        return [*forms, y] if self.is_projected else forms

    def _f(self, y: Array) -> Array:
        return functools.reduce(np.minimum, self._forms(y))

    def _jacobi(self) -> Outcome:
        """Value iteration, or projected Jacobi. Only the time limit ends a slow one."""
        y = np.full(self._goal.size, 0.0 if self.is_projected else 1.0)
        for it in itertools.count(1):
            f = self._f(y)
            if not it % _STEPS_A_TEST and (np.abs(f) <= self._goal).all():
                break
            y = y - f
        return Outcome(self._x(y), Status.CONVERGED, it * len(self.systems), it)

    def _jacobian(self, y: Array) -> Array:
        x = self._x(np.maximum(y, _LEAST_Y))
        slope = self._degree * x ** (self._degree - 1)
        parts = [as_array(s.tensor.jacobian(x)) / slope / s.diagonal[:, None] for s in self.systems]
        parts += [np.eye(y.size)] * self.is_projected
        return np.array(parts)[np.argmin(self._forms(y), axis=0), np.arange(y.size)]

    def _find_root(self, name: str, options: dict[str, Any], seconds: float) -> Outcome:
        last = np.full(self._goal.size, _INNER_START if self.is_projected else 1.0)
        count, deadline = 0, time.perf_counter() + seconds

        def function(y: Array) -> Array:
            nonlocal count, last
            f, count = self._f(y), count + 1
            if (np.abs(f) <= self._goal).all():
                last = y.copy()
                raise Stop(Status.CONVERGED)
            if time.perf_counter() > deadline:
                raise Stop(Status.TIME_LIMIT)
            return f

        status = find_root(name, options, function, self._jacobian, last)
        return Outcome(self._x(last), status, count * len(self.systems))

    def _best_root_finder(self) -> Solver:
        """The fastest that passes the judge. Raises `OutOfTime` if none does in its trial."""
        best, least = None, TRIAL_SECONDS
        for name, variants in RIVALS.items():
            is_too_large = name == "scipy-hybr" and self._goal.size > _LARGEST_HYBR
            for options in () if is_too_large else variants:
                started = time.perf_counter()
                outcome = self._find_root(name, options, least)
                taken = time.perf_counter() - started
                if taken < least and self.judge(outcome)["status"] == "solved":
                    best, least = (name, options), taken
        if best is None:
            raise OutOfTime
        self.columns["detail"] = best[0].removeprefix("scipy-")
        return functools.partial(self._find_root, *best, math.inf)
