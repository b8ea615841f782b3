"""Solve a complementarity problem by a short path, where the linear solves are direct.

It works in plain float64, and masks the rows outside the support, so that every round has the same
pattern. The proofs are those in `complementarity.py`. If one of them fails, the general rounds run.
"""

import math
from typing import NamedTuple

import numpy as np

from mtensor.compiled import extremes, largest
from mtensor.core.protocol import Method
from mtensor.core.solution import SUCCESSES, Solution, Status
from mtensor.core.system import TINY, Point, System, root
from mtensor.equations.common import Rule, is_auto
from mtensor.equations.support import closed, holds_outside, swept
from mtensor.linear.matrix import LinearSolver, Scaled, Singular
from mtensor.methods.newton_y import DIRECT_DIM
from mtensor.proofs.bounds import bracket_margin
from mtensor.proofs.enclosure import Enclosure
from mtensor.tensors.base import UNIT_ROUNDOFF, Matrix
from mtensor.validation import Array

# A round may add just one layer of rows. Beyond so many, the general rounds' penalty is quicker.
_MOST_ROUNDS = 60
# A sweep costs a tenth of a round, and the first few often find the rows that a round would.
_SWEEPS = 3
_MOST_NEWTON_STEPS = 12
# After a Newton step that changes y by less than this share, the error is at rounding level.
_LAST_CHANGE = UNIT_ROUNDOFF**0.5


class _Solved(NamedTuple):
    """This holds the point that solves the rows of a support, and the solver for their tangent."""

    point: Point
    support: Array
    solver: LinearSolver


def suits(system: System, method: Method, rule: Rule, last_support: Array | None) -> bool:
    is_small = system.tensor.storage == "dense" and system.dim <= DIRECT_DIM
    is_direct = system.tensor.storage == "dense" or system.work.has_lasting_lu(system.dim)
    is_repeated = last_support is not None and is_direct
    is_usual = is_auto(method) and rule.tol > 0 and not rule.clock.shows_progress
    return is_usual and (is_small or (is_repeated and system.degree == 1))


def solve_by_active_sets(
    system: System, start: Point, rule: Rule, last_support: Array | None
) -> Solution | None:
    """Return the proven solution, or None if the general rounds must run.

    `start` is any point. At order 2 it gives the Jacobian, which is the same everywhere.
    """
    rounds = _ActiveSets(system, rule)
    try:
        if system.degree == 1:
            enclosed = rounds.at_order_2(system.linearized(start).jacobian, last_support)
        else:
            enclosed = rounds.from_below()
    except Singular:
        return None
    return None if enclosed is None else rounds.solution(*enclosed)


class _JudgedSystem(System):
    def row_sizes(self, x: Array, residual: Array) -> Array:
        return np.abs(np.where(self.b != 0, self.b, self.diagonal_term(x))) + TINY


class _ActiveSets:
    def __init__(self, system: System, rule: Rule) -> None:
        self._system = system
        self._rule = rule
        self._judged = _JudgedSystem(
            system.tensor, system.b, system.diagonal, system.accuracy, system.work
        )
        # The history before the last round. It starts at x = 0, where a row lacks all of its q.
        self._sizes = [1.0]
        self._times = [rule.clock.elapsed()]

    def at_order_2(
        self, jacobian: Matrix, last_support: Array | None
    ) -> tuple[Point, Enclosure] | None:
        """Solve by Howard's method. There is one solution, so any first support will do."""
        system = self._system
        support = system.b > 0
        support = closed(system, support) if last_support is None else support | last_support
        while self._may_go_on():
            solver = self._solver(jacobian, support, 1.0)
            point = system.evaluate(solver.solve(np.where(support, system.b, 0) / system.diagonal))
            following = np.where(support, point.x > 0, point.residual < 0)
            if np.array_equal(following, support):
                solved = self._refined(_Solved(point, support, solver))
                width = self._half_width(solved)
                return self._proven(solved, width, self._end(solved, width, -1))
            self._record(point)
            support = following
        return None

    def from_below(self) -> tuple[Point, Enclosure] | None:
        """Solve by sweeps from below x*, which show that a row belongs before it is taken."""
        system = self._system
        below = np.zeros(self._system.dim)
        support = system.b > 0
        while self._may_go_on():
            for _ in range(_SWEEPS):
                below = swept(system, below, support, 1)[0]
            support = closed(system, support | (below > 0))
            if (solved := self._newton(support, below)) is None:
                return None
            width = self._half_width(solved)
            if (lower := self._end(solved, width, -1)) is None:
                return None
            violated = ~support & (lower.residual < -system.rounding(lower))
            if not violated.any():
                return self._proven(solved, width, lower)
            self._record(solved.point)
            below = lower.x
            support = support | violated
        return None

    def _may_go_on(self) -> bool:
        has_room = len(self._sizes) <= min(self._rule.max_iter, _MOST_ROUNDS)
        return has_room and not self._rule.clock.is_up()

    def _solver(self, jacobian: Matrix, support: Array, columns: Array | float) -> LinearSolver:
        """Return a solver for J diag(columns) / d on the support, and the identity elsewhere."""
        rows = support / self._system.diagonal
        matrix = Scaled(jacobian, rows, support * columns, 1.0 - support, is_m_matrix=True)
        return self._system.work.solver(matrix)

    def _newton(self, support: Array, below: Array) -> _Solved | None:
        """Solve the support's rows by Newton's method in y. No proof rests on its start."""
        system = self._system
        degree = self._system.degree
        outside = ~support
        assert system.witness is not None
        x = below if np.array_equal(below > 0, support) else support * system.witness
        weights = support / system.diagonal
        for count in range(_MOST_NEWTON_STEPS):
            point = system.evaluate(x, jacobian=True)
            y = x**degree
            solver = self._solver(point.jacobian, support, x / (degree * (y + outside)))
            if count == 0:
                # The start may have any size, so the first step is not taken as a correction.
                new = solver.solve(weights * system.b)
            else:
                new = y - solver.solve(weights * point.residual)
            if not extremes(new + outside)[0] > 0:
                return None
            x = root(new, degree)
            if largest((new - y) / (new + outside)) < _LAST_CHANGE:
                return _Solved(system.evaluate(x), support, solver)
        return None

    def _refined(self, solved: _Solved) -> _Solved:
        """Take a step of iterative refinement at order 2, unless the tolerance is met."""
        system = self._system
        (point, support, solver) = solved
        if self._size(point) <= self._rule.tol:
            return solved
        x = point.x - solver.solve(support * point.residual / system.diagonal)
        return solved._replace(point=system.evaluate(x))

    def _half_width(self, solved: _Solved) -> Array:
        """Return half the width of a bracket in y."""
        system = self._system
        (point, support, solver) = solved
        return solver.solve(support * bracket_margin(system, point) / system.diagonal)

    def _end(self, solved: _Solved, width: Array, sign: int) -> Point | None:
        """Return an end of the bracket, if its w is shown to have this sign on the support."""
        system = self._system
        support = solved.support
        y = solved.point.x**system.degree + sign * width
        if not np.array_equal(y > 0, support):
            return None
        end = system.evaluate(support * root(y, system.degree))
        has_sign = sign * end.residual > system.rounding(end)
        return end if (has_sign | ~support).all() else None

    def _proven(
        self, solved: _Solved, width: Array, below: Point | None
    ) -> tuple[Point, Enclosure] | None:
        """Return the point with its enclosure, if the upper end has w >= 0 in all rows."""
        if below is None or (above := self._end(solved, width, 1)) is None:
            return None
        if not holds_outside(self._system, above, solved.support):
            return None
        return solved.point, Enclosure(below.x, above.x)

    def _violation(self, point: Point) -> Point:
        """Return the point with the residual w where x > 0, and min(w, 0) elsewhere."""
        w = point.residual
        return point._replace(residual=np.where(point.x != 0, w, np.minimum(w, 0)))

    def _size(self, point: Point) -> float:
        x, _, residual, *_ = self._violation(point)
        return largest(residual / self._judged.row_sizes(x, residual))

    def _record(self, point: Point) -> None:
        self._sizes.append(self._size(point))
        self._times.append(self._rule.clock.elapsed())

    def solution(self, point: Point, ends: Enclosure) -> Solution | None:
        run = self._rule.run(self._judged, self._violation(point))
        support = point.x > 0
        x = point.x + 0.0  # a masked row may hold -0.0
        is_met = run.sizes[-1] <= self._rule.tol
        status = Status.CONVERGED if is_met else run.monitor.stuck(run.point)
        run.prepend(self._sizes, self._times, "round")
        bound = Enclosure(ends.below[support], ends.above[support]).error_bound(x[support])
        solution = run.solution(x, status, bound, Method(), ends.norm_error_bound(x))
        return solution if solution.status in SUCCESSES and bound < math.inf else None
