"""Algebraic multigrid: PyAMG's Ruge-Stueben coarsening, a level at a time and within a budget.

The cycle is our own. From a zero start, a sweep and its residual read the matrix only once.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from mtensor.compiled import ordered_kernel
from mtensor.linear import dense
from mtensor.linear.matrix import Product, Scaled
from mtensor.linear.pattern import Rows
from mtensor.validation import Array

_COARSEST = 120
# The work of all set-up, in multiples of the matrix's entries.
_BUDGET = 300


class _Level(NamedTuple):
    matrix: Rows
    inverse: Array
    # The interpolation from the next level, as a CSR matrix.
    pointers: Array
    indices: Array
    data: Array


@ordered_kernel
def _descend(level: _Level, r: Array, coarse: Array) -> Array:
    """A forward Gauss-Seidel sweep from 0; adds its restricted residual to `coarse`."""
    pointers, indices, diagonal, data = level.matrix
    v = np.empty(r.size)
    for i in range(r.size):
        total = r[i]
        for k in range(pointers[i], diagonal[i]):
            total -= data[k] * v[indices[k]]
        v[i] = total * level.inverse[i]
    for i in range(r.size):
        total = 0.0
        for q in range(np.uint64(diagonal[i] + 1), np.uint64(pointers[i + 1])):
            total -= data[q] * v[indices[q]]
        for k in range(level.pointers[i], level.pointers[i + 1]):
            coarse[level.indices[k]] += level.data[k] * total
    return v


@ordered_kernel
def _ascend(level: _Level, r: Array, coarse: Array, v: Array) -> None:
    """Add the interpolated correction, and sweep backward."""
    pointers, indices, _, data = level.matrix
    for i in range(r.size):
        total = v[i]
        for k in range(level.pointers[i], level.pointers[i + 1]):
            total += level.data[k] * coarse[level.indices[k]]
        v[i] = total
    for i in range(r.size - 1, -1, -1):
        total = r[i]
        for k in range(pointers[i], pointers[i + 1]):
            total -= data[k] * v[indices[k]]
        v[i] += total * level.inverse[i]


def _level(A: Any, P: Any) -> _Level | None:
    rows = np.repeat(np.arange(A.shape[0], dtype=np.int32), np.diff(A.indptr))
    diagonal = np.flatnonzero(A.indices == rows).astype(np.uint32)
    if diagonal.size < A.shape[0] or not A.data[diagonal].min() > 0:
        return None
    a, b, c, d = (v.view(np.uint32) for v in (A.indptr, A.indices, P.indptr, P.indices))
    return _Level(Rows(a, b, diagonal, A.data), 1 / A.data[diagonal], c, d, P.data)


def _interpolation(A: Any, second_pass: bool) -> Any:
    # The import takes longer than most solves.
    from pyamg.classical import interpolate, split
    from pyamg.strength import classical_strength_of_connection

    strong = classical_strength_of_connection(A, theta=0.25, norm="min")
    coarse = split.RS(strong, second_pass=second_pass)
    return interpolate.direct_interpolation(A, strong, coarse)


def _flops(left: Any, right: Any) -> int:
    return int(np.diff(right.indptr)[left.indices].sum(dtype=np.int64))


def hierarchy(matrix: Rows, weights: Array) -> Product | None:
    """A V-cycle for K, built on diag(weights) K; None where that would cost too much."""
    n, data = weights.size, matrix.data * np.repeat(weights, np.diff(matrix.pointers))
    parts = (data, matrix.indices.view(np.int32), matrix.pointers.view(np.int32))
    A = scipy.sparse.csr_array(parts, shape=(n, n))
    levels: list[_Level] = []
    left, second_pass = min(_BUDGET * A.nnz, 2**33), True
    while A.shape[0] > _COARSEST:
        # Coarsening walks all paths of two links, and hubs make those countless.
        paths = _flops(A, A)
        if (left := left - paths) < 0 or not np.isfinite(A.data).all():
            return None
        # Without the second pass, convection slows the cycle fivefold. In 3-D it mostly adds fill.
        second_pass &= paths < 17 * data.size
        P = _interpolation(A, second_pass)
        P.data[~np.isfinite(P.data)] = 0
        if (level := _level(A, P)) is None or (cost := _flops(A, P)) > min(left, 8 * A.nnz, 2e9):
            return None
        levels.append(level)
        if not 0 < P.shape[1] < 0.9 * A.shape[0]:
            # Rows with no strong link need no coarser level.
            sizes = [*(made.inverse.size for made in levels), P.shape[1]]
            return _cycle(levels, sizes, np.zeros_like, weights)
        R, product = P.T.tocsr(), A @ P
        if (left := left - cost - (cost := _flops(R, product))) < 0 or cost > 2e9:
            return None
        A = R @ product
        A.sort_indices()
    coarsest = dense.factor(Scaled(A.toarray(), 1 / A.diagonal(), np.ones(A.shape[0])))
    sizes, diagonal = [*(made.inverse.size for made in levels), A.shape[0]], A.diagonal()
    return _cycle(levels, sizes, lambda r: coarsest.solve(r / diagonal), weights)


def _cycle(levels: list[_Level], sizes: list[int], coarsest: Product, weights: Array) -> Product:
    def apply(r: Array) -> Array:
        r, stack = weights * r, []
        for level, size in zip(levels, sizes[1:], strict=True):
            coarse = np.zeros(size)
            stack.append((level, r, _descend(level, r, coarse)))
            r = coarse
        coarse = coarsest(r)
        for level, r, v in reversed(stack):
            _ascend(level, r, coarse, v)
            coarse = v
        return coarse

    return apply
