"""The three criteria, and the decision to stop."""

import math
from collections.abc import Callable

import numpy as np

from mtensor.core.protocol import Point, System
from mtensor.core.solution import Status
from mtensor.tensors.base import UNIT_ROUNDOFF
from mtensor.validation import Array

_PATIENCE = 100


def _norm(v: Array) -> float:
    squares = v @ v
    if 1e-280 < squares < 1e280:
        return math.sqrt(squares)
    largest = np.abs(v).max()
    return float(largest * np.linalg.norm(v / largest) if 0 < largest < math.inf else largest)


def row_sizes(system: System, x: Array) -> Array:
    """What the relative criterion divides by: b, or the diagonal term where b is 0."""
    return system.b if system.b.all() else np.where(system.b > 0, system.b, system.diagonal_term(x))


CRITERIA: dict[str, Callable[[System, Array, Array], float]] = {
    "relative": lambda system, x, r: float(np.abs(r / row_sizes(system, x)).max()),
    "row-scaled": lambda system, x, r: _norm(r / system.diagonal),
    "absolute": lambda system, x, r: _norm(r),
}


class Monitor:
    """Judges each iterate of one solve."""

    def __init__(self, system: System, criterion: str, tol: float) -> None:
        self._system, self.criterion, self.tol = system, criterion, tol
        self._last_x: Array | None = None
        self._last = self._last_noise = self._best = math.inf
        self._anchor: Array | None = None
        self._waited = 0

    def measure(self, x: Array, residual: Array) -> float:
        size = CRITERIA[self.criterion](self._system, x, residual)
        return math.inf if math.isnan(size) else size

    def judge(self, point: Point, size: float) -> Status | None:
        """The status to stop with, or None to go on."""
        if size <= self.tol:
            return Status.CONVERGED if point.x.min() >= 0 else Status.NOT_POSITIVE
        last, last_x, self._last, self._last_x = self._last, self._last_x, size, point.x
        # The floor test costs several sweeps over x, so it waits until progress slows.
        if size > 0.5 * last:
            if self._at_floor(point):
                return Status.ROUNDING_FLOOR if point.x.min() >= 0 else Status.NOT_POSITIVE
            if size == last and last_x is not None and np.array_equal(point.x, last_x):
                return Status.STAGNATED
        return self._trend(point, size)

    def _at_floor(self, point: Point) -> bool:
        """Whether what is left of the residual is within rounding error, and no longer falls."""
        system = self._system
        point = point._replace(x=np.abs(point.x))
        excess = np.abs(point.residual)
        if self.criterion == "relative":
            excess[excess <= self.tol * row_sizes(system, point.x)] = 0
        if not (excess <= system.rounding(point)).all():
            self._last_noise = math.inf
            return False
        noise = (excess / system.magnitude(point)).max()
        last, self._last_noise = self._last_noise, noise
        return bool(noise >= last or noise <= 8 * UNIT_ROUNDOFF)

    def _trend(self, point: Point, size: float) -> Status | None:
        """After a long spell with no new best residual: growing, stuck, or still under way."""
        if size < self._best or self._anchor is None:
            self._best, self._waited, self._anchor = size, 0, point.x
            return None
        self._waited += 1
        if self._waited % _PATIENCE:
            return None
        if size > 1e8 * self._best:
            return Status.DIVERGED
        anchor, self._anchor = self._anchor, point.x
        # A monotone iteration can sit on a plateau of the residual while x moves on.
        change = point.x - anchor
        moving = np.abs(change).max() > 1e-8 * np.abs(anchor).max()
        monotone = change.min() >= 0 or change.max() <= 0
        return None if moving and (monotone or self._waited < 3 * _PATIENCE) else Status.STAGNATED
