"""Pose A_l x^(l-1) + ... + A_2 x = b as a multilinear system with one more, last unknown t.

The term of order k is multiplied by (t / tau)^(l-k), and the last row says that t = tau. The lower
terms then lie off the diagonal. tau and the last diagonal entry are powers of two, so the system
is exactly the given one. The terms stay in their own storage.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from mtensor.linear.matrix import Scaled
from mtensor.tensors.base import UNIT_ROUNDOFF, Linearization, Matrix, Tensor, as_array
from mtensor.tensors.composite import CompositeTensor
from mtensor.tensors.restricted import principal
from mtensor.tensors.units import NEGLIGIBLE, InUnits, powers_in_units, relative_rounding
from mtensor.validation import Array

# The exponents of the powers of two that float64 holds in full precision.
_LEAST_EXPONENT = -1022
_MOST_EXPONENT = 1023


class HomogenizedTensor(CompositeTensor):
    """This joins the `terms`, which begin with the highest, into one tensor.

    The last row is source * (t / tau)^(l-1) = source.
    """

    storage = "polynomial"
    description = "a system with terms of lower order"

    def __init__(self, terms: Sequence[Tensor], tau: float, source: float) -> None:
        self.terms = self.parts = terms
        self.tau = tau
        self.source = source
        self.order = terms[0].order
        self.dim = terms[0].dim + 1
        self._powers_of_t = [self.order - term.order for term in terms]
        self._corner = math.ldexp(source, -(self.order - 1) * _exponent(tau))

    @classmethod
    def scaled_for(cls, terms: Sequence[Tensor], b: Array, diagonal: Array) -> "HomogenizedTensor":
        """Return it with a last row like that with the largest b / d, which widens no range.

        Since d x^(l-1) >= b, tau is at most the largest entry of x. A bound in norm on the
        solution with t is therefore one on x alone.
        """
        if not b.any():
            return cls(terms, 1.0, 1.0)
        i = (np.log2(b) - np.log2(diagonal)).argmax()
        degree = terms[0].order - 1
        corner = _exponent(diagonal[i])
        tau = max((_exponent(b[i]) - corner - 1) // degree, _LEAST_EXPONENT)
        tau = min(tau, _MOST_EXPONENT)
        source = min(max(corner + degree * tau, _LEAST_EXPONENT), _MOST_EXPONENT)
        return cls(terms, math.ldexp(1, tau), math.ldexp(1, source))

    def contract(self, x: Array) -> Array:
        parts = [Linearization(term.contract(x[:-1]), None) for term in self.terms]
        return self.combined(x, parts).value

    def linearize(self, x: Array) -> Linearization:
        return self.combined(x, [term.linearize(x[:-1]) for term in self.terms])

    def combined(self, x: Array, parts: Sequence[Linearization]) -> Linearization:
        """Return the whole's value and Jacobian at x, from those of each term."""
        ratio = x[-1] / self.tau
        degree = self.order - 1
        weights = self._weights(x)
        value = np.zeros(self.dim)
        for part, weight in zip(parts, weights, strict=True):
            value[:-1] += weight * part.value
        value[-1] = self.source * ratio**degree
        if any(part.jacobian is None for part in parts):
            return Linearization(value, None)
        column = np.zeros(self.dim)
        for part, power in zip(parts[1:], self._powers_of_t[1:], strict=True):
            column[:-1] += (power * ratio ** (power - 1) / self.tau) * part.value
        column[-1] = degree * self.source * ratio ** (degree - 1) / self.tau
        matrices = [part.jacobian for part in parts]
        return Linearization(value, _bordered(matrices, weights, column))

    def in_units(self, x: Array, exponents: Array, jacobian: bool) -> InUnits:
        """Put each weight's exponent into its term's units, and its fraction into the value."""
        degree = self.order - 1
        (fraction, exponent) = math.frexp(x[-1])
        exponent -= _exponent(self.tau)
        value, column, relative, absolute = np.zeros((4, self.dim))
        weights = [fraction**power for power in self._powers_of_t]
        matrices = []
        for term, power, weight in zip(self.terms, self._powers_of_t, weights, strict=True):
            part = term.in_units(x[:-1], exponents[:-1] - power * exponent, jacobian)
            value[:-1] += weight * part.value
            column[:-1] += (power * weight) * part.value
            relative[:-1] = np.maximum(relative[:-1], part.relative)
            absolute[:-1] += part.absolute
            if jacobian:
                matrices.append(Scaled(part.jacobian, part.rows, part.columns).multiplied_out())
        value[-1:] = powers_in_units(np.array([self._corner]), x[-1:], degree, exponents[-1:])
        column[-1] = degree * value[-1]
        ones = np.ones(self.dim)
        matrix = _bordered(matrices, weights, column) if jacobian else None
        errors = relative + self._own_rounding, 1.01 * absolute + NEGLIGIBLE
        return InUnits(value, matrix, ones, ones, *errors)

    def rounding(self, x: Array, magnitude: Array) -> Array:
        """Add the terms' bounds, each a multiple of its magnitude plus a part from x alone.

        No two terms share an entry here, so their magnitudes add up to this one.
        """
        bound = self._relative_rounding * magnitude
        zeros = np.zeros(self.dim - 1)
        for term, weight in zip(self.terms, self._weights(x), strict=True):
            bound[:-1] += (1.01 * weight) * term.rounding(x[:-1], zeros)
        return bound

    @functools.cached_property
    def _relative_rounding(self) -> Array:
        largest = np.max([relative_rounding(term) for term in self.terms], axis=0)
        return np.append(largest, 0) + self._own_rounding

    @property
    def _own_rounding(self) -> float:
        """This covers a power of t, its product, a sum for each term, and the diagonal term."""
        return 1.01 * UNIT_ROUNDOFF * (2 * self.order + 4 + len(self.terms))

    def underflow(self, x: Array) -> float:
        return len(self.terms) * super().underflow(np.append(x[:-1], x[-1] / self.tau))

    def depth(self) -> int:
        return max(int(np.max(term.depth())) for term in self.terms) + len(self.terms)

    def diagonal(self) -> Array:
        return np.append(self.terms[0].diagonal(), self._corner)

    def majorization(self) -> Matrix:
        """Return the highest term's. A lower one has a factor t, and so no a[i, j, ..., j]."""
        column = np.zeros(self.dim)
        column[-1] = self._corner
        return _bordered([self.terms[0].majorization()], [1.0], column)

    def check_entries(self) -> None:
        """Do nothing, as the terms were checked where their names are known."""

    def closure(self, support: Array) -> tuple[Array, int]:
        """Close the support under all terms, as one may open rows of another. It has t."""
        grown = support[:-1]
        passes = 0
        size = -1
        while size < grown.sum() < grown.size:
            size = int(grown.sum())
            for term in self.terms:
                grown, taken = term.closure(grown)
                passes += taken
        return np.append(grown, True), passes

    def subtensor(self, indices: Array) -> Tensor | None:
        if indices[-1] != self.dim - 1 or indices.size == 1:
            return None
        terms = [principal(term, indices[:-1]) for term in self.terms]
        return HomogenizedTensor(terms, self.tau, self.source)

    def has_driving_row(self) -> bool:
        return True

    def _weights(self, x: Array) -> list[float]:
        return [(x[-1] / self.tau) ** power for power in self._powers_of_t]


def _exponent(number: float) -> int:
    """Return the exponent of the largest power of two that is at most this number."""
    return math.frexp(number)[1] - 1


def _bordered(matrices: Sequence[Matrix], weights: Sequence[float], column: Array) -> Matrix:
    """Return the weighted sum, with a last row of zeros and then this last column.

    The first matrix is the highest term's, and has the weight 1.
    """
    n = column.size - 1
    lower = list(zip(weights[1:], matrices[1:], strict=True))
    if any(isinstance(matrix, LinearOperator) for matrix in matrices):

        def product(v: Any) -> Array:
            v = v.ravel()
            inner = sum((w * (matrix @ v[:-1]) for w, matrix in lower), matrices[0] @ v[:-1])
            return np.append(inner, 0) + v[-1] * column

        return LinearOperator((n + 1, n + 1), product, dtype=np.float64)
    if all(map(scipy.sparse.issparse, matrices)):
        total = sum((weight * matrix for weight, matrix in lower), matrices[0]).tocsr()
        parts = total.data, total.indices, np.append(total.indptr, total.indptr[-1])
        padded = scipy.sparse.csr_array(parts, shape=(n + 1, n))
        return scipy.sparse.hstack([padded, scipy.sparse.csr_array(column[:, None])], "csr")
    dense = np.zeros((n + 1, n + 1))
    dense[:n, :n] = as_array(matrices[0])
    dense[:, n] = column
    for weight, matrix in lower:
        dense[:n, :n] += weight * as_array(matrix)
    return dense
