"""Find the least x >= 0 with w = A x^(l-1) + q >= 0, which has x_i w_i = 0.

The support grows from below, in rounds. A point with w <= 0 on its support lies below the least
solution x*, if its support lies in that of x*. Otherwise, going a little from x* directly away from
the larger of the two would, by convexity, keep w >= 0. At a point below x*, a row with x_i = 0 and
w_i < 0 belongs to the support of x*. Any point with w >= 0 lies above x*.
"""

import itertools
import math
from typing import Any

import numpy as np

from mtensor.core.entries import checked_point
from mtensor.core.loop import Run, warn_unless_converged, working_on
from mtensor.core.protocol import Method, Step, Steps
from mtensor.core.solution import SUCCESSES, Solution, Status
from mtensor.core.stopping import Monitor
from mtensor.core.system import TINY, Breakdown, Point, System, padded
from mtensor.core.verdict import HALF_THE_DIGITS
from mtensor.core.wide import Frame, WideSystem
from mtensor.equations import active_set
from mtensor.equations.common import (
    NO_LIMIT,
    NO_PROGRESS,
    Callback,
    Rule,
    checked_rule,
    method_and_clock,
    run_method,
    unstarted,
    witness_from,
    zero_solution,
)
from mtensor.equations.set_up import set_up_of
from mtensor.equations.support import Penalty, closed, holds_outside, patience, swept
from mtensor.equations.wide import WideSolve, framed_solution, with_note_on_zeros
from mtensor.methods.descent import Descent
from mtensor.proofs.enclosure import Enclosure
from mtensor.tensors.base import Matrix
from mtensor.validation import Array

# A round begins with so many sweeps.
_FIRST_SWEEPS = 8
# If they are still adding rows, and no cheap penalty is left to try, so many batches follow, each
# of `patience` sweeps.
_MAX_SWEEP_BATCHES = 20
# The penalty is tried after so many rounds: early where it is cheap, and at last anywhere.
_ROUNDS_BEFORE_CHEAP_PENALTY = 2
_ROUNDS_BEFORE_PENALTY = 10
# Sweeps leave tiny values at the front, by which no iteration could scale its matrix. A solve
# starts from at least this share of the largest entry, in the scale of the witness.
_LEAST_START = 1e-2
# A user's method has missed the maximal solution on a support if it ends this far under a point
# that is known to lie below.
_MISSED = 1 - 1e-6


def solve_complementarity(
    A: Any,
    q: Any,
    method: str | Method = "auto",
    *,
    tol: float = 1e-12,
    max_iter: int = 1000,
    callback: Callback | None = None,
    time_limit: float | None = NO_LIMIT,
    progress: bool = NO_PROGRESS,
    **parameters: Any,
) -> Solution:
    """Find the least x for which x and :math:`w = A x^{l-1} + q` are nonnegative and orthogonal.

    Parameters
    ----------
    A : tensor
        A strong M-tensor.
    q : array_like
        A vector of any sign.
    method : str or Method
        The method that solves the system on each support.
    tol : float
        On the largest of ``abs(w[i])`` where x[i] > 0 and of -w[i] where x[i] = 0, each relative to
        ``abs(q[i])``.
    max_iter, callback, time_limit, progress, **parameters
        As for `solve`. An iteration is one round, in which the support grows and is solved on.

    Returns
    -------
    Solution
        Off its support x is exactly 0, and the error bound holds on the support.

    Examples
    --------
    >>> import mtensor
    >>> mtensor.solve_complementarity([[2, -1], [-1, 2]], [-2, 3]).x
    array([1., 0.])
    """
    inner, clock = method_and_clock(solve_complementarity, method, parameters, time_limit, progress)
    rule = checked_rule(tol, max_iter, callback, clock=clock)
    set_up = set_up_of(A)
    b = -set_up.tensor.vector(q, "q")
    with working_on(set_up.tensor):
        plain = set_up.system(b, rule)
        is_short = callback is None and active_set.suits(plain, inner, rule, set_up.support)
        start = checked_point(plain, np.ones(plain.dim), jacobian=is_short and plain.degree == 1)
        plain.witness = witness_from(plain, start)
        solution = None
        if b.max() <= 0:
            solution = zero_solution(plain, rule)
        elif plain.witness is None:
            solution = unstarted(plain, rule)
        elif is_short:
            solution = active_set.solve_by_active_sets(plain, start, rule, set_up.support)
        if solution is None:
            solution = _solve(_Complementarity.framed(plain, start), inner, rule, callback)
    set_up.support = solution.x > 0
    warn_unless_converged(solution)
    return solution


def _solve(
    system: "_Complementarity", inner: Method, rule: Rule, callback: Callback | None
) -> Solution:
    frame = system.frame
    rounds = _Rounds(system, inner, rule)
    report = None if callback is None else lambda x: callback(frame.to_original(x))
    zero = np.zeros(system.dim)
    monitor = Monitor(system, "relative", rule.tol, costly_steps=True)
    run = Run(system, monitor, system.point(zero, zero, None, zero), rule.clock, report)
    run.takes_a_start = False
    status = run.iterate(rounds, rule.max_iter)
    enclosure = rounds.enclosure() if status in SUCCESSES else None
    adviser = rounds if inner.is_newton_in_y else inner
    solution = framed_solution(run, adviser, status, frame, run.point.x, enclosure)
    return with_note_on_zeros(solution, system, system.solved)


class _Complementarity(WideSystem):
    """The residual is w where x > 0, and the negative part of w elsewhere."""

    def __init__(self, plain: System, frame: Frame) -> None:
        super().__init__(plain, frame)
        # The support of the last solve. A 0 in it was too small to hold, and that solve judged it.
        self.solved = np.zeros(self.dim, bool)

    def mark_solved(self, support: Array) -> None:
        self.solved = support

    def point(
        self, x: Array, value: Array, jacobian: Matrix = None, radius: Array | None = None
    ) -> Point:
        w = value - self.source(x)
        violation = np.where(self.solved, 0.0, np.minimum(w, 0))
        return Point(x, value, np.where(x > 0, w, violation), jacobian, radius)

    def row_sizes(self, x: Array, residual: Array) -> Array:
        # Where q and x are both 0, any w < 0 is a whole violation.
        where_zero = np.abs(np.where(self.b != 0, self.source(x), residual)) + TINY
        return np.where(x > 0, super().row_sizes(x, residual), where_zero)


class _Rounds(Method):
    alternative = ""
    shares_the_proofs_arrays = True

    def __init__(self, system: _Complementarity, inner: Method, rule: Rule) -> None:
        self._system = system
        self._inner = inner
        self._rule = rule.inner()
        self._penalty = Penalty(system.plain)
        self._penalty_is_used = False
        # Around the solution on the last support, if that is known.
        self._ends: Enclosure | None = None
        # Whether every row of the support was shown to lie in that of the least solution.
        self._is_proven = True

    def steps(self, system: Any, point: Point) -> Steps:
        support = system.b > 0
        below = np.zeros(system.dim)
        for count in itertools.count():
            support, swept_x = self._grown(support, below, count)
            if np.array_equal(support, system.solved):
                support = self._after_standstill(point)
            x = self._solve(support, swept_x)
            system.mark_solved(support)
            if not np.array_equal(x, point.x):
                point = yield Step(x, "round")
            self._is_proven &= self._ends is not None
            # At order 2 there is one solution, so a row taken by mistake cannot lead to another.
            needs_proof = self._is_proven and system.degree > 1
            below = self._ends.below if self._ends and needs_proof else x

    def _grown(self, support: Array, below: Array, count: int) -> tuple[Array, Array]:
        """Return a larger support, and a higher point below x* in the user's units."""
        system = self._system
        plain = self._system.plain
        penalty = self._penalty
        support = closed(plain, support)
        x = system.frame.to_original(below)
        if not support.all() and x.max() < math.inf:
            x, is_growing = swept(plain, x, support, _FIRST_SWEEPS)
            is_deep = count >= _ROUNDS_BEFORE_CHEAP_PENALTY or (count > 0 and is_growing)
            is_late = count >= _ROUNDS_BEFORE_PENALTY
            if not self._penalty_is_used and (is_late or (is_deep and penalty.is_cheap)):
                x = np.maximum(x, penalty.point())
                self._penalty_is_used = True
            elif is_growing and (self._penalty_is_used or not penalty.is_cheap):
                x = swept(plain, x, support, _MAX_SWEEP_BATCHES * patience(plain))[0]
            support = support | (x > 0)
        if np.array_equal(support, system.solved):
            # Sweeps do not see what is too small for float64.
            point = system.evaluate(below)
            support = support | ((below == 0) & (point.residual < -2 * system.rounding(point)))
        return closed(plain, support), x

    def _after_standstill(self, point: Point) -> Array:
        """Return the next support, where the residual is large but no row provably belongs."""
        system = self._system
        if self._rule.tol:
            self._rule = self._rule._replace(tol=0.0)
            return system.solved
        # The last solve went to the last digit. A small violation is the work of its rounding.
        terms = system.magnitude(point) + np.abs(system.source(point.x))
        violated = (point.x == 0) & (point.residual < -HALF_THE_DIGITS / 2 * terms)
        if not violated.any():
            raise Breakdown(Status.ROUNDING_FLOOR)
        self._is_proven = False
        return closed(system.plain, system.solved | violated)

    def _solve(self, support: Array, below: Array) -> Array:
        """Return the maximal solution on the support, in the frame."""
        part = self._system.restricted(support)
        solved = WideSolve(part, Descent, self._rule, self._start(part, below[support]))
        if solved.status not in SUCCESSES:
            raise _failure(solved.status, part)
        self._ends = solved.enclosure and solved.enclosure.padded(support)
        return padded(solved.x, support)

    def _start(self, part: WideSystem, below: Array) -> Array | None:
        """Return Newton's start in the frame, or None for above. A user's method runs first."""
        assert part.witness is not None
        start = np.maximum(below, _LEAST_START * (below / part.witness).max() * part.witness)
        if not self._inner.is_newton_in_y:
            run, status = run_method(part.plain, self._inner, start, self._rule)
            if status not in SUCCESSES:
                raise _failure(status, part)
            if (run.point.x >= _MISSED * below).all():
                start = run.point.x
        elif part.degree == 1:
            return None  # one step from anywhere solves a linear system
        else:
            start = 2 * start  # the same step follows, but the start is not taken for the answer
        start = part.frame.to_scaled(start)
        return start if 0 < start.min() <= start.max() < math.inf else None

    def enclosure(self) -> Enclosure | None:
        """Return the last solve's ends, which hold x* if the upper one has w >= 0 in all rows."""
        system = self._system
        ends = self._ends
        # At order 2, any point with w <= 0 on its support lies below the one solution.
        if ends is None or not (self._is_proven or system.degree == 1):
            return None
        above = system.without_floor(ends.above)
        return ends if holds_outside(system, above, system.solved) else None


def _failure(status: Status, part: System) -> Breakdown:
    if status is Status.NO_SOLUTION:
        status = Status.STAGNATED
    return Breakdown(status, f"The solve on a support of {part.dim} rows did not finish.")
