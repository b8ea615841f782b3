"""Newton's method in y = x^[l-1], the default solver.

y -> A x^(l-1) is convex and homogeneous of degree 1. So the step solves K u = b / (d y) and
takes y u, with K from `relative_solver`. A positive u shows that K is an M-matrix, and from then
on the iterates fall monotonically to the solution. Until then `Search` moves x.
"""

from dataclasses import dataclass

import numpy as np

from mtensor.methods.linear import relative_solver
from mtensor.methods.protocol import Breakdown, Method, Point, Step, Steps, System
from mtensor.methods.search import Search, is_positive
from mtensor.solution import Status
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


@dataclass(frozen=True)
class Auto(NewtonY):
    """The default: Newton in y, by dense, banded or sparse LU or by GMRES, as the tensor suits."""

    name = "auto"


def newton_factor(system: System, point: Point) -> Array | None:
    """The positive u of the Newton step, or None if there is none."""
    term = system.diagonal_term(point.x)
    target, current = system.b / term, point.value / term
    if not np.isfinite(target).all():
        raise Breakdown(Status.DIVERGED)
    try:
        solver = relative_solver(system, point)
        if solver.is_direct:
            u = solver.solve(target)
            if np.abs(u - 1).max() < 0.1:
                # As a correction, the step's own rounding shrinks with the residual.
                u = 1 - solver.solve(point.residual / term)
            return u if is_positive(u) else None

        # K e = current, so the multiple of e that fits best is a free first guess.
        scale = target.sum() / current.sum() if current.sum() > 0 else 1.0
        defect = target / scale - current
        distance = np.linalg.norm(defect) / np.linalg.norm(target / scale)
        for rtol in (np.clip(max(distance / 10, 1e-15 / distance), 1e-8, 1e-2), 1e-10):
            u = scale * (1 + solver.solve(defect, rtol))
            if is_positive(u):
                return u
    except Breakdown:
        return None
    if current.min() > -1e-6 and u.min() > -1e-6 * u.max():
        # GMRES cannot resolve entries far below the largest; later steps bring them down.
        return np.maximum(u, np.maximum(target, 1e-6 * u.max()))
    return None
