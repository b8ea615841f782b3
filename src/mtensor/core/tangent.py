"""Solve linear systems with the tangent K of y -> A x^(l-1), for `System.tangent`."""

import numpy as np

from mtensor.core.system import Point, System
from mtensor.linear.matrix import LinearSolver
from mtensor.validation import Array

# A solver that works in norm sees nothing of rows that are scaled down by much more than 2^33,
# which is 1e10.
_WIDEST_SCALE_EXPONENT = 33


def tangent_solver(
    system: System, point: Point, shift: float | Array = 0.0, must_solve: bool = False
) -> LinearSolver:
    """Return a solver for K + diag(shift). It raises `Breakdown` if that is singular."""
    matrix = system.tangent(point)._replace(shift=shift, must_solve=must_solve)
    return system.solver(matrix, _dominant_scale(system, point.x))


def _dominant_scale(system: System, x: Array) -> Array | None:
    """Return the scale of a witness, in which K is diagonally dominant also where b < 0."""
    if system.witness is None or system.b.min() >= 0:
        return None
    exponents = system.degree * (np.log2(system.witness) - np.log2(x))
    return np.exp2(np.minimum(exponents - exponents.min(), _WIDEST_SCALE_EXPONENT))
