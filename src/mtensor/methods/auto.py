"""The default method takes Newton steps in y, after cheap sweeps where those would be costly."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from mtensor.core.protocol import Point, Step, Steps, System
from mtensor.core.system import is_positive
from mtensor.methods.newton_y import DIRECT_DIM, NewtonY

# So many earlier sweeps are mixed. More gain little, and make the normal equations singular.
_DEPTH = 5
# A row that sums to less than this share of its diagonal term counts as nearly singular.
_NEARLY_SINGULAR = 1e-4
# The normal equations' diagonal is raised by this share, so that Cholesky's method rarely fails.
_RIDGE = 1e-12
# Sweeps go on while the least residual after k of them is under 0.6^(k - 5) times the first.
_RATE = 0.6
_GRACE = 5


@dataclass(frozen=True)
class Auto(NewtonY):
    """The default: Newton in y, or Anderson sweeps on y where the storage makes those cheaper."""

    name = "auto"
    alternative = ""

    def starts_with_jacobian(self, system: System) -> bool:
        # Sweeps come first where solving with the Jacobian costs many contractions.
        is_direct = system.dim <= DIRECT_DIM or system.work.has_lasting_lu(system.dim)
        return is_direct or system.work.has_earlier_set_up or not system.tensor.has_cheap_passes()

    def steps(self, system: System, point: Point) -> Steps:
        if not self.starts_with_jacobian(system):
            point = yield from _sweeps(system, point)
            point = system.linearized(point)
        yield from super().steps(system, point)


def _sweeps(system: System, start: Point) -> Generator[Step, Point, Point]:
    """Take Jacobi steps on y with Anderson mixing. Once they slow down, return Newton's start."""
    b = system.b
    y = start.x**system.degree
    fallback = start
    if not (is_positive(y) and is_positive(start.value)):
        return start
    if 2 * np.count_nonzero(start.value > _NEARLY_SINGULAR * system.diagonal * y) < system.dim:
        return start  # nearly singular, and sweeps would crawl
    # By homogeneity, the best multiple of the start is evaluated for free.
    scale = (b / system.diagonal).sum() / (start.value / system.diagonal).sum()
    residual = scale * start.value - b
    f = residual / b
    g = scale * y - residual / system.diagonal
    F, G = np.empty((2, _DEPTH, system.dim))
    gram = np.empty((_DEPTH, _DEPTH))
    y = g
    count = 0
    first = least = np.abs(f).max()
    while is_positive(y) and least < first * _RATE ** (count - _GRACE):
        point = yield Step(system.root(y), "sweep", jacobian=False)
        last_f = f
        last_g = g
        slot = count % _DEPTH
        f = point.residual / b
        g = y - point.residual / system.diagonal
        if (size := np.abs(f).max()) < least:
            least = size
            if size < 1:  # then A x^(l-1) > 0, so Newton can start here
                fallback = point
        count += 1
        used = min(count, _DEPTH)
        np.subtract(f, last_f, out=F[slot])
        np.subtract(g, last_g, out=G[slot])
        gram[slot, :used] = gram[:used, slot] = F[:used] @ F[slot]
        gram[slot, slot] *= 1 + _RIDGE
        # Normal equations suffice: a poor step costs speed only, as the loop judges each iterate.
        _, weights, failed = lapack.dposv(gram[:used, :used], F[:used] @ f)
        y = g if failed else g - weights @ G[:used]
    return fallback
