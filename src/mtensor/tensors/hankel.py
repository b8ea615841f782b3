"""A Hankel plus diagonal tensor is contracted by convolution."""

import copy
import functools
import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.linalg
from scipy.linalg.blas import dnrm2
from scipy.sparse.linalg import LinearOperator

from mtensor.errors import InputError, UnsupportedError
from mtensor.tensors.base import (
    UNIT_ROUNDOFF,
    Linearization,
    Tensor,
    check_block,
    check_nonnegative_block,
    trailing_indices,
)
from mtensor.tensors.fourier import Transform
from mtensor.tensors.units import InUnits
from mtensor.validation import Array, integer, real_array, require_memory, vector

# Up to here direct sums are about as fast as the FFT, and accurate in every entry.
_DIRECT_DIM = 256
# Up to here a full n x n matrix is formed if a method needs it. It then takes half a gigabyte.
_MATRIX_DIM = 8192
# Where every row must be accurate, direct sums are taken without trying the FFT up to so many
# products for each mode.
_CHEAP_SUMS = 2e7
# Above this they are refused, since a pass would take some seconds.
_MOST_SUMS = 1e10
# The Jacobian is then a matrix up to here, since an LU gets all of its small entries at once.
_FORMED_DIM = 2048
# The FFT serves if its error in each row is below this share of the row's diagonal term.
_GOOD_ENOUGH = 1e-10


class HankelTensor(Tensor):
    """This is the tensor a[i, j, k, ...] = h[i + j + k + ...], plus a diagonal.

    Parameters
    ----------
    h : array_like
        Its order * (dim - 1) + 1 distinct entries.
    shift : float or array_like
        What is added to the diagonal.
    order : int
        The number of indices.

    Examples
    --------
    >>> import mtensor
    >>> mtensor.HankelTensor([-1, -2, -3, -4], shift=20, order=3).apply([1, 1])
    array([12.,  8.])
    """

    storage = "hankel"
    _is_entrywise = False

    def __init__(self, h: Any, shift: Any, order: int) -> None:
        self.order = integer(order, "order", 2)
        size = real_array(h, "h").size
        if size == 0 or (size - 1) % self.order:
            raise InputError(f"h has {size} entries, but needs {order} * (dim - 1) + 1")
        self.dim = (size - 1) // self.order + 1
        self.h = vector(h, "h", size)
        shift = real_array(shift, "shift")
        self.shift = vector(shift if shift.ndim else np.full(self.dim, shift), "shift", self.dim)

    def depth(self) -> int:
        """Return that of the direct sums, in which BLAS adds n terms a mode in any order."""
        return (self.order - 1) * (self.dim + 1) + 4

    def has_cheap_passes(self) -> bool:
        return True

    def contract(self, x: Array) -> Array:
        degree = self.order - 1
        return self._correlate(self.h, x, degree) + self.shift * x**degree

    def linearize(self, x: Array) -> Linearization:
        n = self.dim
        degree = self.order - 1
        diagonal = degree * self.shift * x ** (degree - 1)
        # The Jacobian is the Hankel matrix of g, plus a diagonal.
        g = degree * self._correlate(self.h, x, degree - 1)
        if self._is_direct and n <= _FORMED_DIM:
            jacobian = scipy.linalg.hankel(g[:n], g[n - 1 :])
            jacobian.flat[:: n + 1] += diagonal
        else:
            hankel_product = self._matrix_product(g)

            def product(v: Array) -> Array:
                return hankel_product(v.ravel()) + diagonal * v.ravel()

            jacobian = LinearOperator((n, n), product, product, dtype=np.float64)
        return Linearization(jacobian @ x / degree, jacobian)

    def _matrix_product(self, g: Array) -> Callable[[Array], Array]:
        if self._is_direct:
            return lambda v: _direct_sums(g, v)
        transform = self._matrix_transform
        spectrum = transform.forward(g)
        return lambda v: transform.correlate(spectrum, v, 1)[: self.dim]

    @property
    def _is_direct(self) -> bool:
        return self._is_entrywise or self.dim <= _DIRECT_DIM

    @functools.cached_property
    def _direct_cost(self) -> int:
        """This counts the products of direct sums. Zeros at the ends of h cost nothing."""
        first, last = _nonzero_range(self.h)
        longest = min(last, last - first + (self.order - 2) * self.dim)
        return max(min(longest, self.h.size - first), 1) * min(self.dim, last)

    def entrywise(self) -> "HankelTensor | None":
        if self._is_direct or self._direct_cost > _MOST_SUMS:
            return None
        twin = copy.copy(self)
        twin._is_entrywise = True
        return twin

    def in_units(self, x: Array, exponents: Array, jacobian: bool) -> InUnits:
        direct = self.entrywise()
        if direct is None or self._direct_cost > _CHEAP_SUMS:
            by_fft = super().in_units(x, exponents, jacobian)
            if direct is None or np.max(by_fft.absolute) <= _GOOD_ENOUGH:
                return by_fft
        return direct.in_units(x, exponents, jacobian)

    def diagonal(self) -> Array:
        return self.h[:: self.order] + self.shift

    def majorization(self) -> Array:
        if self.dim > _MATRIX_DIM:
            raise UnsupportedError(
                f"this method needs the majorization matrix, which for {self} is full "
                f"and is formed only up to dimension {_MATRIX_DIM}; use auto or jacobi-raa"
            )
        index = np.arange(self.dim)
        matrix = self.h[index[:, None] + (self.order - 1) * index]
        matrix[index, index] += self.shift
        return matrix

    def nonzeros(self) -> Iterator[tuple[Array, Array]]:
        require_memory(8 * self.dim**self.order, f"listing the entries of {self}")
        trailing = trailing_indices(self.order, self.dim)
        sums = trailing.sum(axis=1)
        for i in range(self.dim):
            values = self.h[i + sums]
            values[(trailing == i).all(axis=1)] += self.shift[i]
            yield np.insert(trailing[values != 0], 0, i, axis=1), values[values != 0]

    def rounding(self, x: Array, magnitude: Array) -> Array:
        # The diagonal is the sum of two stored terms, which may cancel.
        magnitude = magnitude + 2 * np.abs(self.h[:: self.order] * x ** (self.order - 1))
        if self._is_direct:
            return super().rounding(x, magnitude)
        # A transform errs by e in the 2-norm (Higham, Accuracy and Stability, Theorem 24.2, with
        # room for the twiddles), and in each entry by e times the 1-norm of its input. By Cauchy
        # and Schwarz, each of the at most l + 3 transformed factors then adds e * norms.
        e = 10 * UNIT_ROUNDOFF * math.log2(self._transform.length)
        norms = dnrm2(self.h) * dnrm2(x) * np.abs(x).sum() ** (self.order - 2)
        return (self.order + 3) * e * norms + 4 * self.order * UNIT_ROUNDOFF * magnitude

    def has_no_positive_sum(self, support: Array) -> bool:
        """Decide it in fractions, by counting how often each entry of h enters a row."""
        if self.dim > _DIRECT_DIM:
            return False
        counts = np.ones(1, object)
        for _ in range(self.order - 1):
            counts = np.convolve(counts, support.astype(int).astype(object))
        h = np.array([Fraction(entry) for entry in self.h])
        return all(
            h[i : i + counts.size] @ counts + Fraction(self.shift[i]) <= 0
            for i in np.flatnonzero(support)
        )

    def check_entries(self) -> None:
        check_block(*self._first_off_diagonal(self.h > 0))

    def check_nonnegative(self) -> None:
        check_nonnegative_block(*self._first_off_diagonal(self.h < 0))
        diagonal = np.broadcast_to(np.arange(self.dim)[:, None], (self.dim, self.order))
        check_nonnegative_block(diagonal, self.diagonal())

    def _first_off_diagonal(self, wanted: Array) -> tuple[Array, Array]:
        # Only the first and the last of h stand on the diagonal alone.
        totals = np.flatnonzero(wanted[1:-1])[:1] + 1
        lowest = totals[:, None] - (self.dim - 1) * np.arange(self.order)
        return np.clip(lowest, 0, self.dim - 1), self.h[totals]

    def coupling(self, support: Array | None = None) -> Any:
        n = self.dim
        reach = self.h != 0
        x = np.ones(n) if support is None else support
        for _ in range(self.order - 2):
            reach = self._correlate(reach * 1.0, x, 1) > 0.5
        if reach[1:-1].all() or n > _MATRIX_DIM:
            return self.ring(support)
        return scipy.linalg.hankel(reach[:n], reach[n - 1 :])

    def reached(self, support: Array) -> Array:
        # Counts in place of values, a mode at a time, so that FFT noise rounds away.
        pattern = self.h != 0
        for _ in range(self.order - 1):
            pattern = self._correlate(pattern * 1.0, support * 1.0, 1) > 0.5
        return pattern

    @functools.cached_property
    def _transform(self) -> Transform:
        # Cyclic correlation at this length wraps only into entries that are not used.
        return Transform(self.h.size)

    @functools.cached_property
    def _matrix_transform(self) -> Transform:
        return Transform(2 * self.dim - 1)

    @functools.cached_property
    def _spectrum(self) -> Array:
        return self._transform.forward(self.h)

    def _correlate(self, h: Array, x: Array, times: int) -> Array:
        """Contract `times` modes of the Hankel tensor of h with x; what is left is Hankel."""
        if self._is_direct or times == 0:
            for _ in range(times):
                h = np.correlate(h, x) if self.dim <= _DIRECT_DIM else _direct_sums(h, x)
            return h
        spectrum = self._spectrum if h is self.h else self._transform.forward(h)
        return self._transform.correlate(spectrum, x, times)[: h.size - times * (self.dim - 1)]


def _nonzero_range(h: Array) -> tuple[int, int]:
    nonzero = np.flatnonzero(h)
    return (int(nonzero[0]), int(nonzero[-1]) + 1) if nonzero.size else (0, 1)


def _direct_sums(h: Array, x: Array) -> Array:
    """Return the sum of h[i + j] x[j] for each i, without the zeros at the ends of h."""
    (first, last) = _nonzero_range(h)
    sums = np.zeros(h.size - x.size + 1)
    if last - first >= sums.size:
        return np.correlate(h, x)
    # Entry k of the full correlation is row first + k - (x.size - 1); later x meet no nonzero.
    x = x[:last]
    full = np.correlate(h[first:last], x, "full")
    offset = first - (x.size - 1)
    start = max(offset, 0)
    stop = min(offset + full.size, sums.size)
    sums[start:stop] = full[start - offset : stop - offset]
    return sums
