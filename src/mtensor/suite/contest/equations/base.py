"""Every equation does these things for a cell."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from mtensor.core.solution import SUCCESSES, Status
from mtensor.suite.contest.built_problem import BuiltProblem
from mtensor.suite.contest.outcome import Outcome, Task
from mtensor.suite.contest.solvers.answers import Question
from mtensor.suite.contest.solvers.own_task import own_task
from mtensor.suite.experiment import loading, problem_kinds, solvers
from mtensor.suite.experiment.cells import COUNTER, Cell, Row
from mtensor.validation import Array

Solver = Callable[[], Outcome]


class Equation(ABC):
    """This is the equation that a cell poses on a built problem."""

    def __init__(self, cell: Cell, built: BuiltProblem) -> None:
        self.cell = cell
        self.built = built
        self.tol = cell.rule.tol
        self.kind = solvers.kind_of(cell.variant)
        # Further columns, which `solver` may fill.
        self.columns: Row = {}

    @abstractmethod
    def solver(self) -> Solver:
        """Return the cell's solver. Calling it is the timed work: its set-up and its solve."""

    @abstractmethod
    def residual(self, x: Array) -> float:
        """Return the size that must be at most `tol`."""

    def has_right_signs(self, x: Array) -> bool:
        return bool(x.min() >= 0)

    def question(self) -> Question:
        problem = self.built.problem
        return Question(problem.A, problem.b, self.built.start(), self.tol, self.cell.rule.max_iter)

    def task(self) -> Task:
        if isinstance(self.kind, solvers.OwnSolver):
            params = self.kind.defaults | self.cell.variant.params
            self.columns["params"] = json.dumps(params, default=str)
            task = own_task(self.cell, self.built, self.question(), self.judge)
        else:
            task = Task(self.solver(), self.judge)
        plugin = self.kind.plugin or problem_kinds.kind_of(self.cell.instance).plugin
        if plugin is None:
            return task

        def prepare() -> None:
            """The solve before may have needed another folder's modules of the same names."""
            loading.load(plugin)
            task.prepare()

        return task._replace(prepare=prepare)

    def judge(self, outcome: Outcome) -> Row:
        """Return the cell's row, judged from the returned x alone."""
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
            "order": self.built.tensor.order,
            "storage": self.built.tensor.storage,
            **{f"{COUNTER}{name}": count for name, count in outcome.counts.items()},
        }
