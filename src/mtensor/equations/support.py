"""Find rows in the support of the least solution x* of a complementarity problem.

The system has b = -q. The functions give a point below x* or a part of its support, or show that
no row is missing.
"""

import functools
import math

import numpy as np
import scipy.sparse

from mtensor.core.system import Point, System, root
from mtensor.errors import UnsupportedError
from mtensor.linear.matrix import Scaled, Singular
from mtensor.tensors.base import UNIT_ROUNDOFF, Matrix
from mtensor.tensors.units import UNDERFLOW, relative_rounding
from mtensor.validation import Array

# A new x is shrunk by this factor, for the roundings in its power, quotient, sum and root.
_SHRUNK = 1 - 16 * UNIT_ROUNDOFF
# The penalty rho grows fourfold at a time, up to 10 times the diagonal.
_PENALTY_GROWTH = 4
_LAST_PENALTY = 10
# One solve for each rho is too few to settle where v < 0.
_SOLVES_PER_PENALTY = 2
# An iterative solver may leave this share of the right side while it places the penalty.
_ROUGH_GOAL = 1e-3
# It may leave this share in the point itself.
_FINE_GOAL = 1e-8


def closed(system: System, support: Array) -> Array:
    """Add the rows with q = 0 that the support reaches. Any term at all makes their w negative."""
    allowed = support | (system.b == 0)
    if np.array_equal(allowed, support):
        return support
    grown, passes = system.restricted(allowed).tensor.closure(support[allowed])
    system.work.reads += passes
    support = support.copy()
    support[allowed] = grown
    return support


def holds_outside(system: System, point: Point, support: Array) -> bool:
    """Say whether w >= 0 is shown outside `support`, which holds all rows with q < 0."""
    unsure = ~support & ~(point.residual > system.rounding(point))
    # A row that the support does not reach has w = q.
    return not (unsure.any() and (unsure & system.tensor.reached(support)).any())


def patience(system: System) -> int:
    """Return how many sweeps may pass without growth. They cost a small part of a solve."""
    return 2 + math.isqrt(system.dim) // 16 if system.tensor.has_cheap_passes() else 1


def swept(system: System, x: Array, support: Array, most: int) -> tuple[Array, bool]:
    """Take projected Jacobi steps from a point below x*, less their rounding error.

    That map is monotone and fixes x*, so they stay below. They end once they have stopped adding
    rows to `support`; the flag says that they had not. Entries whose powers underflow are left 0.
    """
    x = np.where(x**system.degree > 4 * UNDERFLOW, x, 0.0)
    idle = 0
    added = np.count_nonzero(x[~support])
    for _ in range(most):
        point = system.evaluate(x) if x.any() else system.point(x, x)
        lack = system.b - point.value - 4 * system.rounding(point)
        y = x**system.degree + lack / system.diagonal
        rising = (lack > 0) & (y > 8 * UNDERFLOW) & (y < math.inf)
        x = np.where(rising, np.maximum(x, _SHRUNK * root(y, system.degree)), x)
        before = added
        added = np.count_nonzero(x[~support])
        idle = 0 if added > before else idle + 1
        if idle >= patience(system):
            return x, False
    return x, idle < most


class Penalty:
    """This finds a point below x* in O(log n) linear solves, however deep its support is.

    The majorization matrix M has M y >= A x^(l-1), so any y >= 0 with M y <= b on its support lies
    below x*^[l-1]. For any diagonal P >= 0, the positive part of v = (M + P)^-1 b is such a y.
    P is put where v < 0, and grows until v is nearly 0 there.
    """

    def __init__(self, system: System) -> None:
        self._system = system

    @functools.cached_property
    def _matrix(self) -> Matrix | None:
        """This is M, or None if that is unknown, is a user's word, or links no rows."""
        if not self._system.tensor.vouches_for_jacobian():
            return None
        try:
            matrix = self._system.majorization()
        except UnsupportedError:
            return None
        return matrix if (matrix != 0).sum() > self._system.dim else None

    @property
    def is_cheap(self) -> bool:
        return scipy.sparse.issparse(self._matrix)

    def point(self) -> Array:
        """Return the point, or 0 if none is found."""
        system = self._system
        try:
            y = None if self._matrix is None else self._below()
        except Singular:
            y = None
        if y is None or not y.max() < math.inf:
            return np.zeros(system.dim)
        return _SHRUNK * root(np.where(y > UNDERFLOW, y, 0.0), system.degree)

    def _below(self) -> Array | None:
        system = self._system
        assert system.witness is not None
        rhs = system.b / system.diagonal
        weights = system.witness**system.degree
        # The first penalty is about the least eigenvalue of M, over its diagonal.
        penalty = max((weights / self._solve(0.0, weights)).min(), UNIT_ROUNDOFF)
        v = self._solve(0.0, rhs)
        shift: Array = np.zeros(system.dim)
        while penalty < _PENALTY_GROWTH * _LAST_PENALTY:
            for _ in range(_SOLVES_PER_PENALTY):
                shift = penalty * (v < 0)
                v = self._solve(shift, rhs)
            penalty *= _PENALTY_GROWTH
        # At order 2 there is one solution, so a row taken by mistake cannot lead to another.
        if system.degree == 1:
            return np.maximum(self._solve(shift, rhs, _FINE_GOAL), 0)
        margin = 4 * self._error(np.abs(v), rhs) + 2 * _FINE_GOAL * np.abs(rhs).max()
        y = np.maximum(self._solve(shift, rhs - margin, _FINE_GOAL), 0)
        holds = self._scaled(0.0).times(y) + self._error(y, rhs) <= rhs
        return y if (holds | (y == 0)).all() else None

    def _error(self, y: Array, rhs: Array) -> Array:
        """Bound the rounding in (M y - b) / d for y >= 0, with that of M's own entries."""
        matrix: Matrix = self._matrix
        lengths = np.asarray((matrix != 0).sum(axis=1))
        share = relative_rounding(self._system.tensor) + (lengths + 4) * 1.01 * UNIT_ROUNDOFF
        underflow = UNDERFLOW * (1 + 1 / self._system.diagonal)
        return share * (2 * y - self._scaled(0.0).times(y) + np.abs(rhs)) + underflow

    def _scaled(self, shift: Array | float) -> Scaled:
        diagonal = self._system.diagonal
        return Scaled(self._matrix, 1 / diagonal, np.ones(diagonal.size), shift, is_m_matrix=True)

    def _solve(self, shift: Array | float, rhs: Array, goal: float = _ROUGH_GOAL) -> Array:
        solver = self._system.work.solver(self._scaled(shift))
        return solver.solve(rhs, goal * np.abs(rhs).max())
