"""Build a multigrid hierarchy by PyAMG's Ruge-Stueben coarsening, within a budget.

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
# It never takes more than this, which is some seconds.
_MOST_WORK = 2**33
# One product may have so many terms, or its indices would not fit 32 bits.
_MOST_TERMS = 2e9
# Interpolating may take so many terms for each entry of the matrix.
_TERMS_AN_ENTRY = 8
# Without the second pass of the coarsening, convection slows the cycle fivefold. In 3-D it mostly
# adds fill, which shows as more than so many paths of two links for each entry.
_PATHS_AN_ENTRY = 17
# A level that keeps this share of its unknowns has rows with no strong link, and is the last.
_SLOWEST_COARSENING = 0.9


class _Level(NamedTuple):
    matrix: Rows
    inverse: Array
    # The interpolation from the next level, as a CSR matrix.
    pointers: Array
    indices: Array
    data: Array


@ordered_kernel
def _descend(level: _Level, r: Array, coarse: Array) -> Array:
    """Sweep forward by Gauss-Seidel from 0, and add the restricted residual to `coarse`."""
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
    matrix = Rows(A.indptr.view(np.uint32), A.indices.view(np.uint32), diagonal, A.data)
    inverse = 1 / A.data[diagonal]
    return _Level(matrix, inverse, P.indptr.view(np.uint32), P.indices.view(np.uint32), P.data)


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
    """Return a V-cycle for K, built on diag(weights) K, or None where that would cost too much."""
    n = weights.size
    data = matrix.data * np.repeat(weights, np.diff(matrix.pointers))
    parts = (data, matrix.indices.view(np.int32), matrix.pointers.view(np.int32))
    A = scipy.sparse.csr_array(parts, shape=(n, n))
    levels: list[_Level] = []
    sizes = [n]
    work_left = min(_BUDGET * A.nnz, _MOST_WORK)
    second_pass = True
    while A.shape[0] > _COARSEST:
        # Coarsening walks all paths of two links, and hubs make those countless.
        paths = _flops(A, A)
        work_left -= paths
        if work_left < 0 or not np.isfinite(A.data).all():
            return None
        second_pass &= paths < _PATHS_AN_ENTRY * data.size
        P = _interpolation(A, second_pass)
        P.data[~np.isfinite(P.data)] = 0
        level = _level(A, P)
        interpolating = _flops(A, P)
        if level is None or interpolating > min(work_left, _TERMS_AN_ENTRY * A.nnz, _MOST_TERMS):
            return None
        levels.append(level)
        sizes.append(P.shape[1])
        if not 0 < P.shape[1] < _SLOWEST_COARSENING * A.shape[0]:
            return _cycle(levels, sizes, np.zeros_like, weights)
        R = P.T.tocsr()
        product = A @ P
        restricting = _flops(R, product)
        work_left -= interpolating + restricting
        if work_left < 0 or restricting > _MOST_TERMS:
            return None
        A = R @ product
        A.sort_indices()
    diagonal = A.diagonal()
    coarsest = dense.factor(Scaled(A.toarray(), 1 / diagonal, np.ones(A.shape[0])))
    return _cycle(levels, sizes, lambda r: coarsest.solve(r / diagonal), weights)


def _cycle(levels: list[_Level], sizes: list[int], coarsest: Product, weights: Array) -> Product:
    def apply(r: Array) -> Array:
        r = weights * r
        stack = []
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
