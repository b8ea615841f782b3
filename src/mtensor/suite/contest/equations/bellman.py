"""Solve and judge the Bellman equation of a problem's actions."""

from typing import Any

from mtensor.core.solution import Solution
from mtensor.equations.bellman import solve_bellman
from mtensor.suite.contest.equations.min_form import MinForm
from mtensor.suite.contest.solvers.answers import Question


class Bellman(MinForm):
    is_projected = False

    def question(self) -> Question:
        tensors, sides = map(list, zip(*self.actions(), strict=True))
        return super().question()._replace(A=tensors, b=sides)

    def solve(self, method: Any = "auto", **options: Any) -> Solution:
        sense = "max" if self.cell.equation == "bellman-max" else "min"
        tensors, sides = zip(*self.actions(), strict=True)
        return solve_bellman(tensors, sides, sense, method, x0=self.built.problem.x0, **options)
