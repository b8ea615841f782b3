"""Measure a residual by the chosen criterion, and decide whether to stop."""

import math
from collections.abc import Callable

import numpy as np

from mtensor.compiled import extremes, largest
from mtensor.core.solution import Status
from mtensor.core.system import TINY, Point, System
from mtensor.errors import InputError
from mtensor.tensors.base import UNIT_ROUNDOFF
from mtensor.validation import Array

# The computed residual of the exact solution is within one rounding bound. A step computed from
# such a residual leaves as much again.
_ROUNDINGS_AT_THE_FLOOR = 2
# A step is slow if it leaves more than this share of the residual.
SLOW = 0.5
# Below this residual, one more step of Newton's method may reach the floor.
_NEAR_THE_END = 1e-3
# Rounding bounds allow for the worst case. A residual within them is pursued further, until it is
# 8 u times its row's terms after a slow step, or 3 u times them after a fast one.
_NOISE_IF_SLOW = 8 * UNIT_ROUNDOFF
_NOISE_IF_FAST = 3 * UNIT_ROUNDOFF
# After each so many steps with no new best residual, the trend of x is looked at.
_PATIENCE = 100
# An x that goes to and fro is given up after so many such looks.
_MOST_TREND_CHECKS = 3
# An entry that changes by less than this share between two looks is not moving.
_STILL = 1e-8
# An x that has grown by this factor since its best residual is diverging.
_GROWTH = 1e3
# Outside this range a sum of squares may have overflowed, or lost terms to underflow.
_SAFE_SQUARES = (1e-280, 1e280)


def norm(v: Array) -> float:
    """Return the 2-norm, also where the squares of the entries leave the range of float64."""
    squares = v @ v
    if _SAFE_SQUARES[0] < squares < _SAFE_SQUARES[1]:
        return math.sqrt(squares)
    size = largest(v)
    return float(size * np.linalg.norm(v / size) if 0 < size < math.inf else size)


CRITERIA: dict[str, Callable[[System, Array, Array], float]] = {
    "relative": lambda system, x, r: largest(r / system.row_sizes(x, r)),
    "row-scaled": lambda system, x, r: norm(system.in_users_units(x, r) / system.diagonal),
    "absolute": lambda system, x, r: norm(system.in_users_units(x, r)),
    "normwise": lambda system, x, r: (
        norm(system.in_users_units(x, r)) / ((system.work.norm_of_b or norm(system.b)) + TINY)
    ),
    "reduction": lambda system, x, r: (
        norm(system.in_users_units(x, r)) / (system.work.first_residual + TINY)
    ),
}


def first_residual(system: System, start: Array | None) -> float:
    """Return what "reduction" divides by: the residual at the user's start, for any method."""
    size = norm(system.evaluate(np.ones(system.dim) if start is None else start).residual)
    if not size < math.inf:
        system.tensor.check_entries()
        raise InputError("the residual at the start overflows, so it has no reduction; give an x0")
    return size


class Monitor:
    """This judges each iterate of one solve.

    With `costly_steps` it tests for the rounding floor at every one. Without `stops_at_floor` it
    never does, and goes on for as long as x moves.
    """

    def __init__(
        self,
        system: System,
        criterion: str,
        tol: float,
        costly_steps: bool = False,
        stops_at_floor: bool = True,
    ) -> None:
        self._system = system
        self.criterion = criterion
        self.tol = tol
        self._costly_steps = costly_steps
        self._stops_at_floor = stops_at_floor
        self._last_x: Array | None = None
        self._last = self._last_noise = self._best = math.inf
        self._best_x: Array | None = None
        self._spell_start: Array | None = None
        self._waited = 0

    def measure(self, x: Array, residual: Array) -> float:
        size = CRITERIA[self.criterion](self._system, x, residual)
        return math.inf if math.isnan(size) else size

    def follow(self, size: float) -> None:
        """Take note of the residual of an earlier iterate, which was judged elsewhere."""
        self._last = size

    def judge(self, point: Point, size: float) -> Status | None:
        """Return the status to stop with, or None to go on."""
        if size <= self.tol:
            return Status.CONVERGED if extremes(point.x)[0] >= 0 else Status.NOT_POSITIVE
        last = self._last
        last_x = self._last_x
        self._last = size
        self._last_x = point.x
        slow = not size <= SLOW * last
        if self._is_worth_testing(point, size, last) and self._is_at_the_floor(point, slow):
            return self.stuck(point)
        if size == last and last_x is not None and np.array_equal(point.x, last_x):
            return self.stuck(point)
        return self._trend(point, size)

    def stuck(self, point: Point) -> Status:
        """Return the status of a run that can get no further."""
        if self._noise(point) == math.inf:
            return Status.STAGNATED
        return Status.ROUNDING_FLOOR if point.x.min() >= 0 else Status.NOT_POSITIVE

    def after_overflow(self, last: Point, x: Array) -> Status:
        """Return the status of a run whose next iterate x has no finite value."""
        reference = largest(last.x if self._best_x is None else self._best_x)
        size = np.fmax.reduce(np.abs(x), initial=largest(last.x))
        if size > _GROWTH * reference:
            return Status.DIVERGED
        status = self.stuck(last)
        # At a solution a step may divide 0 by 0. Anywhere else, NaN is no standstill.
        return Status.DIVERGED if status is Status.STAGNATED and np.isnan(x).any() else status

    def _is_worth_testing(self, point: Point, size: float, last: float) -> bool:
        """Say whether to test for the floor. That costs some sweeps over x, but no Newton step."""
        if not self._stops_at_floor:
            return False
        if not size <= SLOW * last or self._costly_steps:
            return True
        if point.jacobian is None or not size < _NEAR_THE_END:
            return False
        # With a dense Jacobian, the step is cheap enough to wait until rounding spoils its order.
        return not isinstance(point.jacobian, np.ndarray) or size > last * last

    def _is_at_the_floor(self, point: Point, slow: bool) -> bool:
        noise = self._noise(point)
        before = self._last_noise
        self._last_noise = noise
        if slow:
            return noise <= _NOISE_IF_SLOW or before <= noise < math.inf
        return noise <= _NOISE_IF_FAST

    def _noise(self, point: Point) -> float:
        """Return the residual over the terms that cancel in it, or inf if it is no rounding."""
        system = self._system
        if point.x.min() < 0:
            point = point._replace(x=np.abs(point.x))
        excess = np.abs(point.residual)
        rounding = system.rounding(point)
        if self.criterion == "relative":
            excess[excess <= self.tol * np.abs(system.row_sizes(point.x, excess))] = 0
        explained = (excess <= _ROUNDINGS_AT_THE_FLOOR * rounding).all()
        if not (explained and rounding.max() < math.inf):
            return math.inf
        return float((excess / (system.magnitude(point) + TINY)).max())

    def _trend(self, point: Point, size: float) -> Status | None:
        """Return the status of a run that has long had no new best residual, unless x moves on."""
        if size < self._best or self._best_x is None or self._spell_start is None:
            self._best = size
            self._waited = 0
            self._best_x = self._spell_start = point.x
            return None
        self._waited += 1
        if self._waited % _PATIENCE:
            return None
        before = self._spell_start
        self._spell_start = point.x
        grew = largest(point.x) > _GROWTH * largest(self._best_x)
        if grew and size > _GROWTH * self._best:
            return Status.DIVERGED
        # A monotone iteration can sit on a plateau of the residual while x moves on.
        change = point.x - before
        moved = np.abs(change) > _STILL * np.abs(before)
        is_monotone = (change[moved] > 0).all() or (change[moved] < 0).all()
        has_patience = self._waited < _MOST_TREND_CHECKS * _PATIENCE
        if moved.any() and (is_monotone or has_patience):
            return None
        return self.stuck(point)
