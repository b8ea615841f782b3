"""Solve and judge the complementarity problem of a problem's tensor, with q = -b."""

from typing import Any

import numpy as np

from mtensor.core.solution import Solution
from mtensor.equations.complementarity import solve_complementarity
from mtensor.suite.contest.equations.min_form import MinForm
from mtensor.tensors import Tensor
from mtensor.validation import Array


class Complementarity(MinForm):
    is_projected = True

    def actions(self) -> list[tuple[Tensor, Array]]:
        """The speed targets borrow the tensors of plain systems, which get a q of either sign."""
        b = self.built.problem.b
        if self.cell.instance.equation != self.cell.equation and b.min() >= 0:
            b = -np.random.default_rng(0).standard_normal(b.size)
        return [(self.built.tensor, b)]

    def solve(self, method: Any = "auto", **options: Any) -> Solution:
        return solve_complementarity(self.built.tensor, -self.systems[0].b, method, **options)
