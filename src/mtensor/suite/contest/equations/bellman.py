"""The Bellman equation of the controlled diffusion, whose first action is the subject."""

from mtensor.core.solution import Solution
from mtensor.equations.bellman import solve_bellman
from mtensor.gallery import controlled_diffusion
from mtensor.suite.contest.equations.min_form import MinForm
from mtensor.tensors import Tensor
from mtensor.validation import Array


class Bellman(MinForm):
    is_projected, ours, classical = False, "bellman", "value-iteration"

    def actions(self) -> list[tuple[Tensor, Array]]:
        return list(zip(*controlled_diffusion(self.subject.tensor.dim - 1), strict=True))

    def solve(self) -> Solution:
        return solve_bellman([s.tensor for s in self.systems], [s.b for s in self.systems])
