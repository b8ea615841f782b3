"""Running one cell, and judging it from the returned x alone."""

import contextlib
import functools
import json
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mtensor.core.protocol import Method, System, parameters
from mtensor.core.solution import SUCCESSES, Status
from mtensor.core.stopping import CRITERIA
from mtensor.equations.solve import solve
from mtensor.errors import ConvergenceWarning, InputError
from mtensor.gallery import Problem
from mtensor.suite.experiment import costs, problems
from mtensor.suite.experiment.cells import Cell, Extra, Instance, Rule
from mtensor.suite.experiment.definitions import Definition, is_rival
from mtensor.suite.measure import rivals
from mtensor.suite.measure.outcome import Outcome, OutOfTime, can_interrupt, time_limit
from mtensor.suite.measure.store import Row
from mtensor.tensors import as_tensor
from mtensor.validation import Array, vector

_BUILD_SECONDS = 900
# Near the floor, the judge's own rounding must not fail a run that just met the tolerance.
_BELOW_THE_FLOOR = 0.9
# Rivals on a larger gallery problem are tuned on one of this size: dense, and compact.
_TUNING_BYTES, _TUNING_DIM = 8 * 200**3, 10_000
# Where tuning has no time limit of its own, each of a rival's settings gets so many seconds.
_SETTING_SECONDS = 0.25


class Subject:
    """A problem under test, with what all its cells share."""

    def __init__(self, problem: Problem) -> None:
        self.tensor = tensor = as_tensor(problem.A)
        x0 = None if problem.x0 is None else vector(problem.x0, "x0", tensor.dim)
        self.problem = Problem(tensor, vector(problem.b, "b", tensor.dim), x0)
        self.system = System(tensor, self.problem.b, tensor.diagonal())

    @functools.cached_property
    def reference(self) -> Array:
        """The solution, to the rounding floor. Raises unless the tensor is strong."""
        if not self.problem.b.any():
            raise InputError("b is zero, and so is x: there is nothing to compare")
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            return solve(self.tensor, self.problem.b, tol=0.0).x

    @functools.cached_property
    def _noise(self) -> Array:
        """One rounding bound, where the loop would stop at two: the judge is the stricter."""
        with np.errstate(all="ignore"):
            return self.system.rounding(self.system.evaluate(self.reference))

    def size(self, criterion: str, x: Array, residual: Array) -> float:
        # Rows where x and b are both 0 hold exactly, and have no relative residual.
        x = np.where((x == 0) & (self.system.b == 0), 1.0, x)
        with np.errstate(all="ignore"):
            return CRITERIA[criterion](self.system, x, residual)

    def tolerance(self, rule: Rule) -> float:
        if not rule.floor:
            return rule.tol
        floor = self.size(rule.criterion, self.reference, self._noise)
        # Where rounding has no bound, an infinite tolerance would call any x a solution.
        return max(rule.tol, floor) if floor < np.inf else rule.tol


def subject_of(
    instance: Instance, build: Callable[[Instance], Problem] = problems.build
) -> Callable[[], Subject]:
    """Builds at its first call. A fault is raised again at each, without building again."""

    @functools.cache
    def attempt() -> Subject | BaseException:
        try:
            with time_limit(_BUILD_SECONDS):
                return Subject(build(instance))
        except (Exception, SystemExit, OutOfTime) as error:
            return error.with_traceback(None)

    def subject() -> Subject:
        if isinstance(built := attempt(), BaseException):
            raise built
        return built

    return subject


def _asked(subject: Subject, rule: Rule) -> float:
    """The tolerance that a method is given."""
    tol = subject.tolerance(rule)
    return _BELOW_THE_FLOOR * tol if tol > rule.tol else tol


class Runner:
    """Calling it is the timed work: the method's set-up and its whole solve."""

    def __init__(self, cell: Cell, subject: Subject, earlier: Row | None = None) -> None:
        """`earlier` holds a rival's settings from an earlier round."""
        self.cell, self.subject = cell, subject
        self.tol, asked = subject.tolerance(cell.rule), _asked(subject, cell.rule)
        self._run: Callable[[], Outcome]
        given = cell.variant.params
        if is_rival(cell.variant):
            self.params = given if "options" in given else earlier or tuned_rival(cell, subject)
            rule = cell.rule.criterion, asked
            self._run = lambda: rivals.run(cell.method, subject.problem, rule, self.params)
        else:
            definition = Definition(cell.variant)
            method, self.params = definition.make(given), definition.defaults | given
            # Where no signal can end a solve, the solve ends itself between two iterations.
            ends_itself = not can_interrupt() and "time_limit" not in parameters(method)
            limit = {"time_limit": cell.rule.time_limit} if ends_itself else {}
            self._run = lambda: self._solve(method, asked, limit)

    def __call__(self) -> Outcome:
        return self._run()

    def judge(self, outcome: Outcome) -> Row:
        subject, x = self.subject, outcome.x
        with np.errstate(all="ignore"):
            residual = subject.tensor.contract(x) - subject.system.b
        res = subject.size(self.cell.rule.criterion, x, residual)
        positive = x.min() >= 0 and (x[subject.system.b > 0] > 0).all()
        if res <= self.tol:
            status = "solved" if positive else "not-positive"
        elif outcome.status == Status.TIME_LIMIT:
            status = "timeout"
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
        if Extra.ERROR in self.cell.extras:
            support = subject.reference > 0
            row["error"] = float(np.abs(x[support] / subject.reference[support] - 1).max())
        return row

    def _solve(self, method: Method, tol: float, limit: dict[str, Any]) -> Outcome:
        variant, rule, problem = self.cell.variant, self.cell.rule, self.subject.problem
        found = solve(
            problem.A,
            problem.b,
            method,
            x0=problem.x0 if variant.use_start else None,
            tol=tol,
            criterion=rule.criterion,
            max_iter=rule.max_iter,
            check=variant.check,
            **limit,
        )
        return Outcome(
            found.x, found.status, found.passes, found.iterations, found.error_bound, found.history
        )


def tuned_rival(cell: Cell, subject: Subject, limit: float | None = None) -> dict[str, Any]:
    """The best settings of one of SciPy's root finders, found within `limit` seconds."""
    problem, unknown = _smaller(cell.instance, subject), cell.variant.params.get("unknown")
    count = len(rivals.settings(cell.method, unknown))
    seconds = _SETTING_SECONDS if limit is None else limit / count
    rule = cell.rule.criterion, _asked(subject, cell.rule)
    return rivals.tune(cell.method, problem, rule, unknown, seconds)


def _smaller(instance: Instance, subject: Subject) -> Problem:
    n = _TUNING_DIM
    if costs.dense_bytes(instance):
        n = round((_TUNING_BYTES / 8) ** (1 / subject.tensor.order))
    if not instance.source and instance.n > n:
        with contextlib.suppress(InputError):  # the family may not have that size
            return problems.build(replace(instance, n=n))
    return subject.problem
