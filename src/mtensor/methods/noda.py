"""Find an eigenvalue by power steps while they are cheap and quick, then by Noda's iteration."""

from collections import deque
from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mtensor.core.eigen import EigenSystem, width
from mtensor.core.protocol import Method, Step, Steps
from mtensor.core.system import Breakdown, Point, is_positive, root
from mtensor.proofs.witness import noda_factor
from mtensor.validation import Array

# Up to here a dense LU costs less than the power steps that it saves.
_DIRECT_DIM = 200
# Power steps go on while the ratios' spread after k of them is under 0.6^(k - 2) times the first.
_RATE = 0.6
_GRACE = 2
# A source holds y = x^[l-1] above this, so that a long tail does not underflow.
_LEAST_Y = 1e-250
# Repeated solves may each shrink y by the inverse of rounding. They need this much room above it.
_ROOM_TO_REPEAT = 1e-60
# An end of the interval that moves by less than this share has arrived.
_ARRIVED = 1e-14
# A shift that is the eigenvalue to all digits lets rounding decide the step. It may be on the wrong
# side, and if two parts of the tensor are nearly equally strong, it moves x to and fro between
# them. So after a step that gains nothing, the shift is moved back by the next of these shares.
_BACK_OFF = (0.0, 1e-12, 1e-8)
# With an inexact Jacobian, a narrower interval than this is closed by corrections.
_CORRECTED_WIDTH = 1e-4
# Their shift is moved back by this share.
_CORRECTION_BACK_OFF = 1e-7
# Their solves leave this share of the right side.
_CORRECTION_GOAL = 1e-4


@dataclass(frozen=True)
class Noda(Method):
    """This is inverse iteration in y, shifted by the interval's proven end, which never recedes.

    References
    ----------
    T. Noda, Note on the computation of the maximal eigenvalue of a non-negative irreducible matrix,
    Numer. Math. 17 (1971).
    """

    name = "noda"
    needs_jacobian = True
    alternative = ""
    shares_the_proofs_arrays = True

    def starts_with_jacobian(self, system: Any) -> bool:
        return system.dim <= _DIRECT_DIM or not system.tensor.has_cheap_passes()

    def steps(self, system: Any, point: Point) -> Steps:
        if not self.starts_with_jacobian(system):
            point = yield from _power_steps(system, point)
        last_low = -np.inf
        last_high = np.inf
        shares = deque(_BACK_OFF)
        while True:
            point = system.linearized(point)
            low, high = system.ratios(point).interval
            source = (least_entry(system) / point.x) ** system.degree
            if low - last_low <= _ARRIVED * abs(low):
                # Where the source holds x up, the other end of the interval stays open.
                if source.max() > 1:
                    return
                if high - low > (last_high - last_low) / 2:
                    shares.rotate(-1)
            if not system.tensor.vouches_for_jacobian() and width(low, high) < _CORRECTED_WIDTH:
                u = _correction(system, point, low)
            else:
                shifts = [_moved_back(system, low, share) for share in shares]
                u = _factor(system, point, shifts, source)
            if u is None:
                return
            last_low = low
            last_high = high
            point = yield Step(_moved(system, point, u), "noda", predictable=True)


def _factor(system: EigenSystem, point: Point, shifts: list[float], source: Array) -> Array | None:
    """Return the u of the step to y u, with the first of the shifts that gives a positive one."""
    for shift in shifts:
        try:
            solver, sizes = system.shifted(point, shift)
        except Breakdown:
            continue
        repeat = 1 / sizes if solver.is_direct and source.max() < _ROOM_TO_REPEAT else None
        if (u := noda_factor(solver, (1 + source) / sizes, repeat)) is not None:
            return u
    return None


def _moved_back(system: EigenSystem, low: float, share: float) -> float:
    return low - share * (abs(system.diagonal).max() + abs(low)) if share else low


def _correction(system: EigenSystem, point: Point, low: float) -> Array | None:
    """Return Noda's step as a correction to x, which an inexact Jacobian only slows."""
    solver, sizes = system.shifted(point, _moved_back(system, low, _CORRECTION_BACK_OFF))
    sides = 1 / sizes, (system.ratios(point).centre - low) / sizes
    along, change = (solver.solve(side, _CORRECTION_GOAL * side.max()) for side in sides)
    u = 1 - change + along * (change.sum() / along.sum())
    return u if is_positive(u) else None


def least_entry(system: EigenSystem) -> float:
    return _LEAST_Y ** (1 / max(system.tensor.degree_in_x(), 1))


def _moved(system: EigenSystem, point: Point, u: Array) -> Array:
    x = point.x * root(u / u.max(), system.degree)
    return x / x.max()


def _power_steps(system: EigenSystem, point: Point) -> Generator[Step, Point, Point]:
    top = max(0.0, (system.sign * system.diagonal).max())
    ratios = system.ratios(point).centre
    count = 0
    first = np.ptp(ratios)
    while is_positive(top - ratios) and np.ptp(ratios) < first * _RATE ** (count - _GRACE):
        x = _moved(system, point, top - ratios)
        if x.min() < least_entry(system) ** 0.5:
            break
        point = yield Step(x, "power", jacobian=False)
        ratios = system.ratios(point).centre
        count = count + 1
    return point
