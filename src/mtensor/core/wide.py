"""A `WideSystem` has a solution that may span more decades than float64 does.

Three devices keep every number in range, and none of them rounds.

- x is held times one power of two, so that entries too small for float64 can still be computed.
- Each row of a point is divided by a power of two near its diagonal term d x^(l-1).
- Rows with b >= 0 get at least the source that would hold x at a floor, far below the least
  float64. That keeps x positive and only raises the solution.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from mtensor.core.system import TINY, Point, System
from mtensor.linear.matrix import Scaled
from mtensor.tensors.base import UNIT_ROUNDOFF, Matrix
from mtensor.validation import Array

# Exponents of two. The held x lies between these, a little inside the normal range of float64.
_HIGHEST = 1000
_LOWEST = -1020
# The floor in the user's units, where the range allows. The least float64 is 2^-1074.
_FLOOR = -1200
# The held floor is then 2^-1000. Even a tiny x stays this far above its floor.
_HEADROOM = 200
# A row's value is cut off at this many units. It is then as far from solved as ever.
LARGEST_VALUE = 2.0**900


class Frame(NamedTuple):
    """The held x is the user's times 2^shift. It is above `floor`, and should be under 2^top."""

    shift: int
    top: int
    floor: Array

    @classmethod
    def below(cls, witness: Array, top: int, span: float) -> "Frame":
        """Return the frame for a user's x under 2^top, in storage that can take a range of 2^span.

        The floor is a multiple of the witness, and so follows the units of each unknown.
        """
        shift = min(_HIGHEST - top, max(_HEADROOM, -top))
        level = int(max(min(_FLOOR, top - _HEADROOM), top - span))
        floor = np.ldexp(witness, level + shift - math.frexp(witness.max())[1])
        return cls(shift, top + shift, np.maximum(floor, 2.0**_LOWEST))

    def on(self, support: Array) -> "Frame":
        return self._replace(floor=self.floor[support])

    def to_scaled(self, x: Array) -> Array:
        return np.ldexp(x, self.shift)

    def to_original(self, x: Array) -> Array:
        return np.ldexp(x, -self.shift)


class _Numbers(NamedTuple):
    """These are the numbers fractions * 2^exponents, which need not fit float64."""

    fractions: Array
    exponents: Array

    @classmethod
    def term(cls, diagonal: "_Numbers", x: Array, degree: int) -> "_Numbers":
        """Return d x^degree."""
        fractions, exponents = np.frexp(x)
        fractions, rest = np.frexp(diagonal.fractions * fractions**degree)
        return cls(fractions, diagonal.exponents + degree * exponents + rest)

    def where(self, mask: Array, other: "_Numbers") -> "_Numbers":
        """Return these numbers, but those of `other` on the mask."""
        return _Numbers(
            np.where(mask, other.fractions, self.fractions),
            np.where(mask, other.exponents, self.exponents),
        )

    def in_units(self, exponents: Array) -> Array:
        return np.ldexp(self.fractions, self.exponents - exponents)


class _Rows(NamedTuple):
    """At x, row i has the unit 2^units[i]. `term` and `source` are in those units."""

    x: Array
    units: Array
    term: Array
    source: Array


class WideSystem(System):
    """This is the system `plain` in a frame.

    Its points hold x in the frame, and rows in their units.

    A point's `jacobian` is the `Scaled` matrix J(x) diag(x), in the same units.
    """

    def __init__(self, plain: System, frame: Frame) -> None:
        super().__init__(
            plain.tensor, plain.b, plain.diagonal, plain.accuracy, plain.work, plain.witness
        )
        self.plain = plain
        self.frame = frame
        self._diagonal = _Numbers(*np.frexp(self.diagonal))
        fractions, exponents = np.frexp(self.b)
        self._b = _Numbers(fractions, exponents + self.degree * frame.shift)
        least = _Numbers.term(self._diagonal, frame.floor, self.degree)
        self._floored = (self.b >= 0) & (self._b.in_units(least.exponents) < least.fractions)
        self._source = self._b.where(self._floored, least)
        self._last: _Rows | None = None

    @classmethod
    def framed(cls, plain: System, known: Point | None = None) -> Self:
        """Return the system in a frame that holds its solutions.

        If `known` is at the witness, that saves a pass.
        """
        witness = plain.witness
        assert witness is not None
        point = known if known is not None and known.x is witness else plain.evaluate(witness)
        top = _witness_exponent(plain, point) + math.frexp(witness.max())[1]
        return cls(plain, Frame.below(witness, top, plain.tensor.span()))

    def restricted(self, support: Array) -> "WideSystem":
        return WideSystem(self.plain.restricted(support), self.frame.on(support))

    def upper_start(self) -> Array:
        """Return the witness, at the top of the frame.

        Newton's step is the same from any multiple.
        """
        assert self.witness is not None
        exponent = self.frame.top - math.frexp(self.witness.max())[1]
        return np.maximum(np.ldexp(self.witness, exponent), self.frame.floor)

    @property
    def has_floor(self) -> bool:
        """This says whether the floor has changed the right side."""
        return bool(self._floored.any())

    def heights(self, x: Array) -> Array:
        """Return log2 of x^(l-1) over the floor's."""
        return self.degree * (np.log2(x) - np.log2(self.frame.floor))

    def evaluate(self, x: Array, jacobian: bool = False) -> Point:
        self.work.reads += 1
        rows = self._rows(x)
        scaled = self.tensor.in_units(x, rows.units, jacobian)
        value = np.clip(scaled.value, -LARGEST_VALUE, LARGEST_VALUE)
        radius = scaled.relative * (rows.term + np.abs(rows.term - value)) + scaled.absolute
        matrix = Scaled(scaled.jacobian, scaled.rows, scaled.columns) if jacobian else None
        return self.point(x, value, matrix, radius)

    def point(
        self, x: Array, value: Array, jacobian: Matrix = None, radius: Array | None = None
    ) -> Point:
        return Point(x, value, value - self.source(x), jacobian, radius)

    def point_near(self, point: Point, x: Array, value: Array, radius: Array) -> Point:
        change = self._rows(point.x).units - self._rows(x).units
        return self.point(x, np.ldexp(value, change), None, np.ldexp(radius, change))

    def dense_product(self, point: Point) -> Callable[[Array], Array] | None:
        is_dense = point.jacobian is not None and isinstance(point.jacobian.jacobian, np.ndarray)
        return point.jacobian.times if is_dense and self.tensor.vouches_for_jacobian() else None

    def underflow(self, x: Array) -> float:
        return 0.0  # a point's radius covers it, in the units of its rows

    def without_floor(self, x: Array) -> Point:
        """Return the point x of the user's own system, whose right side is b."""
        point = self.evaluate(x)
        return point._replace(residual=point.value - self._b.in_units(self._rows(x).units))

    def diagonal_term(self, x: Array) -> Array:
        return self._rows(x).term

    def source(self, x: Array) -> Array:
        """Return the right side, with the floor, in the units of the point x."""
        return self._rows(x).source

    def row_sizes(self, x: Array, residual: Array) -> Array:
        rows = self._rows(x)
        return np.clip(np.abs(np.where(self._floored, rows.term, rows.source)), TINY, LARGEST_VALUE)

    def in_users_units(self, x: Array, residual: Array) -> Array:
        return np.ldexp(residual, self._rows(x).units - self.degree * self.frame.shift)

    def tangent(self, point: Point) -> Scaled:
        term = self.diagonal_term(point.x)
        matrix = point.jacobian
        # At order 2, K is similar to A. Otherwise its rows sum to value / term, which is >= 0
        # above a solution with b >= 0, up to the error of the last step.
        is_m_matrix = self.degree == 1 or bool((point.value > -(UNIT_ROUNDOFF**0.5) * term).all())
        rows = matrix.rows / (self.degree * term)
        return matrix._replace(rows=rows, is_m_matrix=is_m_matrix, is_constant=self.degree == 1)

    def lifted_target(self, x: Array, top: int) -> tuple[Array, int]:
        """Return source / (d x^(l-1)) times 2^((l-1) lift), and the lift.

        That brings its largest entry near 2^top.
        """
        rows = self._rows(x)
        lift = (top - int((self._source.exponents - rows.units).max())) // self.degree
        return self._source.in_units(rows.units - self.degree * lift) / rows.term, lift

    def _rows(self, x: Array) -> _Rows:
        """Return the rows' units at x.

        The last answer is kept, as one point is asked about often.
        """
        if self._last is None or self._last.x is not x:
            term = _Numbers.term(self._diagonal, x, self.degree)
            units = term.exponents
            source = self._source
            if not x.all():
                # A row with x = 0 has no floor. Its unit is b, or else its term at the largest x.
                largest = self._diagonal.exponents + self.degree * math.frexp(x.max())[1]
                units = np.where(x > 0, units, np.where(self.b != 0, self._b.exponents, largest))
                source = source.where(x == 0, self._b)
            self._last = _Rows(x, units, term.fractions, source.in_units(units))
        return self._last


def _witness_exponent(system: System, point: Point) -> int:
    """Return A k with A x^(l-1) >= b at x = 2^k point.x, where the point is at a witness."""
    if not (positive := system.b > 0).any():
        return 0
    margins = np.maximum(point.value - system.rounding(point), TINY)
    needed = np.log2(system.b[positive]) - np.log2(margins[positive])
    return math.floor(needed.max() / system.degree) + 1
