"""Two vectors between which the solution of a `WideSystem` provably lies, without its floor.

The floor only raises the right side. So a point above the floored system's solutions is above the
user's too. A point below is made by shaving the floor off, and is checked against b itself.
"""

import math
from typing import NamedTuple

import numpy as np

from mtensor.core.system import Point, padded, root
from mtensor.core.wide import WideSystem
from mtensor.proofs import bounds
from mtensor.validation import Array

# Heights above the floor, as exponents of two in y. The floor's own effect on y is the floor times
# a condition number, and 2^40 allows for 1e12.
_SHAVED = 40
# Above this height the floor's source is less than a row's rounding error, and needs no shaving.
FELT = 60


class Enclosure(NamedTuple):
    """below <= x* <= above, in a frame."""

    below: Array
    above: Array

    def error_bound(self, x: Array) -> float:
        """On max |x / x* - 1|."""
        if not (x.min() > 0 and self.below.min() > 0):
            return math.inf
        return bounds.distance(x, self.below, self.above)

    def norm_error_bound(self, x: Array) -> float:
        """On max |x - x*| / max x*."""
        if not self.below.any():
            return math.inf
        return bounds.widened(np.maximum(self.above - x, x - self.below).max() / self.below.max())

    def padded(self, support: Array) -> "Enclosure":
        return Enclosure(padded(self.below, support), padded(self.above, support))


def below_without_floor(system: WideSystem, x: Array) -> Array | None:
    """A point under x with A x^(l-1) <= b in every row, or None; x is one for the floored system.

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
