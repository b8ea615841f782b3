"""Running one cell, and judging it from the returned x alone."""

import functools
import json
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mtensor.core.protocol import System, parameters
from mtensor.core.solution import SUCCESSES
from mtensor.core.stopping import CRITERIA
from mtensor.equations.solve import solve
from mtensor.errors import ConvergenceWarning, UnsupportedError
from mtensor.gallery import Problem
from mtensor.methods import make_method
from mtensor.suite import plugins
from mtensor.suite.cases import Cell
from mtensor.suite.measure import rivals
from mtensor.suite.measure.outcome import Outcome, OutOfTime
from mtensor.suite.store import Row
from mtensor.tensors import as_tensor
from mtensor.validation import Array, vector

# Rivals on larger dense tensors are tuned on one of this size from the same family.
_TUNING_SIZE = 200
_TUNING_SECONDS = 0.25


class Subject:
    """A problem under test, with what all its cells share."""

    def __init__(self, problem: Problem) -> None:
        self.tensor = tensor = as_tensor(problem.A)
        self.problem = Problem(tensor, vector(problem.b, "b", tensor.dim), problem.x0)
        self.system = System(tensor, self.problem.b, tensor.diagonal())

    @functools.cached_property
    def reference(self) -> Array:
        """The solution, to the rounding floor."""
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            return solve(self.tensor, self.problem.b, tol=0.0).x

    def size(self, criterion: str, x: Array, residual: Array) -> float:
        # Rows where x and b are both 0 hold exactly, and have no relative residual.
        x = np.where((x == 0) & (self.system.b == 0), 1.0, x)
        with np.errstate(all="ignore"):
            return CRITERIA[criterion](self.system, x, residual)

    def tolerance(self, cell: Cell) -> float:
        if not cell.floor:
            return cell.tol
        # One rounding bound, where the loop would stop at two: the judge is the stricter.
        noise = self.system.rounding(self.system.evaluate(self.reference))
        return max(cell.tol, self.size(cell.criterion, self.reference, noise))


class Runner:
    """Calling it is the timed work: the method's set-up and its whole solve."""

    def __init__(self, cell: Cell, subject: Subject, tuned: Row | None = None) -> None:
        """`tuned` is a rival's variant from an earlier round."""
        self.cell, self.subject = cell, subject
        self.tol = subject.tolerance(cell)
        # Near the floor, the judge's own rounding must not fail a run that just met tol.
        asked = 0.9 * self.tol if self.tol > cell.tol else self.tol
        self._run: Callable[[], Outcome]
        if cell.method in rivals.RIVALS:
            self.params = tuned or self._tune_rival((cell.criterion, asked))
            self._run = lambda: rivals.run(
                cell.method, subject.problem, (cell.criterion, asked), self.params
            )
        else:
            method = make_method(plugins.find_method(cell.method, cell.source), cell.params)
            self.params = parameters(method)
            self._run = lambda: self._solve(method, asked)

    def __call__(self) -> Outcome:
        return self._run()

    def judge(self, outcome: Outcome) -> Row:
        subject, x = self.subject, outcome.x
        with np.errstate(all="ignore"):
            residual = subject.tensor.contract(x) - subject.system.b
        res = subject.size(self.cell.criterion, x, residual)
        positive = x.min() >= 0 and (x[subject.system.b > 0] > 0).all()
        if res <= self.tol:
            status = "solved" if positive else "not-positive"
        else:
            status = "inaccurate" if outcome.status in SUCCESSES else str(outcome.status)
        steps = outcome.history.step if outcome.history else ()
        row = {
            "status": status,
            "it": outcome.iterations,
            "res": res,
            "passes": outcome.passes,
            "error_bound": outcome.error_bound,
            "tol": self.tol,
            "order": subject.tensor.order,
            "storage": subject.tensor.storage,
            "params": json.dumps(self.params, default=str),
            **{label: steps.count(label) for label in ("accepted", "negative", "kappa")},
        }
        if self.cell.tags.get("part") == "precision":
            support = subject.reference > 0
            row["error"] = float(np.abs(x[support] / subject.reference[support] - 1).max())
        return row

    def _solve(self, method: Any, tol: float) -> Outcome:
        cell, problem = self.cell, self.subject.problem
        x0 = problem.x0 if cell.use_start else None
        options: dict[str, Any] = {"tol": tol, "criterion": cell.criterion, "check": cell.check}
        found = solve(problem.A, problem.b, method, x0=x0, **options)
        return Outcome(
            found.x, found.status, found.passes, found.iterations, found.error_bound, found.history
        )

    def _tune_rival(self, rule: tuple[str, float]) -> dict[str, Any]:
        instance, problem = self.cell.instance, self.subject.problem
        smaller = _TUNING_SIZE if instance.dense_bytes else 10_000
        if not instance.source and instance.n > smaller:
            problem = plugins.build(replace(instance, n=smaller))
        unknown = self.cell.params.get("unknown")
        return rivals.tune(self.cell.method, problem, rule, unknown, _TUNING_SECONDS)


def failure(error: BaseException) -> Row:
    """The record of a cell that raised."""
    if isinstance(error, OutOfTime):
        return {"status": "timeout"}
    status = "unsupported" if isinstance(error, UnsupportedError) else "error"
    return {"status": status, "detail": plugins.describe(error)}
