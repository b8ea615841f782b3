"""The iteration tensor T = I - C A of a splitting is seen through A, without a copy.

An index is *pure* if its trailing entries are all equal, and else *mixed*. T's pure entries are
the matrix I - C M, with M the majorization matrix of A. Its mixed entries are -C times A's.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse

from mtensor.errors import UnsupportedError
from mtensor.tensors.base import UNIT_ROUNDOFF, Linearization, Matrix, Tensor, as_array
from mtensor.tensors.units import UNDERFLOW
from mtensor.validation import Array

# The unfolding of A is gone through in about so many parts, so that only one is ever held.
_PARTS = 32


def _without_noise(values: Array, noise: Array | float) -> Array:
    """Set to 0 what is within the noise, so that what cancels leaves T's pattern alone."""
    return np.where(np.abs(values) <= noise + UNDERFLOW, 0.0, values)


class IterationTensor(Tensor):
    """A is a Z-tensor. `noise` bounds the error of each entry of C, also within a product."""

    storage = "iteration"

    def __init__(self, A: Tensor, C: Array, noise: Array) -> None:
        self.order = A.order
        self.dim = A.dim
        self._A = A
        self._C = _without_noise(C, noise)
        self._noise = noise
        self._signed_rows = np.flatnonzero((self._C < 0).any(axis=1))
        self._M = as_array(A.majorization())
        self._pure = _without_noise(np.eye(A.dim) - C @ self._M, noise @ np.abs(self._M))

    def negative_entry(self) -> tuple[Array, float] | None:
        """Return the index and the value of an entry that is negative beyond rounding, if any."""
        i, j = np.unravel_index(self._pure.argmin(), self._pure.shape)
        if self._pure[i, j] < 0:
            return np.array([i] + [j] * (self.order - 1)), self._pure[i, j]
        # A's mixed entries are <= 0, so only a row of C with a negative entry can do harm.
        rows = self._signed_rows
        if not rows.size or self.order == 2:
            return None
        C = self._C[rows]
        noise = self._noise[rows]
        for trailing, columns in _unfolding(self._A):
            entries = _without_noise(-(C @ columns), noise @ abs(columns))
            entries[:, (trailing == trailing[:, :1]).all(axis=1)] = 0
            i, j = np.unravel_index(entries.argmin(), entries.shape)
            if entries[i, j] < 0:
                return np.insert(trailing[j], 0, rows[i]), entries[i, j]
        return None

    def contract(self, x: Array) -> Array:
        return self._value(x, self._A.contract(x))

    def linearize(self, x: Array) -> Linearization:
        value, jacobian, _ = self._A.linearize(x)
        jacobian = as_array(jacobian)
        slopes = (self.order - 1) * x ** (self.order - 2)
        pure = self._M * slopes
        roundings = np.max(self._A.depth()) + 4 * self.order
        sizes = np.abs(jacobian) + np.abs(pure)
        mixed = _without_noise(pure - jacobian, 2 * roundings * UNIT_ROUNDOFF * sizes)
        noise = self._noise @ np.abs(mixed) if self._signed_rows.size else 0.0
        mixed = _without_noise(self._C @ mixed, noise)
        return Linearization(self._value(x, value), self._pure * slopes + np.maximum(mixed, 0))

    def _value(self, x: Array, value: Array) -> Array:
        y = x ** (self.order - 1)
        mixed = _without_noise(self._M @ y - value, self._error_of_A(x, np.abs(value)))
        return self._pure @ y + np.maximum(self._C @ mixed, 0)

    def _error_of_A(self, x: Array, value: Array | float = 0.0) -> Array:
        """Bound the errors of A x^(l-1) and of M x^[l-1] together."""
        return 2 * self._A.rounding(x, 2 * np.abs(self._M) @ x ** (self.order - 1) + value)

    def rounding(self, x: Array, magnitude: Array) -> Array:
        return super().rounding(x, magnitude) + np.abs(self._C) @ self._error_of_A(x)

    def depth(self) -> int:
        return 2 * self.dim

    def needs_blas_threads(self) -> bool:
        return True

    def diagonal(self) -> Array:
        return self._pure.diagonal().copy()

    def majorization(self) -> Array:
        return self._pure.copy()

    def check_nonnegative(self) -> None:
        """Do nothing, as `negative_entry` has settled it."""

    def nonzeros(self) -> Iterator[tuple[Array, Array]]:
        raise UnsupportedError("an iteration tensor does not list its entries")


def _unfolding(A: Tensor) -> Iterator[tuple[Array, Matrix]]:
    """Yield groups of columns of the n x n^(l-1) unfolding, after their trailing indices."""
    n = A.dim
    if A.storage == "dense":
        others = np.indices((n,) * (A.order - 2)).reshape(A.order - 2, -1).T
        for j in range(n):
            yield np.insert(others, 0, j, axis=1), A.to_dense()[:, j].reshape(n, -1).astype(float)
        return
    for part in range(min(n, _PARTS)):
        blocks = []
        for coords, values in A.nonzeros():
            kept = coords[:, 1] % _PARTS == part
            blocks.append((coords[kept], values[kept]))
        coords, values = map(np.concatenate, zip(*blocks, strict=True))
        trailing, columns = np.unique(coords[:, 1:], axis=0, return_inverse=True)
        if values.size:
            places = coords[:, 0], columns.ravel()
            yield trailing, scipy.sparse.csc_array((values, places), shape=(n, len(trailing)))
