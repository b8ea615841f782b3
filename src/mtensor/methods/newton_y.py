"""Newton's method in y = x^[l-1].

y -> A x^(l-1) is convex and homogeneous of degree 1. So the step solves K u = b / (d y) and
takes y u, with K from `relative_solver`. A positive u shows that K is an M-matrix, and from then
on the iterates fall monotonically to the solution. Until then `Search` moves x.
"""

from dataclasses import dataclass

import numpy as np

from mtensor.core.protocol import Breakdown, Method, Point, Step, Steps, System
from mtensor.core.solution import Status
from mtensor.linear.choice import LinearSolver, relative_solver
from mtensor.proofs.witness import Search, is_positive
from mtensor.validation import Array


@dataclass(frozen=True)
class NewtonY(Method):
    """Newton's method in y = x^[l-1]: positive iterates, global and quadratic convergence."""

    name = "newton-y"
    needs_jacobian = True

    def steps(self, system: System, point: Point) -> Steps:
        if not (is_positive(system.diagonal_term(point.x)) and np.isfinite(point.value).all()):
            point = yield Step(np.ones(system.dim), "restart")
        search = Search(system, system.b)
        while True:
            u = newton_factor(system, point)
            if u is None:
                point = yield search.step(point)
            else:
                point = yield Step(point.x * system.root(u), "newton", predictable=True)


def newton_factor(system: System, point: Point) -> Array | None:
    """The positive u of the Newton step, or None if there is none."""
    term = system.diagonal_term(point.x)
    target = system.b / term
    if not np.isfinite(target).all():
        raise Breakdown(Status.DIVERGED)
    try:
        solver = relative_solver(system, point)
        if not solver.is_direct:
            return _inexact_factor(solver, target, point.value / term)
        u = solver.solve(target)
        if np.abs(u - 1).max() < 0.1:
            # As a correction, the step's own rounding shrinks with the residual.
            u = 1 - solver.solve(point.residual / term)
    except Breakdown:
        return None
    return u if is_positive(u) else None


def _inexact_factor(solver: LinearSolver, target: Array, current: Array) -> Array | None:
    if not current.min() > -1e-3:
        # K is far from dominant: GMRES would be slow, and a few sweeps are cheaper.
        return None
    # K e = current, so the multiple of e that fits best is a free first guess.
    scale = target.sum() / current.sum() if current.sum() > 0 else 1.0
    target = target / scale
    defect = target - current
    size = np.linalg.norm(defect)
    # A residual below every target keeps u positive; one of size^2 keeps convergence quadratic.
    goal = min(target.min() / 2, 1e-2 * size, 0.1 * size**2 / np.linalg.norm(target))
    u = 1 + solver.solve(defect, max(max(goal, 1e-15) / size, 1e-12))
    if not u.min() > -1e-7 * u.max() > -np.inf:
        return None
    # GMRES cannot resolve entries far below the largest; later steps bring them down.
    return scale * np.maximum(u, 1e-7 * u.max())
