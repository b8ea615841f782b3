"""The complementarity problem of the subject's tensor, with q = -b."""

import numpy as np

from mtensor.core.solution import Solution
from mtensor.equations.complementarity import solve_complementarity
from mtensor.suite.contest.equations.min_form import MinForm
from mtensor.tensors import Tensor
from mtensor.validation import Array


class Complementarity(MinForm):
    is_projected, ours, classical = True, "complementarity", "projected-jacobi"

    def actions(self) -> list[tuple[Tensor, Array]]:
        """With b >= 0 it would be a plain system, so such a subject gets a q of either sign."""
        b = self.subject.problem.b
        if b.min() >= 0:
            b = -np.random.default_rng(0).standard_normal(b.size)
        return [(self.subject.tensor, b)]

    def solve(self) -> Solution:
        return solve_complementarity(self.subject.tensor, -self.systems[0].b)
