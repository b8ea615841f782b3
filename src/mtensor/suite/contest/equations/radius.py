"""Find and judge the spectral radius of the nonnegative tensor behind a problem."""

from typing import Any

import numpy as np

from mtensor.core.solution import Status
from mtensor.equations.spectral import spectral_radius
from mtensor.suite.contest.built_problem import BuiltProblem
from mtensor.suite.contest.equations.base import Equation, Solver
from mtensor.suite.contest.outcome import Outcome
from mtensor.suite.experiment.cells import Cell
from mtensor.tensors import as_tensor
from mtensor.validation import Array, choice

# The solvers are asked for the rule's tolerance. The judge allows so many times that, as its own
# pass rounds differently.
_ALLOWANCE = 2


def nonnegative_part(built: BuiltProblem) -> Any:
    """Return a Laplacian's hypergraph, or a dense tensor's |entries| with a small diagonal."""
    if hasattr(built.tensor, "hypergraph"):
        return built.tensor.hypergraph
    B = np.abs(built.tensor.to_dense())
    np.fill_diagonal(B, 0.5)
    return as_tensor(B)


class Radius(Equation):
    def __init__(self, cell: Cell, built: BuiltProblem) -> None:
        super().__init__(cell, built)
        self._B = nonnegative_part(built)
        self.tol = _ALLOWANCE * cell.rule.tol

    def solver(self) -> Solver:
        name = choice(self.cell.method, "method", ("spectral-radius", "power-method"))
        if name == "power-method":
            return self._power_method
        return lambda: Outcome.of(spectral_radius(self._B, tol=self.cell.rule.tol))

    def residual(self, x: Array) -> float:
        """The radius lies between the least and the largest of these quotients."""
        return _spread(self._B.contract(x) / x ** (self._B.order - 1))

    def _power_method(self) -> Outcome:
        """Run Ng, Qi and Zhou's method on our kernel, with no check of signs and no bound."""
        B = self._B
        rule = self.cell.rule
        y = np.ones(self._B.dim)
        for passes in range(1, rule.max_iter + 1):
            x = y ** (1 / (B.order - 1))
            value = B.contract(x)
            if _spread(value / y) <= rule.tol:
                return Outcome(x, Status.CONVERGED, passes)
            y = value / value.max()
        return Outcome(x, Status.MAX_ITER, passes)


def _spread(quotients: Array) -> float:
    return float(np.ptp(quotients) / quotients.max())
