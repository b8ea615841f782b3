"""These methods step along the Newton direction in x."""

from dataclasses import dataclass

import numpy as np

from mtensor.core.protocol import Breakdown, Method, Point, Step, Steps, System
from mtensor.core.solution import Status
from mtensor.core.tangent import tangent_solver
from mtensor.linear.matrix import Scaled
from mtensor.methods.amds import AMDSPower
from mtensor.validation import Array, number

# Pickles of earlier releases look for AMDSPower here.
__all__ = ["AMDSPower", "Homotopy", "Newton"]

# An iterative solve may leave these shares of its right side. The path needs fewer digits.
_NEWTON_GOAL = 1e-10
_PATH_GOAL = 1e-8
# A shorter step does not change a t near 1.
_SHORTEST_STEP = 1e-15
# A point is on the path if the next corrector would move it by less than this share.
_ON_THE_PATH = 1e-2
# If so many correctors do not get there, the step was too long.
_MOST_CORRECTORS = 6


def _direction(system: System, point: Point) -> Array:
    """Return J(x)^-1 (A x^(l-1) - b)."""
    rows = 1 / system.diagonal
    solver = system.solver(Scaled(point.jacobian, rows, np.ones(system.dim)))
    rhs = rows * point.residual
    return solver.solve(rhs, _NEWTON_GOAL * np.abs(rhs).max())


@dataclass(frozen=True)
class Newton(Method):
    """Newton's method in x, with full steps.

    References
    ----------
    W. Ding and Y. Wei, Solving multi-linear systems with M-tensors, J. Sci. Comput. 68 (2016).
    """

    name = "newton"
    latex_name = "Newton"
    needs_jacobian = True

    def steps(self, system: System, point: Point) -> Steps:
        while True:
            point = yield point.x - _direction(system, point)


@dataclass(frozen=True)
class Homotopy(Method):
    """Follows (t A + (1 - t) I) x^(l-1) = b, row-scaled, from t = 0 to 1; ignores the start.

    Euler predictor, Newton corrector. The step in t doubles after a success and halves after
    a failure. Each predictor and each corrector is one iteration.

    References
    ----------
    This is the project's own version of the idea in L. Han, A homotopy method for solving
    multilinear systems with M-tensors, Appl. Math. Lett. 69 (2017).
    """

    name = "homotopy"
    needs_jacobian = True
    first_step: float = 0.5

    def __post_init__(self) -> None:
        number(self.first_step, "first_step", 1e-12, 1)

    def steps(self, system: System, point: Point) -> Steps:
        start = system.b / system.diagonal
        point = yield Step(system.root(np.where(start > 0, start, start.max())), "start")
        t = 0.0
        length = self.first_step
        while t < 1:
            if length < _SHORTEST_STEP:
                raise Breakdown(Status.STAGNATED)
            target = min(1.0, t + length)
            slope = self._solve(system, point, t, system.diagonal_term(point.x) - point.value)
            x = point.x + (target - t) * slope
            label = "predictor"
            length = (target - t) / 2
            for _ in range(_MOST_CORRECTORS):
                if not x.min() > 0:
                    break
                trial = yield Step(x, label)
                defect = target * trial.value + (1 - target) * system.diagonal_term(x) - system.b
                change = self._solve(system, trial, target, defect)
                if np.abs(change / x).max() < _ON_THE_PATH:
                    point = trial
                    t = target
                    length = 4 * length
                    break
                x = x - change
                label = "corrector"
        yield from Newton().steps(system, point)

    @staticmethod
    def _solve(system: System, point: Point, t: float, rhs: Array) -> Array:
        """Solve with the Jacobian of t A + (1 - t) diag(d)."""
        change = rhs / (system.degree * system.diagonal_term(point.x))
        if t > 0:
            solver = tangent_solver(system, point, (1 - t) / t)
            change = solver.solve(change / t, _PATH_GOAL * np.abs(change).max())
        return point.x * change
