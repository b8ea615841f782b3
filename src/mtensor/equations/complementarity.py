"""`solve_complementarity`: the least x >= 0 with w = A x^(l-1) + q >= 0, which has x_i w_i = 0.

The support grows from below. Two kinds of points lie below the least solution x*:

- A projected Jacobi step from such a point, as that map is monotone and fixes x*.
- A point with w <= 0 on its support, if that lies in the support of x*. Otherwise, going a little
  from x* directly away from the larger of the two would, by convexity, keep w >= 0.

At such a point, a row with x_i = 0 and w_i < 0 belongs to the support of x*.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mtensor.core.loop import warn_unless_converged, working_on
from mtensor.core.protocol import Method, Step, Steps
from mtensor.core.solution import SUCCESSES, Solution, Status
from mtensor.core.system import Breakdown, Point, System
from mtensor.equations.common import (
    Callback,
    Rule,
    checked_rule,
    chosen,
    copying,
    run_method,
    strength_witness,
)
from mtensor.methods.descent import Descent
from mtensor.proofs import bounds
from mtensor.proofs.certificate import checked_diagonal
from mtensor.tensors import as_tensor
from mtensor.tensors.base import Matrix
from mtensor.validation import Array, vector


def solve_complementarity(
    A: Any,
    q: Any,
    method: str | Method = "auto",
    *,
    tol: float = 1e-12,
    max_iter: int = 1000,
    callback: Callback | None = None,
    **parameters: Any,
) -> Solution:
    """The least x >= 0 with w = A x^(l-1) + q >= 0 and x[i] w[i] = 0, for a strong M-tensor A.

    Off its support x is exactly 0, and `error_bound` holds on the support. The residual is the
    largest of |w[i]| where x[i] > 0 and of -w[i] where x[i] = 0, each relative to |q[i]|.
    An iteration is one round: the support grows, and `method` solves on it.

    >>> A = np.zeros((2, 2, 2))
    >>> A[0, 0, 0], A[1, 1, 1], A[1, 0, 1] = 1, 1, -3
    >>> solve_complementarity(A, [-1, 2]).x
    array([1., 0.])
    """
    rule = checked_rule(tol, max_iter, callback)
    tensor, inner = as_tensor(A), chosen(method, parameters)
    b = -vector(q, "q", tensor.dim)
    with working_on(tensor):
        system = _Complementarity(tensor, b, checked_diagonal(tensor), rule.accuracy)
        system.witness, rounds = strength_witness(system), _Rounds(inner, rule)
        zero = np.zeros(tensor.dim)
        run = rule.run(system, system.point(zero, zero), copying(callback))
        status = run.iterate(rounds, rule.max_iter)
        bound = rounds.bound(system, run.point) if status in SUCCESSES else math.inf
    found = run.solution(run.point.x, status, bound, inner or rounds)
    warn_unless_converged(found)
    return found


class _Complementarity(System):
    def point(
        self, x: Array, value: Array, jacobian: Matrix = None, radius: Array | None = None
    ) -> Point:
        w = value - self.b
        return Point(x, value, np.where(x > 0, w, np.minimum(w, 0)), jacobian, radius)

    def row_sizes(self, x: Array, residual: Array) -> Array:
        # Where q and x are both 0, any w < 0 is a whole violation.
        return np.where(
            (self.b == 0) & (x == 0), np.abs(residual) + 5e-324, super().row_sizes(x, residual)
        )


@dataclasses.dataclass
class _Solved:
    """The subsystem of a round, and its solution."""

    system: System
    point: Point
    padded: Callable[[Array], Array]


class _Rounds(Method):
    alternative = ""

    def __init__(self, inner: Method | None, rule: Rule) -> None:
        self._inner = inner
        self._rule = rule._replace(max_iter=max(rule.max_iter, 1000))
        self._last: _Solved | None = None
        self._proven = True

    def steps(self, system: System, point: Point) -> Steps:
        while True:
            x, before = _swept(system, point), self._last
            if not (grown := np.count_nonzero(x) > np.count_nonzero(point.x)):
                if before is None:
                    return
                # No row can be shown to belong. If a solve to the last digit leaves one violated,
                # then that is the work of the solve's rounding.
                if not self._rule.tol:
                    raise Breakdown(Status.ROUNDING_FLOOR)
                self._rule = self._rule._replace(tol=0.0)
            self._last = last = self._solve(system, x)
            if grown or not (before and np.array_equal(before.point.x, last.point.x)):
                yield Step(last.padded(last.point.x), "round")
            below = bounds.bracket(last.system, last.point, (-1,))
            self._proven &= below is not None
            point = system.evaluate(last.padded(below[0].x if below else last.point.x))

    def _solve(self, system: System, x: Array) -> _Solved:
        support = x > 0
        part, padded = system.restricted(support)
        # Sweeps leave tiny values at the front, by which no iteration could scale its matrix.
        start = np.maximum(x[support], 1e-2 * x.max() * system.tensor.cheap_passes)
        # From below, a method may stop at a solution that is not the maximal one on the support.
        for method in filter(None, (self._inner, Descent())):
            run, status = run_method(part, method, start, self._rule)
            if status not in SUCCESSES:
                status = Status.STAGNATED if status is Status.NO_SOLUTION else status
                raise Breakdown(status, f"The solve on a support of {part.dim} rows failed.")
            if run.point.x.min() > 0 and (run.point.x >= (1 - 1e-6) * x[support]).all():
                break
        point = run.point._replace(jacobian=run.anchor.jacobian)
        return _Solved(part, point, padded)

    def bound(self, system: System, point: Point) -> float:
        """x- lies below the least solution as above, and x+ above it if it is feasible."""
        if (last := self._last) is None:
            return 0.0 if system.b.max() <= 0 else math.inf
        if not (self._proven and (ends := bounds.bracket(last.system, last.point))):
            return math.inf
        above = system.evaluate(last.padded(ends[1].x))
        unsure = (above.x == 0) & ~(above.value - system.b >= system.rounding(above))
        # A row that the support does not reach is exactly 0.
        if unsure.any() and (unsure & ((system.b > 0) | system.tensor.reached(above.x > 0))).any():
            return math.inf
        return bounds.distance(last.point.x, ends[0].x, ends[1].x)


def _swept(system: System, point: Point) -> Array:
    """Projected Jacobi steps, less their rounding error, for as long as they grow the support."""
    # So many may pass without growth: a small part of what a solve costs.
    patience = 2 + math.isqrt(system.dim) // 16 if system.tensor.cheap_passes else 1
    idle = 0
    for _ in range(20 * patience):
        lack = system.b - point.value - 4 * system.rounding(point)
        y = point.x**system.degree + lack / system.diagonal
        # Values that would underflow wait for a later round.
        rising = (lack > 0) & (y > 1e-200 * y.max())
        x = np.where(rising, system.positive_root(y), point.x)
        idle = 0 if np.count_nonzero(x) > np.count_nonzero(point.x) else idle + 1
        if idle >= patience:
            break
        point = system.evaluate(x)
    return x
