"""Contract a tensor with each row measured in a unit of its own, which is a power of two.

Where x spans hundreds of decades, x^(l-1) does not fit float64. The terms of one row, over the
size of its diagonal term, do. Powers of two scale exactly, so the rounding bounds stay as they are.
"""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mtensor.compiled import frozen, largest, ordered_kernel, two_sum, unsigned
from mtensor.validation import Array

if TYPE_CHECKING:
    from mtensor.tensors.base import Tensor

# What one row can lose to underflow: 2^-1074 in each of up to 2^54 products.
_UNDERFLOW_EXPONENT = -1020
UNDERFLOW = 2.0**_UNDERFLOW_EXPONENT
# An error of this share of a row's unit is far below the row's rounding.
_NEGLIGIBLE_EXPONENT = -60
NEGLIGIBLE = 2.0**_NEGLIGIBLE_EXPONENT
# Powers of x and terms are kept below 2 to this power, which leaves room for their sums.
_LARGEST_EXPONENT = 900


class InUnits(NamedTuple):
    """This is a value in the rows' units. It errs by at most relative * abs(A) x^(l-1) + absolute.

    diag(rows) jacobian diag(columns) is J(x) diag(x) in the same units.
    """

    value: Array
    jacobian: Any
    rows: Array
    columns: Array
    relative: Array | float
    absolute: Array | float

    @classmethod
    def from_terms(cls, value: Array, jacobian: Any, order: int) -> "InUnits":
        # A conversion and l - 1 products for each term, 3 roundings for the sum, and room for
        # those of the diagonal term.
        ones = np.ones(value.size)
        roundings = 2 * order + 4
        return cls(value, jacobian, ones, ones, 1.01 * 2.0**-53 * roundings, NEGLIGIBLE)


def relative_rounding(tensor: "Tensor") -> Array:
    """Return the part of a tensor's rounding bound that is a multiple of abs(A) x^(l-1)."""
    return tensor.rounding(np.zeros(tensor.dim), np.ones(tensor.dim))


def powers_in_units(factors: Array, x: Array, degree: int, exponents: Array) -> Array:
    """Return factors * x^degree / 2^exponents, of which only the result need fit."""
    fractions, factor_exponents = np.frexp(factors)
    x_fractions, x_exponents = np.frexp(x)
    powers = factor_exponents + degree * x_exponents - exponents
    return np.ldexp(fractions * x_fractions**degree, powers)


def kernel_span(degree: int) -> float:
    """Return the span of x in which `by_kernels` loses nothing, if no diagonal is small.

    With the largest x at 2^top, underflow is negligible in a row whose x^degree is at least
    2^(_UNDERFLOW_EXPONENT - _NEGLIGIBLE_EXPONENT + (degree - 1) top).
    """
    top = _LARGEST_EXPONENT // degree
    return (top + _NEGLIGIBLE_EXPONENT - _UNDERFLOW_EXPONENT) // degree - 2


class _Scaling(NamedTuple):
    """This holds x times a power of two, its rows' units, and what underflow may cost each row."""

    x: Array
    exponents: Array
    underflow: Array


def _scaled_for_kernels(x: Array, exponents: Array, degree: int) -> _Scaling:
    """Scale x as a whole, as homogeneity allows, so that its largest entry is safely high."""
    x_exponent = math.frexp(largest(x))[1]
    heaviest_row = max(0, int(exponents.max()) - degree * x_exponent)
    top = (_LARGEST_EXPONENT - heaviest_row) // degree
    scaled = np.ldexp(x, top - x_exponent)
    exponents = exponents + degree * (top - x_exponent)
    # A product that underflows may still be multiplied by all factors of x but one. If a product
    # of x's own entries does, it is multiplied by an entry of A, and nothing is known.
    underflow = np.ldexp(1.0, _UNDERFLOW_EXPONENT + (degree - 1) * max(top, 0) - exponents)
    if not np.min(scaled, where=x > 0, initial=1.0) ** degree > UNDERFLOW:
        underflow = np.full(x.size, np.inf)
    return _Scaling(scaled, exponents, underflow)


def _contracted(tensor: "Tensor", scaling: _Scaling, jacobian: bool) -> InUnits:
    x, exponents, underflow = scaling
    value, matrix = tensor.linearize(x)[:2] if jacobian else (tensor.contract(x), None)
    rows = np.ldexp(1.0, -exponents)
    absolute = rows * tensor.rounding(x, np.zeros(x.size)) + underflow + NEGLIGIBLE
    return InUnits(rows * value, matrix, rows, x, relative_rounding(tensor), absolute)


def by_kernels(tensor: "Tensor", x: Array, exponents: Array, jacobian: bool) -> InUnits:
    """Contract by the ordinary kernels. The error bound tells if x spans too much for them."""
    return _contracted(tensor, _scaled_for_kernels(x, exponents, tensor.order - 1), jacobian)


def by_kernels_if_accurate(
    tensor: "Tensor", x: Array, exponents: Array, jacobian: bool
) -> InUnits | None:
    scaling = _scaled_for_kernels(x, exponents, tensor.order - 1)
    if not largest(scaling.underflow) <= NEGLIGIBLE:
        return None
    scaled = _contracted(tensor, scaling, jacobian)
    return scaled if largest(scaled.value) < np.inf else None


def by_terms(
    pointers: Array, trailing: Array, values: Array, x: Array, exponents: Array
) -> tuple[Array, Array]:
    """Return the value and each term, for nonzeros sorted by row.

    No range of x is too wide for this.
    """
    value = np.empty(exponents.size)
    terms = np.empty(values.size)
    rows = unsigned(pointers), unsigned(trailing), frozen(values)
    _multiply_out(*rows, *np.frexp(x), exponents, value, terms)
    return value, terms


def by_rows(
    rows: Iterable[tuple[Array, Array]], x: Array, exponents: Array, jacobian: bool
) -> InUnits:
    """Do what `by_terms` does for the (coords, values) of each row, with a dense Jacobian."""
    n = x.size
    order = 0
    value = np.empty(n)
    matrix = np.empty((n, n)) if jacobian else None
    for i, (coords, values) in enumerate(rows):
        order = coords.shape[1]
        trailing = np.ascontiguousarray(coords[:, 1:], np.int32)
        pointers = np.array([0, values.size], np.int32)
        value[i : i + 1], terms = by_terms(pointers, trailing, values, x, exponents[i : i + 1])
        if matrix is not None:
            matrix[i] = np.bincount(trailing.ravel(), np.repeat(terms, order - 1), n)
    return InUnits.from_terms(value, matrix, order)


@ordered_kernel
def _multiply_out(
    pointers: Array,
    trailing: Array,
    values: Array,
    fractions: Array,
    x_exponents: Array,
    units: Array,
    value: Array,
    terms: Array,
) -> None:
    """Multiply fractions and add exponents, so that nothing underflows before the end.

    A term of over 2^_LARGEST_EXPONENT units is cut down to that. The row keeps its sign, and is
    as far from solved as before.
    """
    for i in range(value.size):
        total = lost = 0.0
        for k in range(pointers[i], pointers[i + 1]):
            fraction, exponent = math.frexp(values[k])
            for mode in range(trailing.shape[1]):
                fraction *= fractions[trailing[k, mode]]
                exponent += x_exponents[trailing[k, mode]]
            terms[k] = math.ldexp(fraction, min(exponent - units[i], _LARGEST_EXPONENT))
            total, lost = two_sum(total, lost, terms[k])
        value[i] = total + lost
