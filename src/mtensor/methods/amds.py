"""AMDS-POWER is a method that the paper compares with, but does not state."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.sparse.linalg import LinearOperator

from mtensor.core.protocol import Method, Point, Steps, System, span
from mtensor.errors import UnsupportedError
from mtensor.linear.choice import FORMED_DIM
from mtensor.linear.matrix import Scaled
from mtensor.tensors.base import Matrix, as_array
from mtensor.validation import Array, number

# An iterative solve may leave this share of its right side.
_LINEAR_TOLERANCE = 1e-10


@dataclass(frozen=True)
class AMDSPower(Method):
    """Euler steps on a dynamical system, with a formula identified from the published results.

    On the row-scaled system, let e be the residual, and W the tensor contracted with x in every
    trailing mode but the last. The step is x - beta (W^-1 + W^T) f(e), where
    f(e) = tanh(1.5 e) / tanh(1.5) + e^3 / 2 in each entry.
    """

    name = "amds-power"
    latex_name = "AMDS-POWER"
    needs_partial_contraction = True
    grid: ClassVar = {"beta": span(0.1, 0.5, 0.02)}
    beta: float = 0.3

    def __post_init__(self) -> None:
        number(self.beta, "beta", 0, 10)

    def steps(self, system: System, point: Point) -> Steps:
        rows = 1 / system.diagonal
        ones = np.ones(system.dim)
        while True:
            if point.partial is None:
                point = system.evaluate_partly(point.x)
            M = _with_transpose(point.partial, system)
            e = rows * point.residual
            f = np.tanh(1.5 * e) / np.tanh(1.5) + e**3 / 2
            solver = system.solver(Scaled(M, rows, ones))
            inverse_part: Array = solver.solve(f, _LINEAR_TOLERANCE * np.abs(f).max())
            point = yield point.x - self.beta * (inverse_part + M.T @ (rows * f))


def _with_transpose(M: Matrix, system: System) -> Matrix:
    """Return M, which is formed at a pass for each column if it has only the products M v."""
    if not isinstance(M, LinearOperator):
        return M
    try:
        M.rmatvec(np.zeros(system.dim))
    except NotImplementedError:
        if system.dim > FORMED_DIM:
            raise UnsupportedError(
                "amds-power needs products with the transposed Jacobian, which this storage form "
                f"gives only up to n = {FORMED_DIM}"
            ) from None
        system.work.products += system.dim
        return as_array(M)
    return M
