"""Prove a bound on the error of the positive eigenvector."""

import math

import numpy as np

from mtensor.core.eigen import EigenSystem, Ratios
from mtensor.core.system import Breakdown, Point
from mtensor.proofs import bounds
from mtensor.tensors.base import UNIT_ROUNDOFF
from mtensor.validation import Array

# The margin between the two ends is widened so often.
_TRIES = 4
# An end may differ from y by this share. Beyond it the bound would say nothing.
_WIDEST = 0.5


def vector_bound(system: EigenSystem, point: Point, anchor: Point) -> float:
    """Return a bound on max |x / x* - 1|, where both sum to 1.

    `anchor` is an evaluated point nearby.

    Scale x* to agree with x in one entry. If x+ has that entry too, and ratios above the
    eigenvalue in all other rows, then x* <= x+: where x* / x+ had a maximum above 1, the ratio of
    x* would be at least that of x+. Likewise x- <= x*.
    """
    if system.dim == 1:
        return 0.0
    ratios = system.ratios(point)
    centre, radius = ratios
    low, high = ratios.interval
    held = int(point.x.argmax())
    try:
        anchor = system.linearized(anchor)
        solver, sizes = system.shifted(anchor, low, held)
    except Breakdown:
        return math.inf

    def ratios_at(x: Array) -> Ratios:
        return system.ratios(bounds.predict(system, anchor, x) or system.evaluate(x))

    margin = 1.2 * np.maximum(high - centre, centre - low) + 2 * radius
    for _ in range(_TRIES):
        target = margin / sizes
        z = solver.solve(np.where(np.arange(system.dim) == held, 0, target), 0.1 * target)
        z[held] = 0
        if not (z.min() >= 0 and z.max() < _WIDEST):
            break
        below = point.x * system.root(1 - z)
        above = point.x * system.root(1 + z)
        under = ratios_at(below)
        over = ratios_at(above)
        lack = np.maximum(under.centre + under.radius - low, high - over.centre + over.radius)
        lack[held] = -1
        if lack.max() < 0:
            # Dividing both vectors by their sums at most squares the ratio between them.
            spread = bounds.distance(point.x, below, above)
            return bounds.widened(spread * (2 + spread) + 4 * UNIT_ROUNDOFF)
        margin = 1.5 * margin + 3 * np.maximum(lack, 0)
    return math.inf
