"""Solve with a dense matrix by LAPACK's LU."""

import numpy as np
from scipy.linalg import lapack

from mtensor.compiled import kernel
from mtensor.linear.matrix import Factors, Scaled, Singular
from mtensor.validation import Array


@kernel
def _scaled(matrix: Array, rows: Array, columns: Array) -> Array:
    scaled = np.empty(matrix.shape)
    for i in range(rows.size):
        for j in range(columns.size):
            scaled[i, j] = matrix[i, j] * columns[j] * rows[i]
    return scaled


def factor(matrix: Scaled) -> Factors:
    """Return the factors of K, by factoring its transpose.

    Where K is a diagonally dominant M-matrix no rows are then swapped, and even the tiny entries
    of a solution keep their sign and their digits.
    """
    scaled = _scaled(np.ascontiguousarray(matrix.jacobian), matrix.rows, matrix.columns)
    if isinstance(matrix.shift, np.ndarray) or matrix.shift:
        scaled.reshape(-1)[:: len(scaled) + 1] += matrix.shift
    factors, pivots, failed = lapack.dgetrf(scaled.T, True)
    if failed:
        raise Singular
    return Factors(lambda rhs: lapack.dgetrs(factors, pivots, rhs, 1)[0])
