"""What every equation does for a cell."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from mtensor.core.solution import SUCCESSES, Status
from mtensor.suite.contest.outcome import Outcome, Task
from mtensor.suite.contest.solvers import elsewhere, function, octave
from mtensor.suite.contest.solvers.answers import Question, outcome_of
from mtensor.suite.contest.subject import Subject
from mtensor.suite.experiment import own_solvers
from mtensor.suite.experiment.cells import COUNTER, Cell, Row
from mtensor.suite.experiment.own_solvers import OwnSolver
from mtensor.validation import Array

Solver = Callable[[], Outcome]

_ANSWERING = {
    "function": function.answering,
    "octave": octave.answering,
    "results": elsewhere.answering,
}


class Equation(ABC):
    """The equation that a cell poses on a subject."""

    def __init__(self, cell: Cell, subject: Subject) -> None:
        self.cell, self.subject, self.tol = cell, subject, cell.rule.tol
        # Further columns, which `solver` may fill.
        self.columns: Row = {}

    @abstractmethod
    def solver(self) -> Solver:
        """The cell's method. Calling it is the timed work: its set-up and its whole solve."""

    @abstractmethod
    def residual(self, x: Array) -> float:
        """The size that must be at most `tol`."""

    def has_right_signs(self, x: Array) -> bool:
        return bool(x.min() >= 0)

    def question(self) -> Question:
        problem = self.subject.problem
        return Question(
            problem.A, problem.b, self.subject.start(), self.tol, self.cell.rule.max_iter
        )

    def task(self) -> Task:
        if (kind := own_solvers.kind_of(self.cell.variant)) is None:
            return Task(self.solver(), self.judge)
        return self._task_of_own_solver(kind)

    def _task_of_own_solver(self, kind: str) -> Task:
        variant, question = self.cell.variant, self.question()
        self.columns["params"] = json.dumps(
            OwnSolver(variant).defaults | variant.params, default=str
        )
        solve, prepare = _ANSWERING[kind](self.cell, self.subject, question)
        return Task(
            solve, lambda given: self.judge(outcome_of(given, question)) | given.columns, prepare
        )

    def judge(self, outcome: Outcome) -> Row:
        """From the returned x alone."""
        with np.errstate(all="ignore"):
            res = self.residual(outcome.x)
        if res <= self.tol:
            status = "solved" if self.has_right_signs(outcome.x) else "not-positive"
        elif outcome.status == Status.TIME_LIMIT:
            status = "timeout"
        else:
            status = "inaccurate" if outcome.status in SUCCESSES else str(outcome.status)
        return self.columns | {
            "status": status,
            "it": outcome.iterations,
            "res": res,
            "passes": outcome.passes,
            "error_bound": outcome.error_bound,
            "tol": self.tol,
            "order": self.subject.tensor.order,
            "storage": self.subject.tensor.storage,
            **{f"{COUNTER}{name}": count for name, count in outcome.counts.items()},
        }
