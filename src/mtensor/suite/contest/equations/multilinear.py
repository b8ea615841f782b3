"""Solve and judge A x^(l-1) = b, by a `Method` or by one of SciPy's root finders."""

import contextlib
import functools
import json
from dataclasses import replace
from typing import Any

import numpy as np

from mtensor.core.loop import working_on
from mtensor.core.stopping import CRITERIA
from mtensor.equations.iteration import iteration_radius, local_rate
from mtensor.errors import InputError
from mtensor.methods.auto import Auto
from mtensor.proofs import bounds
from mtensor.suite.contest import costs
from mtensor.suite.contest.built_problem import BuiltProblem
from mtensor.suite.contest.equations.base import Equation, Solver
from mtensor.suite.contest.outcome import Outcome
from mtensor.suite.contest.solvers import method, root_finders
from mtensor.suite.contest.solvers.answers import Question
from mtensor.suite.experiment import problems
from mtensor.suite.experiment.cells import RADII, Cell, Extra, Row
from mtensor.suite.experiment.solvers import OwnSolver, RootFinder, SteppingMethod
from mtensor.validation import Array, vector

# Near the floor, the judge's own rounding must not fail a run that just met the tolerance.
_BELOW_THE_FLOOR = 0.9
# Root finders on a larger dense gallery problem are tuned on one of this size.
_TUNING_BYTES = 8 * 200**3
# The same for a compact one.
_TUNING_DIM = 10_000
# Where tuning has no time limit of its own, each of a root finder's settings gets so many seconds.
_SETTING_SECONDS = 0.25


class Multilinear(Equation):
    def __init__(self, cell: Cell, built: BuiltProblem) -> None:
        super().__init__(cell, built)
        if built.problem.b.min() < 0:
            raise InputError(
                "b has a negative entry. For the complementarity problem with q = -b, give the "
                "entry the key equation: complementarity"
            )
        if cell.rule.criterion == "reduction":
            built.measure_start()
        if cell.rule.floor:
            # One rounding bound, where `solve` would stop at two: the judge is the stricter.
            floor = self.size(built.reference, built.rounding)
            # Where rounding has no bound, an infinite tolerance would call any x a solution.
            if floor < np.inf:
                self.tol = max(self.tol, floor)
        vector(built.start(), "x0", built.tensor.dim, nonnegative=True)
        # What a solver is asked for.
        self.rule = cell.rule
        if self.tol > cell.rule.tol:
            self.rule = replace(cell.rule, tol=_BELOW_THE_FLOOR * self.tol)

    def solver(self) -> Solver:
        variant = self.cell.variant
        given = variant.params
        if not isinstance(self.kind, SteppingMethod):
            params = given if "options" in given else self.best_setting()
            solver = functools.partial(root_finders.run, variant.method, params)
        else:
            stepper = self.kind.make(given)
            params = self.kind.defaults | given
            solver = functools.partial(method.iterate, stepper)
            if type(stepper) is Auto:
                solver = functools.partial(method.solve_by_default, variant)
        self.columns["params"] = json.dumps(params, default=str)
        return functools.partial(solver, self.built, self.rule)

    def question(self) -> Question:
        return super().question()._replace(tol=self.rule.tol)

    def size(self, x: Array, residual: Array) -> float:
        with np.errstate(all="ignore"):
            return CRITERIA[self.cell.rule.criterion](self.built.system, x, residual)

    def residual(self, x: Array) -> float:
        self._point = self.built.system.evaluate(x)
        return self.size(x, self._point.residual)

    def has_right_signs(self, x: Array) -> bool:
        return bool(x.min() >= 0 and (x[self.built.system.b > 0] > 0).all())

    def judge(self, outcome: Outcome) -> Row:
        row = super().judge(outcome)
        steps = outcome.history.step if outcome.history else ()
        row |= {label: steps.count(label) for label in ("accepted", "negative", "kappa")}
        if outcome.error_bound is None and not isinstance(self.kind, RootFinder):
            row["error_bound"] = self._error_bound(row["status"] == "solved")
        if row["status"] == "inaccurate" and isinstance(self.kind, OwnSolver):
            row |= self._on_other_criteria()
        if Extra.ERROR in self.cell.extras:
            exact = self.built.reference
            row["error"] = float(np.abs(outcome.x[exact > 0] / exact[exact > 0] - 1).max())
        if Extra.RADIUS in self.cell.extras:
            row |= self._radii()
        return row

    def _on_other_criteria(self) -> Row:
        """Name the criteria that the judged x does meet, since its solver may stop by one."""
        with contextlib.suppress(InputError):  # The residual of the start may overflow.
            self.built.measure_start()
        system = self.built.system
        point = self._point
        with np.errstate(all="ignore"):
            sizes = {name: size(system, point.x, point.residual) for name, size in CRITERIA.items()}
        met = [name for name, size in sizes.items() if size <= self.tol]
        if not met:
            return {}
        return {
            "detail": f"its x misses the criterion {self.cell.rule.criterion}, but meets "
            f"{' and '.join(met)}. Give the experiment's key criterion the one that it stops by"
        }

    def _radii(self) -> Row:
        """Return the columns of the radii. Each is blank where it is undefined or not found."""
        row = dict.fromkeys(RADII)
        variant = self.cell.variant
        problem = self.built.problem
        if isinstance(self.kind, SteppingMethod):
            stepper = self.kind.make(variant.params)
            with contextlib.suppress(InputError):
                row["radius"] = iteration_radius(problem.A, stepper)
            with contextlib.suppress(InputError):
                row["local_rate"] = local_rate(problem.A, problem.b, stepper)
        return row

    def _error_bound(self, is_solved: bool) -> float:
        """Bound the error of the x that was just judged. No method pays for it."""
        accuracy = self.rule.tol if self.rule.criterion == "relative" else 0.0
        with working_on(self.built.tensor):
            system = self.built.new_system(accuracy)
            return bounds.error_bound(system, self._point, is_solved, accuracy)

    def best_setting(self, limit: float | None = None) -> dict[str, Any]:
        """Return the best setting of a SciPy root finder, found within `limit` seconds."""
        name = self.cell.method
        unknown = self.cell.variant.params.get("unknown")
        count = len(root_finders.settings(name, unknown))
        seconds = _SETTING_SECONDS if limit is None else limit / count
        return root_finders.tune(name, unknown, self._smaller(), self.rule, seconds)

    def _smaller(self) -> BuiltProblem:
        instance = self.cell.instance
        n = _TUNING_DIM
        if costs.dense_bytes(instance):
            n = round((_TUNING_BYTES / 8) ** (1 / self.built.tensor.order))
        if not instance.is_users and instance.n > n:
            with contextlib.suppress(InputError):  # the family may not have that size
                smaller = BuiltProblem(problems.build(replace(instance, n=n)))
                smaller.measure_start()
                return smaller
        return self.built
