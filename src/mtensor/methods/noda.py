"""The eigenvalue's method: power steps while they are cheap and quick, then Noda's iteration."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mtensor.core.eigen import EigenSystem
from mtensor.core.protocol import Method, Step, Steps
from mtensor.core.system import Point, is_positive, root
from mtensor.proofs.witness import noda_factor
from mtensor.validation import Array

_DIRECT_DIM = 200
# Power steps go on while, after a few to settle, they narrow the ratios by this factor on average.
_RATE, _GRACE = 0.6, 2


@dataclass(frozen=True)
class Noda(Method):
    """Inverse iteration in y, shifted by the proven end of the interval, which never falls back."""

    name = "noda"
    needs_jacobian = True
    alternative = ""

    def starts_with_jacobian(self, system: Any) -> bool:
        return system.dim <= _DIRECT_DIM or not system.tensor.cheap_passes

    def steps(self, system: Any, point: Point) -> Steps:
        if not self.starts_with_jacobian(system):
            point = yield from _power_steps(system, point)
        last = -np.inf
        while True:
            point = system.linearized(point)
            low = system.ratios(point).interval[0]
            # A source keeps a long tail of x from underflowing. The other end then stays open.
            source = (least_entry(system) / point.x) ** system.degree
            if source.max() > 1 and low - last <= 1e-14 * abs(low):
                return
            if not system.tensor.exact_jacobian and point.residual[0] < 1e-4:
                u = _correction(system, point, low)
            else:
                solver, sizes = system.shifted(point, low)
                repeat = 1 / sizes if solver.is_direct and source.max() < 1e-60 else None
                u = noda_factor(solver, (1 + source) / sizes, repeat)
            if u is None:
                return
            point, last = (yield Step(_moved(system, point, u), "noda", predictable=True)), low


def _correction(system: EigenSystem, point: Point, low: float) -> Array | None:
    """The same step as a correction to x, which an inexact Jacobian slows but does not spoil."""
    solver, sizes = system.shifted(point, low - 1e-7 * abs(system.diagonal).max() - 1e-7 * abs(low))
    sides = 1 / sizes, (system.ratios(point).centre - low) / sizes
    along, change = (solver.solve(side, 1e-4 * side.max()) for side in sides)
    u = 1 - change + along * (change.sum() / along.sum())
    return u if is_positive(u) else None


def least_entry(system: EigenSystem) -> float:
    return 1e-250 if system.tensor.is_relative else 1e-250 ** (1 / system.degree)


def _moved(system: EigenSystem, point: Point, u: Array) -> Array:
    x = point.x * root(u / u.max(), system.degree)
    return x / x.max()


def _power_steps(system: EigenSystem, point: Point) -> Generator[Step, Point, Point]:
    top = max(0.0, (system.sign * system.diagonal).max())
    ratios, count = system.ratios(point).centre, 0
    first = np.ptp(ratios)
    while is_positive(u := top - ratios) and np.ptp(ratios) < first * _RATE ** (count - _GRACE):
        if (x := _moved(system, point, u)).min() < least_entry(system) ** 0.5:
            break
        point = yield Step(x, "power", jacobian=False)
        ratios, count = system.ratios(point).centre, count + 1
    return point
