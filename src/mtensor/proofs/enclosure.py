"""Prove that the solution of a `WideSystem`, without its floor, lies between two vectors.

The floor only raises the right side. So a point above the floored system's solutions is above the
user's too. A point below is made by shaving the floor off, and is checked against b itself.
"""

import math
from typing import NamedTuple

import numpy as np

from mtensor.core.system import Point, is_positive, padded, root
from mtensor.core.wide import WideSystem
from mtensor.proofs import bounds
from mtensor.validation import Array

# Heights above the floor, as exponents of two in y. The floor's own effect on y is the floor times
# a condition number, and 2^40 allows for 1e12.
_SHAVED = 40
# Above this height the floor's source is less than a row's rounding error, and needs no shaving.
FELT = 60
# The multiples of the least t that `in_norm` tries.
_WITNESS_FACTORS = (2, 1e3)


class Enclosure(NamedTuple):
    """These two vectors have below <= x* <= above, in a frame."""

    below: Array
    above: Array

    def error_bound(self, x: Array) -> float:
        """Return a bound on max |x / x* - 1|."""
        if not (x.min() > 0 and self.below.min() > 0):
            return math.inf
        return bounds.distance(x, self.below, self.above)

    def norm_error_bound(self, x: Array) -> float:
        """Return a bound on max |x - x*| / max x*."""
        if not self.below.any():
            return math.inf
        return bounds.widened(np.maximum(self.above - x, x - self.below).max() / self.below.max())

    def padded(self, support: Array) -> "Enclosure":
        return Enclosure(padded(self.below, support), padded(self.above, support))


def below_without_floor(system: WideSystem, x: Array) -> Array | None:
    """Return a point under x with A x^(l-1) <= b in every row, or None.

    x is such a point for the floored system.

    At order 2, taking a multiple of the witness from y lowers every row, and cutting y off at 0
    lowers the others further. At higher orders a large entry can magnify the floor of a small one,
    so that this fails.
    """
    heights = system.heights(x)
    if heights.min() > FELT and not system.has_floor:
        return x
    if heights.min() <= FELT:
        x = x * root(np.maximum(1 - np.exp2(_SHAVED - heights), 0), system.degree)
    return x if is_below(system, system.without_floor(x)) else None


def is_below(system: WideSystem, point: Point) -> bool:
    # Where x is 0, a row has no positive term.
    by_sign = (point.x == 0) & (system.b >= 0)
    return bool((by_sign | (point.residual < -system.rounding(point))).all())


def in_norm(system: WideSystem, x: Array) -> Enclosure | None:
    """Return the ends y +- t w for the witness w, which are good in norm only.

    They take no linear solve.

    At order 2, t A w outweighs the residual in every row. Otherwise that is only a guess, and in
    any case both ends are checked.
    """
    plain = system.plain
    witness = system.witness
    assert witness is not None
    at_witness = plain.evaluate(witness)
    point = system.without_floor(x)
    errors = system.in_users_units(x, system.worst_residual(point))
    least = (errors / (at_witness.value - plain.rounding(at_witness))).max(keepdims=True)
    for factor in _WITNESS_FACTORS:
        step = system.frame.to_scaled(witness * root(factor * least, system.degree))
        step = np.maximum(step, system.frame.floor * 2 ** (2 * FELT / system.degree))
        size = np.maximum(x, step)
        y = (x / size) ** system.degree
        t_w = (step / size) ** system.degree
        below = size * root(np.maximum(y - t_w, 0), system.degree)
        above = size * root(np.maximum(y + t_w, 0), system.degree)
        if not (is_positive(above) and below.any()):
            break
        upper = system.without_floor(above)
        is_above = (upper.residual > system.rounding(upper)).all()
        if is_above and is_below(system, system.without_floor(below)):
            return Enclosure(below, above)
    return None
