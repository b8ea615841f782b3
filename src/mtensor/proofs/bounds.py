"""Prove bounds on the error in x, and on a value that was never computed.

Write F(y) for A x^(l-1) as a function of y = x^[l-1]. It is convex and homogeneous of degree 1,
and F_i falls as any y_j, j != i, rises.
"""

import math
from typing import NamedTuple

import numpy as np

from mtensor.compiled import largest, ordered_kernel
from mtensor.core.system import Breakdown, Point, System, root
from mtensor.core.tangent import tangent_solver
from mtensor.tensors.base import UNIT_ROUNDOFF
from mtensor.validation import Array

# A bound below this is not worth more passes.
SHARP_ENOUGH = 1e-11
# Over a wider spread of u, the enclosure in `predict` is too wide for any usual tolerance.
_PREDICTED_SPREAD = 1e-3
# A bracket is seldom sharper than the scaling bound unless the worst row errs so much more than
# most.
_UNEVEN_ROWS = 10
# A single exact row that drives the others is an exception. There any bound above this tries one.
_POOR = 1e-8
# A row that errs by under this share of the worst may be such a row, as a boundary value is.
_EXACT_ROW = 1e-6
# An end so near to its centre is checked without a pass, where the Jacobian is dense.
_NARROW = 1e-9
# A bracket's margin is widened so often.
_BRACKET_TRIES = 5
# It may take this share of y at most, so that the lower end stays positive.
_WIDEST_BRACKET = 0.9


def widened(bound: float) -> float:
    """Return the bound with room for the few roundings in its own formula."""
    return float(bound) * (1 + 1e-9) + 8 * UNIT_ROUNDOFF


def predict(system: System, point: Point, x: Array) -> Point | None:
    """Enclose A x^(l-1) from a nearby point's value and dense Jacobian.

    With u = (x / point.x)^[l-1], the value differs from its linearisation in y by a weighted sum
    of gaps between arithmetic and geometric means of u. Each gap is at most
    (max u - min u)^2 / (8 min u) (Cartwright and Field), and the weights add up to d y - value.
    """
    if (product := system.dense_product(point)) is None:
        return None
    move, value, radius = np.empty((3, x.size))
    scale, spread = relative_move(point.x, x, system.degree, move)
    if spread == math.inf:
        return None
    rounding = system.rounding(point) + system.underflow(x) / scale
    term = system.diagonal_term(point.x)
    enclose(point.value, term, rounding, product(move), system.degree, scale, spread, value, radius)
    return system.point_near(point, x, value, radius)


@ordered_kernel
def relative_move(old: Array, x: Array, degree: int, move: Array) -> tuple[float, float]:
    """Fill `move` with u / scale - 1. Return the scale and spread of u, or inf if too wide."""
    low = np.inf
    high = 0.0
    for i in range(x.size):
        move[i] = (x[i] / old[i]) ** float(degree)
        if not (x[i] > 0 and move[i] > 0):
            return np.inf, np.inf
        low = move[i] if move[i] < low else low
        high = move[i] if move[i] > high else high
    scale = (low + high) / 2
    spread = (high - low) / low
    for i in range(x.size):
        move[i] = move[i] / scale - 1
    return (scale, spread) if spread < _PREDICTED_SPREAD else (np.inf, np.inf)


@ordered_kernel
def enclose(
    value: Array,
    term: Array,
    rounding: Array,
    change: Array,
    degree: int,
    scale: float,
    spread: float,
    centre: Array,
    radius: Array,
) -> None:
    """Fill `centre` and `radius`. `change` is J (x move), and `rounding` the error of `value`."""
    # An entry of J sums at most a row of A, in any order. The spread scales down that error.
    terms = float(value.size) ** float(degree) + value.size + 2 * degree
    local_roundoff = UNIT_ROUNDOFF * (4 * degree + 8 + terms * spread)
    half_gap = spread * spread / 16
    for i in range(value.size):
        weights = term[i] - value[i]
        error = rounding[i] * (1 + 2 * spread) + local_roundoff * (abs(term[i]) + abs(weights))
        centre[i] = scale * (value[i] + change[i] / degree + half_gap * weights)
        radius[i] = scale * (half_gap * abs(weights) + error)


def scaling_bound(system: System, point: Point, radius: Array) -> float:
    """Return the bound from this: lo b <= A x^(l-1) <= hi b gives lo <= y / y* <= hi.

    That needs b > 0 and lo > 0.
    Where y / y* has its maximum t, y <= t y* gives F_i(y) >= t b_i. Likewise at its minimum.
    """
    low, high = ratios(point.x, point.value, radius, system.b)
    return bound_from_ratios(low, high, system.degree)


def bound_from_ratios(low: float, high: float, degree: int) -> float:
    if not 0 < low <= high < math.inf:
        return math.inf
    if degree == 2:  # the usual case, without the cost of an array
        low = math.sqrt(low)
        high = math.sqrt(high)
    else:
        low, high = root(np.array([low, high]), degree).tolist()
    return widened(max(high - 1, 1 - low))


@ordered_kernel
def ratios(x: Array, value: Array, radius: Array, b: Array) -> tuple[float, float]:
    """Return lo and hi with lo b <= A x^(l-1) <= hi b, or 0 and inf unless all is positive."""
    low = np.inf
    high = 0.0
    for i in range(x.size):
        if not (x[i] > 0 and b[i] > 0 and value[i] > radius[i]):
            return 0.0, np.inf
        least = (value[i] - radius[i]) / b[i]
        most = (value[i] + radius[i]) / b[i]
        low = least if least < low else low
        high = most if most > high else high
    return low, high


def error_bound(system: System, point: Point, converged: bool, wanted: float) -> float:
    """Return the scaling bound, or a bracket's where rows of very different size spoil that."""
    rounding = system.rounding(point)
    bound = scaling_bound(system, point, rounding)
    if bound <= max(SHARP_ENOUGH, wanted) or not converged or not point.x.min() > 0:
        return bound
    shares = (np.abs(point.residual) + rounding) / system.b
    quarter = system.dim // 4
    is_even = shares.max() < _UNEVEN_ROWS * np.partition(shares, quarter)[quarter]
    is_driven = system.tensor.has_driving_row() or shares.min() < _EXACT_ROW * shares.max()
    is_poor = bound == math.inf or (is_driven and bound >= _POOR)
    if is_even and not is_poor:
        return bound
    ends = bracket(system, point)
    return bound if ends is None else min(bound, distance(point.x, ends.below.x, ends.above.x))


def distance(x: Array, below: Array, above: Array) -> float:
    """Return the bound on x, if the solution lies between two positive vectors."""
    return widened(max((x / below).max(), (above / x).max(), (x / above).max()) - 1)


class Bracket(NamedTuple):
    below: Point
    above: Point


def bracket_margin(system: System, point: Point) -> Array:
    """Return how far each row must move: past its residual and the rounding at both points."""
    return 1.1 * np.abs(point.residual) + 2 * system.rounding(point)


def bracket(system: System, point: Point) -> Bracket | None:
    """Return verified points y- < y+ around a positive point, with F(y-) < b < F(y+).

    The maximal solution y* lies between them, for b of any sign. Jacobi's iteration rises from
    y- to a solution. If y* <= y+ failed, some z on the segment from y- to y* would have z <= y+
    and z_i = y+_i; then F_i(z) >= F_i(y+) > b_i, but by convexity F(z) <= b.
    """
    try:
        point = system.linearized(point)
        solver = tangent_solver(system, point)
        term = system.diagonal_term(point.x)
    except Breakdown:
        return None
    margin = bracket_margin(system, point) / term
    for _ in range(_BRACKET_TRIES):
        # To first order, y (1 +- z) moves each row by its margin.
        z = solver.solve(margin, 0.1 * margin)
        if not (z.min() > 0 and z.max() < _WIDEST_BRACKET):
            break
        below, below_lacks = _end(system, point, point.x * system.root(1 - z), -1)
        above, above_lacks = _end(system, point, point.x * system.root(1 + z), 1)
        shortfall = np.maximum(below_lacks, above_lacks)
        if shortfall.max() < 0:
            return Bracket(below, above)
        margin = 1.5 * margin + 3 * np.maximum(shortfall, 0)
    return None


def _end(system: System, centre: Point, x: Array, sign: int) -> tuple[Point, Array]:
    """Return the point, and how far each residual is from having this sign, in diagonal terms."""
    # A prediction's own error is of the order of the square of the step, and must not matter.
    is_narrow = largest(x / centre.x - 1) < _NARROW
    end = predict(system, centre, x) if is_narrow else None
    end = end or system.evaluate(x)
    return end, (system.rounding(end) - sign * end.residual) / system.diagonal_term(x)
