"""This is Newton's method in the unknown y = x^[l-1].

y -> A x^(l-1) is convex and homogeneous of degree 1. So the step solves K u = b / (d y) and
takes y u, with K from `System.tangent`. A positive u shows that K is an M-matrix, and from then
on the iterates fall monotonically to the solution. Until then `Search` moves x.
"""

from dataclasses import dataclass

import numpy as np

from mtensor.compiled import extremes, largest
from mtensor.core.protocol import Method, Step, Steps
from mtensor.core.solution import Status
from mtensor.core.system import Breakdown, Point, System, is_positive, root
from mtensor.core.tangent import tangent_solver
from mtensor.linear.matrix import LinearSolver
from mtensor.proofs.witness import Search, worth_solving
from mtensor.tensors.base import UNIT_ROUNDOFF
from mtensor.validation import Array

# Up to here a dense LU costs less than the sweeps by which `auto` would save it.
DIRECT_DIM = 100
# The next residual is about the square of u's spread. Under this multiple of the root of the
# tolerance, it is worth predicting.
_LAST_STEP = 30
# A u that is this near to 1 is computed again as a correction.
NEAR = 0.1
# An iterative solve sees no target below this share of the largest residual.
_LEAST_TARGET = 1e-6
# It resolves no entry of u below this share of the largest.
_LEAST_FACTOR = 1e-7
# A point whose residual exceeds this share of b is first rescaled.
_FAR = 0.5
# At a relative residual r, an iterative solve leaves eta = min(0.1, 0.01 r, 0.01 r^2) times b.
# The 0.1 keeps u positive, and the rest keeps convergence quadratic.
_LOOSEST_FORCING = 0.1
_FORCING = 0.01


@dataclass(frozen=True)
class NewtonY(Method):
    """Newton's method in y = x^[l-1]: positive iterates, global and quadratic convergence."""

    name = "newton-y"
    needs_jacobian = True
    is_newton_in_y = True
    shares_the_proofs_arrays = True

    def steps(self, system: System, point: Point) -> Steps:
        if not (is_positive(system.diagonal_term(point.x)) and largest(point.value) < np.inf):
            point = yield Step(np.ones(system.dim), "restart")
        search = Search(system, system.b)
        while True:
            u = newton_factor(system, point)
            low, high = (0.0, 0.0) if u is None else extremes(u)
            if u is not None and low > 0 and high < np.inf:
                small = _LAST_STEP * system.accuracy**0.5
                may_be_the_last = not system.accuracy or high - low < small * low
                point = yield Step(
                    point.x * root(u, system.degree), "newton", predictable=may_be_the_last
                )
            else:
                point = yield search.step(point, u)


def newton_factor(system: System, point: Point) -> Array | None:
    """Return the u of the Newton step, or None if the solve fails."""
    term = system.diagonal_term(point.x)
    target = system.b / term
    if not largest(target) < np.inf:
        raise Breakdown(Status.STAGNATED, "x is too far below the solution for a step.")
    try:
        solver = tangent_solver(system, point)
    except Breakdown:
        return None
    if not solver.is_direct:
        if not worth_solving(system, point, solver):
            return None
        return _inexact_factor(system, solver, target, point.residual / term)
    # K e = value / term. So where b is near the value, u is as near to 1.
    if not largest(point.residual / point.value) < NEAR:
        u = solver.solve(target)
        if not largest(u - 1) < NEAR:
            return u
    # As a correction, the step's own rounding shrinks with the residual.
    return 1 - solver.solve(point.residual / term)


def _inexact_factor(
    system: System, solver: LinearSolver, target: Array, excess: Array
) -> Array | None:
    """Return the u of a Newton step whose iterative solve is only as exact as the step needs."""
    scale = 1.0
    defect = -excess
    size = np.abs(defect).max()
    weights = np.maximum(target, _LEAST_TARGET * size)
    distance = np.abs(defect / weights).max()
    if distance > _FAR and (current := target + excess).sum() > 0:
        # K e = current, so the multiple of e that fits best is a free first guess.
        scale = target.sum() / current.sum()
        target = target / scale
        weights = weights / scale
        defect = target - current
        distance = np.abs(defect / weights).max()
    forcing = min(_LOOSEST_FORCING, _FORCING * distance, _FORCING * distance**2)
    if system.degree == 1:
        forcing = 0.0  # there is only one step to take
    goal = max(forcing, system.accuracy / 4) * weights + 2 * UNIT_ROUNDOFF
    u = 1 + solver.solve(defect, goal)
    if not solver.reached and not (u.min() > 0 and (u != 1).any()):
        return None
    if not u.min() > -_LEAST_FACTOR * u.max() > -np.inf:
        return u
    # An iteration cannot resolve entries far below the largest; later steps bring them down.
    if u.min() <= 0:
        u = np.maximum(u, _LEAST_FACTOR * u.max())
    return scale * u
