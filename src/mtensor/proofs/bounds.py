"""Rigorous bounds: on the error in x, and on a residual that was never computed."""

import math

import numpy as np

from mtensor.core.protocol import Breakdown, Point, System
from mtensor.linear.choice import relative_solver
from mtensor.tensors.base import UNIT_ROUNDOFF
from mtensor.validation import Array

# A bound below this is not worth more passes.
SHARP_ENOUGH = 1e-11


def predict(system: System, point: Point, x: Array) -> tuple[Point, Array] | None:
    """Enclose A x^(l-1) from a nearby point's value and Jacobian: a centre and a radius.

    With u = (x / point.x)^[l-1], the value exceeds its linearisation in y by a weighted sum of
    gaps between arithmetic and geometric means of u. Each gap is at most
    (max u - min u)^2 / (8 min u) (Cartwright and Field), and the weights add up to d y - value.
    """
    u = (x / point.x) ** system.degree
    low, high = u.min(), u.max()
    if not (high - low < 1e-3 * low and isinstance(point.jacobian, np.ndarray)):
        return None
    scale, spread = (low + high) / 2, (high - low) / low
    linear = point.value + point.jacobian @ (point.x * (u / scale - 1)) / system.degree
    magnitude = system.magnitude(point)
    # The product's own rounding is scaled down by the spread.
    terms = system.dim**system.degree + system.dim
    rounding = system.rounding(point) * (1 + spread)
    rounding += UNIT_ROUNDOFF * (4 * system.degree + 4 + terms * spread) * magnitude
    half_gap = (system.diagonal_term(point.x) - point.value + rounding) * (spread**2 / 16)
    value = scale * (linear + half_gap)
    return Point(x, value, value - system.b), scale * (half_gap + rounding)


def scaling_bound(system: System, point: Point, radius: Array) -> float:
    """If lo b <= A x^(l-1) <= hi b with lo > 0, then lo <= (x / x*)^(l-1) <= hi."""
    low = ((point.value - radius) / system.b).min()
    high = ((point.value + radius) / system.b).max()
    if not (point.x.min() > 0 and 0 < low <= high < math.inf):
        return math.inf
    root = 1 / system.degree
    return float(max(high**root - 1, 1 - low**root)) * (1 + 1e-9) + 8 * UNIT_ROUNDOFF


def error_bound(system: System, point: Point, converged: bool, wanted: float) -> float:
    """The scaling bound, sharpened by a bracket where rows of very different size spoil it."""
    bound = scaling_bound(system, point, system.rounding(point))
    if bound <= max(SHARP_ENOUGH, wanted) or not converged or not point.x.min() > 0:
        return bound
    shares = system.b / system.magnitude(point)
    if bound < math.inf and shares.max() < 10 * shares.min():
        return bound
    try:
        return min(bound, _bracket_bound(system, point))
    except Breakdown:
        return bound


def _bracket_bound(system: System, point: Point) -> float:
    """Find and verify x- and x+ with A x-^(l-1) <= b <= A x+^(l-1); x* lies between them."""
    if point.jacobian is None:
        point = system.evaluate(point.x, jacobian=True)
    solver, term = relative_solver(system, point), system.diagonal_term(point.x)
    margin = (1.1 * np.abs(point.residual) + 2 * system.rounding(point)) / term
    for _ in range(5):
        z = solver.solve(margin, 1e-6)
        if not (z.min() > 0 and z.max() < 0.9):
            break
        above, below = (system.evaluate(point.x * system.root(1 + s * z)) for s in (1, -1))
        shortfall = np.maximum(
            system.rounding(above) - above.residual, system.rounding(below) + below.residual
        )
        if shortfall.max() < 0:
            ratios = max((point.x / below.x).max(), (above.x / point.x).max())
            return float(ratios - 1) * (1 + 1e-9) + 8 * UNIT_ROUNDOFF
        margin = 1.5 * margin + 3 * np.maximum(shortfall, 0) / term
    return math.inf
