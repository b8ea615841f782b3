"""Hold a sparse K in its pattern's numbering, and answer the preconditioners' questions."""

import functools
from typing import NamedTuple

import numpy as np

from mtensor.compiled import ordered_kernel
from mtensor.linear.matrix import Scaled
from mtensor.linear.pattern import Pattern, Rows
from mtensor.validation import Array

# Rows or columns whose sums fall below 0 by less than this share of the diagonal still make a
# matrix that the preconditioners can treat as diagonally dominant.
_NEARLY_DOMINANT = 1e-3


class Balance(NamedTuple):
    """This holds weights for the rows, and how far the weighted columns still sum to below 0."""

    weights: Array
    deficit: float


class Assembled:
    def __init__(self, pattern: Pattern, scaled: Scaled) -> None:
        self.pattern = pattern
        self.scaled = scaled
        self.rows = pattern.assemble(scaled)

    @functools.cached_property
    def row_sums(self) -> Array:
        return self.rows.times(np.ones(self.pattern.dim))

    def may_be_given_up(self) -> bool:
        """Say whether K may be indefinite, and the caller can do without its solution."""
        if self.scaled.is_m_matrix or self.scaled.must_solve:
            return False
        if self.row_sums.min() > -_NEARLY_DOMINANT:
            return False
        return not self.balance.deficit < _NEARLY_DOMINANT

    @functools.cached_property
    def balance(self) -> Balance:
        """This is the best of three scalings of the rows at making the columns dominant.

        Undoing K's own scaling does that for a system that was symmetric, and leaving it does for
        one whose rows the user had scaled.
        """
        pattern = self.pattern
        scaled = self.scaled
        used = scaled.rows != 0
        columns = np.where(used, scaled.columns, 1)
        symmetric = np.abs(columns / np.where(used, scaled.rows, 1))
        unscaled = symmetric / columns
        options = pattern.renumbered(symmetric), pattern.renumbered(unscaled), np.ones(pattern.dim)
        deficits = [_column_deficit(self.rows, weights) for weights in options]
        best = options[int(np.argmin(deficits))]
        return Balance(best / best.max(), min(deficits))


@ordered_kernel
def _column_deficit(matrix: Rows, weights: Array) -> float:
    """Return how far the columns' sums fall below 0, relative to the diagonal."""
    pointers, indices, diagonal, data = matrix
    sums = np.zeros(weights.size)
    total = 0.0
    for i in range(weights.size):
        for k in range(pointers[i], pointers[i + 1]):
            sums[indices[k]] += weights[i] * data[k]
    for i in range(weights.size):
        total += max(-sums[i], 0.0) / abs(weights[i] * data[diagonal[i]])
    return total if total == total else np.inf
