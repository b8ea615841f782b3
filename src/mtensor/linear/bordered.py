"""Solve with a sparse matrix whose last unknown is alone in its row, but enters many others.

Such a hub would make a mesh look like a network. It is solved for first, and moved to the right.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mtensor.linear.matrix import LinearSolver, Scaled, Singular
from mtensor.validation import Array


class Border(NamedTuple):
    """This holds K without its last row and column, and that column."""

    inner: Scaled
    column: Array


def split(matrix: Scaled) -> Border | None:
    """Return the border if the last unknown is in more rows than a mesh has nodes on a side."""
    jacobian = matrix.jacobian
    last = jacobian.shape[0] - 1
    if (jacobian.indices[jacobian.indptr[last] :] != last).any():
        return None
    if np.count_nonzero(jacobian.indices == last) <= math.sqrt(last):
        return None
    column = matrix.times(np.eye(1, last + 1, last)[0])
    if column[-1] == 0:
        raise Singular
    shift = matrix.shift[:-1] if isinstance(matrix.shift, np.ndarray) else matrix.shift
    inner = Scaled(
        jacobian[:-1, :-1],
        matrix.rows[:-1],
        matrix.columns[:-1],
        shift,
        matrix.is_m_matrix,
        matrix.must_solve,
    )
    return Border(inner, column)


class Bordered(LinearSolver):
    """This solves with K through a solver for the border's inner matrix."""

    def __init__(self, inner: LinearSolver, border: Border) -> None:
        self._inner = inner
        self._column = border.column
        self.is_direct = inner.is_direct

    def solve(self, rhs: Array, goal: float | Array = 0.0) -> Array:
        return self._by(self._inner.solve, rhs, goal)

    def solve_finely(self, rhs: Array, goal: Array) -> Array:
        return self._by(self._inner.solve_finely, rhs, goal)

    def _by(self, solve: Callable[..., Array], rhs: Array, goal: float | Array) -> Array:
        last = rhs[-1] / self._column[-1]
        if isinstance(goal, np.ndarray):
            goal = goal[:-1]
        others = solve(rhs[:-1] - last * self._column[:-1], goal)
        self.reached = self._inner.reached
        return np.append(others, last)
