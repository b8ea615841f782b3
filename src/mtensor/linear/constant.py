"""Reuse the factors of a Jacobian that never changes, as at order 2, for each scaling of it."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mtensor.compiled import extremes, largest
from mtensor.linear.matrix import Factors, LinearSolver, Scaled, Singular
from mtensor.validation import Array

# A rescaled right side must stay above this. Its solution then has no subnormal entries to lose.
_LEAST_ENTRY = 2.0**-960


class ConstantFactors:
    """With K0 = R0 J C0 factored, K = R J C has the inverse (C0 / C) K0^-1 (R0 / R).

    Elimination on an M-matrix rounds alike in every such scaling, so no accuracy is lost.
    """

    def __init__(self, matrix: Scaled, solver: LinearSolver) -> None:
        # A copy, since the Jacobian of an `Operator` is the user's own array.
        self._entries = [part.copy() for part in _parts(matrix.jacobian)]
        self._rows = matrix.rows
        self._columns = matrix.columns
        self._solver = solver

    def fits(self, matrix: Scaled) -> bool:
        parts = _parts(matrix.jacobian)
        return len(parts) == len(self._entries) and all(map(np.array_equal, parts, self._entries))

    def solver(self, matrix: Scaled, factor_anew: Callable[[], LinearSolver]) -> LinearSolver:
        """Return a solver for this scaling.

        `factor_anew` serves a right side that the change of scale would take out of range.
        """
        before = self._rows / matrix.rows
        after = self._columns / matrix.columns
        low, high = extremes(before)
        centre = math.sqrt(low) * math.sqrt(high) if low > 0 else math.nan
        before = before / centre
        after = after * centre
        factor_anew = functools.cache(factor_anew)

        def substitute(rhs: Array) -> Array:
            scaled = before * rhs
            if np.count_nonzero(np.abs(scaled) > _LEAST_ENTRY) == np.count_nonzero(rhs):
                solution = after * self._solver.solve(scaled)
                if largest(solution) < math.inf:
                    return solution
            try:
                return factor_anew().solve(rhs)
            except Singular:
                return np.full(rhs.size, np.nan)

        return Factors(substitute)


def _parts(jacobian: Any) -> list[Array]:
    if isinstance(jacobian, np.ndarray):
        return [jacobian]
    return [jacobian.data, jacobian.indices, jacobian.indptr]
