"""The three criteria, and the decision to stop."""

import math
from collections.abc import Callable

import numpy as np

from mtensor.compiled import extremes, largest
from mtensor.core.solution import Status
from mtensor.core.system import Point, System
from mtensor.tensors.base import UNIT_ROUNDOFF
from mtensor.validation import Array

_PATIENCE = 100


def _norm(v: Array) -> float:
    squares = v @ v
    if 1e-280 < squares < 1e280:
        return math.sqrt(squares)
    largest = np.abs(v).max()
    return float(largest * np.linalg.norm(v / largest) if 0 < largest < math.inf else largest)


CRITERIA: dict[str, Callable[[System, Array, Array], float]] = {
    "relative": lambda system, x, r: largest(r / system.row_sizes(x, r)),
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
            return Status.CONVERGED if extremes(point.x)[0] >= 0 else Status.NOT_POSITIVE
        last, last_x, self._last, self._last_x = self._last, self._last_x, size, point.x
        # The floor test costs several sweeps over x. So it waits until progress slows, unless
        # another step would take a sparse linear solve.
        slow = size > 0.5 * last
        dear = point.jacobian is not None and not isinstance(point.jacobian, np.ndarray)
        if slow or (dear and size < 1e-3):
            noise, before = self._noise(point), self._last_noise
            self._last_noise = noise
            if noise <= (8 if slow else 3) * UNIT_ROUNDOFF or (slow and before <= noise < math.inf):
                return self.stuck(point)
            if size == last and last_x is not None and np.array_equal(point.x, last_x):
                return self.stuck(point)
        return self._trend(point, size)

    def stuck(self, point: Point) -> Status:
        """The status of a run that can get no further."""
        if self._noise(point) == math.inf:
            return Status.STAGNATED
        return Status.ROUNDING_FLOOR if point.x.min() >= 0 else Status.NOT_POSITIVE

    def _noise(self, point: Point) -> float:
        """The residual relative to the terms that cancel in it; inf if rounding cannot explain it.

        The computed residual of the exact solution is within one rounding bound. A step computed
        from such a residual leaves as much again.
        """
        system = self._system
        point = point._replace(x=np.abs(point.x))
        excess, rounding = np.abs(point.residual), system.rounding(point)
        if self.criterion == "relative":
            excess[excess <= self.tol * np.abs(system.row_sizes(point.x, excess))] = 0
        if not ((excess <= 2 * rounding).all() and rounding.max() < math.inf):
            return math.inf
        return float((excess / (system.magnitude(point) + 5e-324)).max())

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
        return None if moving and (monotone or self._waited < 3 * _PATIENCE) else self.stuck(point)
