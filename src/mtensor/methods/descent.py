"""Newton's method in y for a right side of any sign, from above to the maximal solution.

F(y) = A x^(l-1) is convex and homogeneous, so K y <= F(y) for the tangent K at any point. If K
is an M-matrix, every solution therefore lies below the Newton step K^-1 b. Above a solution K is
one, and the steps fall to the maximal solution.
"""

from dataclasses import dataclass

import numpy as np

from mtensor.core.protocol import Method, Step, Steps
from mtensor.core.solution import Status
from mtensor.core.system import Breakdown, Point, System, is_positive
from mtensor.validation import Array


@dataclass(frozen=True)
class Descent(Method):
    """A start that does not serve is left for `upper_start`; `above` says that it is that."""

    name = "descent"
    needs_jacobian = True
    alternative = ""
    above: bool = False

    def steps(self, system: System, point: Point) -> Steps:
        point, streaks = system.linearized(point), np.zeros(system.dim, int)
        if self.above:
            u = _factor(system, point, streaks)
        elif not is_positive(point.x) or (u := _factor(system, point, None)) is None:
            point = yield Step(upper_start(system), "restart")
            u = _factor(system, point, streaks)
        while u is not None:
            point = yield Step(point.x * system.positive_root(u), "newton", predictable=True)
            u = _factor(system, point, streaks)


def upper_start(system: System) -> Array:
    """A multiple of the witness with A x^(l-1) >= b, which lies above every solution."""
    assert system.witness is not None
    point = system.evaluate(system.witness)
    ratio = (np.abs(system.b) / (point.value - system.rounding(point))).max()
    return point.x * (1.001 * ratio) ** (1 / system.degree)


def _factor(system: System, point: Point, streaks: Array | None) -> Array | None:
    """The u >= 0 of the step to y u; entries that are 0 stay so. None if the solve fails.

    `streaks` counts the steps in a row at which an entry of u could not be told from 0. It is None
    at a point that is not known to lie above the solutions.
    """
    assert system.witness is not None
    held, above = point.x == 0, streaks is not None
    noise = system.rounding(point) + system.accuracy * np.abs(system.b)
    if above and (beyond := held & (point.residual > 2 * noise)).any():
        _no_solution(beyond.argmax())
    term = np.where(held, np.inf, system.diagonal_term(point.x))
    try:
        solver = system.relative_solver(point, held=held if held.any() else None)
    except Breakdown:
        return None
    excess = point.residual / term
    # The same absolute accuracy in all rows, in the scale of the witness.
    sizes = system.diagonal_term(system.witness) / term
    goal = 1e-8 * np.abs(excess[~held] / sizes[~held]).max(initial=0) * sizes + 2e-16
    u = 1 - solver.solve(excess, goal)
    if not (solver.reached and np.isfinite(u).all()):
        return None
    if streaks is not None and u.min() > 1e-3 and u.max() < 1 + 1e-9:
        streaks[:] = 0
        return u
    # What rounding, and an inexact solve, can do to u. A positive answer shows an M-matrix.
    errors = (system.rounding(point) / term + (0 if solver.is_direct else goal)) + 1e-15
    doubt = 4 * solver.solve(errors, 0.1 * errors)
    if not solver.reached or not (above or (doubt.min() > 0 and (u > doubt).all())):
        return None
    if streaks is None:
        return u
    if doubt.min() <= 0 or (u < -doubt).any():
        # A claim that there is no solution takes neither solve on trust.
        def times(v: Array) -> Array:
            return np.where(held, v, point.jacobian @ (point.x * v) / (system.degree * term))

        if system.b.min() >= 0 or not (times(doubt) > 2 * errors).all():
            return None
        if doubt.min() <= 0:
            cause = "Above a solution the Jacobian is an M-matrix, and at an upper bound it is not."
            raise Breakdown(Status.NO_SOLUTION, cause)
        slack = (np.abs(times(1 - u) - excess) / errors).max()
        if (negative := u < -(1 + slack) * doubt).any():
            _no_solution(negative.argmax())
    streaks[:] = np.where(u > doubt, 0, streaks + 1)
    # Such an entry takes its upper bound, until that is lost beside b or has long been falling.
    lost = (system.b <= 0) & ((streaks > 2) | (doubt * term < -1e-11 * system.b))
    return np.where(u > doubt, u, np.where(lost, 0.0, np.minimum(2 * doubt, 1)))


def _no_solution(row: np.intp) -> None:
    cause = f"Row {row} needs x[{row}] < 0, even with the other entries at their upper bounds."
    raise Breakdown(Status.NO_SOLUTION, cause)
