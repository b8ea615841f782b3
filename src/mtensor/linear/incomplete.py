"""Precondition a network's matrix by incomplete LU, with the constant vector deflated."""

import numpy as np

from mtensor.compiled import ordered_kernel
from mtensor.linear.matrix import Product
from mtensor.linear.pattern import Rows
from mtensor.validation import Array

# A component is deflated if its rows sum to less than this share of their diagonals,
_NEARLY_SINGULAR = 1e-2
# and if this share of those sums is left after their signs have cancelled.
_LEAST_UNCANCELLED = 0.01


@ordered_kernel
def _inverse_pivots(matrix: Rows) -> Array:
    """Return 1 / D, where (D + L) D^-1 (D + U) has the matrix's diagonal. On a tree it is exact."""
    pointers, indices, diagonal, data = matrix
    inverse = np.empty(diagonal.size)
    cursor = diagonal.copy()
    for i in range(diagonal.size):
        pivot = data[diagonal[i]]
        for k in range(pointers[i], diagonal[i]):
            j = indices[k]
            while cursor[j] + 1 < pointers[j + 1] and indices[cursor[j]] < i:
                cursor[j] += 1
            if indices[cursor[j]] == i:
                pivot -= data[k] * data[cursor[j]] * inverse[j]
        # Only a matrix that is no M-matrix has such a pivot.
        if not pivot > 0:
            pivot = data[diagonal[i]] if data[diagonal[i]] else 1.0
        inverse[i] = 1 / pivot
    return inverse


@ordered_kernel
def _apply(
    matrix: Rows, inverse: Array, components: Array, sums: Array, test: Array, r: Array
) -> Array:
    pointers, indices, diagonal, data = matrix
    v = np.empty(r.size)
    for c in range(components.size - 1):
        start = components[c]
        stop = components[c + 1]
        level = 0.0
        for i in range(start, stop):
            level += test[i] * r[i]
        for i in range(start, stop):
            total = r[i] - level * sums[i]
            for k in range(pointers[i], diagonal[i]):
                total -= data[k] * v[indices[k]]
            v[i] = total * inverse[i]
        for i in range(stop - 1, start - 1, -1):
            total = 0.0
            for q in range(np.uint64(diagonal[i] + 1), np.uint64(pointers[i + 1])):
                total += data[q] * v[indices[q]]
            v[i] -= total * inverse[i]
        for i in range(start, stop):
            v[i] += level
    return v


def preconditioner(matrix: Rows, components: Array, sums: Array, weights: Array) -> Product:
    """Return it for K. `sums` is K e, and `weights` is near the left vector that K nearly annuls.

    A component whose rows nearly sum to 0 has one tiny eigenvalue, with a vector near e. Solving
    for the multiple of e apart moves that eigenvalue to 1.
    """
    starts = components[:-1]
    signed = np.add.reduceat(weights * sums, starts)
    size = np.add.reduceat(weights * abs(sums), starts)
    whole = np.add.reduceat(weights, starts)
    deflated = (signed > _LEAST_UNCANCELLED * size) & (signed < _NEARLY_SINGULAR * whole)
    gains = np.divide(1, signed, out=np.zeros_like(signed), where=deflated)
    test = weights * np.repeat(gains, np.diff(components))
    inverse = _inverse_pivots(matrix)
    return lambda r: _apply(matrix, inverse, components, sums, test, r)
