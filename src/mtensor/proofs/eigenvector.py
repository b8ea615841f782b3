"""A bound on the positive eigenvector."""

import math

import numpy as np

from mtensor.core.eigen import EigenSystem, Ratios
from mtensor.core.system import Breakdown, Point
from mtensor.proofs import bounds
from mtensor.tensors.base import UNIT_ROUNDOFF
from mtensor.validation import Array


def vector_bound(system: EigenSystem, point: Point, anchor: Point) -> float:
    """A bound on max |x / x* - 1|, both summing to 1. `anchor` is an evaluated point nearby.

    Scale x* to agree with x in one entry. If x+ has that entry too, and ratios above the
    eigenvalue in all other rows, then x* <= x+: where x* / x+ had a maximum above 1, the ratio of
    x* would be at least that of x+. Likewise x- <= x*.
    """
    if system.dim == 1:
        return 0.0
    centre, radius = ratios = system.ratios(point)
    (low, high), held = ratios.interval, int(point.x.argmax())
    try:
        anchor = system.linearized(anchor)
        solver, sizes = system.shifted(anchor, low, held)
    except Breakdown:
        return math.inf

    def ratios_at(x: Array) -> Ratios:
        return system.ratios(bounds.predict(system, anchor, x) or system.evaluate(x))

    margin = 1.2 * np.maximum(high - centre, centre - low) + 2 * radius
    for _ in range(4):
        target = margin / sizes
        z = solver.solve(np.where(np.arange(system.dim) == held, 0, target), 0.1 * target)
        z[held] = 0
        if not (z.min() >= 0 and z.max() < 0.5):
            break
        below, above = (point.x * system.root(1 + side * z) for side in (-1, 1))
        under, over = ratios_at(below), ratios_at(above)
        lack = np.maximum(under.centre + under.radius - low, high - over.centre + over.radius)
        lack[held] = -1
        if lack.max() < 0:
            # Dividing both vectors by their sums at most squares the ratio between them.
            spread = bounds.distance(point.x, below, above)
            return bounds.widened(spread * (2 + spread) + 4 * UNIT_ROUNDOFF)
        margin = 1.5 * margin + 3 * np.maximum(lack, 0)
    return math.inf
