"""Descend to the maximal solution by Newton's method in y = x^[l-1], accurately in every entry.

F(y) = A x^(l-1) is convex and homogeneous, so K y <= F(y) for the tangent K at any point. If K
is an M-matrix, every solution therefore lies below the Newton step K^-1 b. Above a solution K is
one, and the steps fall to the maximal solution. b may have any sign.

A step multiplies y by the u with K u = b / (d y). The system is a `WideSystem`, whose floor keeps
u positive where b >= 0. So no step has to decide that an entry is 0.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from mtensor.compiled import largest
from mtensor.core.protocol import Method, Step, Steps
from mtensor.core.solution import Status
from mtensor.core.system import Breakdown, Point, is_positive, root
from mtensor.core.tangent import tangent_solver
from mtensor.core.wide import WideSystem
from mtensor.linear import entrywise
from mtensor.tensors.base import UNIT_ROUNDOFF
from mtensor.validation import Array

# u is computed times a power of two that puts its right side near 2^700. The rest of the range,
# up to 2^1024, is for the inverse of K.
_TARGET_EXPONENT = 700
# This is added to that right side. It keeps the solve clear of subnormal numbers, which are slow
# and inexact, and only makes the step stop higher.
_LEAST_TARGET = 2.0**-900

# No step is taken from a point where rounding may change a row by this share of its terms.
_UNRESOLVED = 1e-3

# A step is first tried as a correction, once no residual exceeds this share of its row's terms.
_NEAR = 1e-3
# A correction cuts a residual r by eta = max(0.01 r, 1e-8), which keeps convergence quadratic.
_FORCING = 1e-2
_FINEST_FORCING = 1e-8
# An entry of u = 1 - correction that is below this has lost over two digits, and is not used.
_LEAST_CORRECTED = 1e-2

# A Jacobian that is known by its products gives u in norm only. It is solved to this goal,
_KRYLOV_GOAL = 1e-12
# and u is then taken to be right to this share of its largest entry.
_KRYLOV_RESOLUTION = 1e-7

# A step that moves x by less than this should be the last, as the next would be below rounding.
_IDLE = UNIT_ROUNDOFF**0.5
# After so many of them the method gives up.
_MOST_IDLE_STEPS = 4


@dataclass(frozen=True)
class Descent(Method):
    """This is Newton's method from above.

    Unless the start is known to lie `above`, it is only tried.
    """

    name = "descent"
    needs_jacobian = True
    alternative = ""
    shares_the_proofs_arrays = True
    above: bool = False

    def steps(self, system: Any, point: Point) -> Steps:
        x = _Newton(system, point, self.above).step() if is_positive(point.x) else None
        if x is None and not self.above:
            point = yield Step(system.upper_start(), "restart")
            x = _Newton(system, point, above=True).step()
        idle_steps = 0
        while x is not None and idle_steps < _MOST_IDLE_STEPS:
            if largest(x / point.x - 1) < _IDLE:
                idle_steps += 1
            point = yield Step(x, "newton")
            x = _Newton(system, point, above=True).step(as_correction=True)


class _Newton:
    """This computes the step from one point."""

    def __init__(self, system: WideSystem, point: Point, above: bool) -> None:
        self._system = system
        self._point = system.linearized(point)
        self._above = above
        self._matrix = system.tangent(self._point)
        is_operator = isinstance(self._matrix.jacobian, LinearOperator)
        self._is_normwise = is_operator or not system.tensor.vouches_for_jacobian()
        self._term = system.diagonal_term(point.x)
        magnitude = system.magnitude(point)
        # Each row's sum in |K|, and the share of its terms that rounding may change.
        self._row_sums = magnitude / self._term
        self._rounding = system.rounding(point) / magnitude

    def step(self, as_correction: bool = False) -> Array | None:
        """Return the next x, or None if this point gives none."""
        if not self._rounding.max() < _UNRESOLVED:
            return None
        try:
            # Above a solution K is an M-matrix, though its rows do not show that where b < 0.
            self._solver = tangent_solver(self._system, self._point, must_solve=self._above)
        except Breakdown:
            return None
        if as_correction and (u := self._corrected()) is not None:
            return self._moved(u, lift=0)
        if as_correction and self._is_normwise and (u := self._corrected_in_norm()) is not None:
            return self._moved(u, lift=0)
        target, lift = self._system.lifted_target(self._point.x, _TARGET_EXPONENT)
        u = self._solved(target + _LEAST_TARGET)
        return None if u is None else self._moved(u, lift)

    @functools.cached_property
    def _entries(self) -> Any:
        return self._matrix.multiplied_out()

    def _moved(self, u: Array, lift: int) -> Array | None:
        fractions, exponents = np.frexp(self._point.x)
        x = np.ldexp(fractions * root(u, self._system.degree), exponents - lift)
        # Rows with b >= 0 stay above the floor by themselves, up to rounding.
        x = np.maximum(x, self._system.frame.floor / 2)
        return x if is_positive(x) else None

    def _corrected(self) -> Array | None:
        """Return u = 1 - K^-1 residual, whose error shrinks with the residual, if u is near 1."""
        excess = self._point.residual / self._term
        size = largest(excess / self._row_sums)
        if not size < _NEAR:
            return None
        forcing = max(_FORCING * size if self._system.degree > 1 else 0, _FINEST_FORCING)
        goal = (forcing * size + UNIT_ROUNDOFF) * self._row_sums
        u = 1 - self._solver.solve(excess, goal)
        return u if self._solver.reached and u.min() > _LEAST_CORRECTED else None

    def _corrected_in_norm(self) -> Array | None:
        """Return that correction for any u >= 0.

        Rows that are right cost a Krylov method nothing.
        """
        excess = self._point.residual / self._term
        u = 1 - self._solver.solve(excess, _KRYLOV_GOAL * self._row_sums)
        if not (self._solver.reached and u.min() > -_KRYLOV_RESOLUTION):
            return None
        return np.maximum(u, _KRYLOV_RESOLUTION)

    def _solved(self, target: Array) -> Array | None:
        """Return a u > 0 with K u = target, if the solve succeeds and shows K to be an M-matrix."""
        has_negatives = target.min() < 0
        # The sign of an entry can hang on the last digit only where terms cancel.
        tolerance = self._rounding + (0.0 if has_negatives else self._system.accuracy / 8)
        u = self._solve(target, tolerance, _LEAST_TARGET / 4)
        if u is None:
            return None
        # A positive u with K u > 0 shows that K is an M-matrix.
        if u.min() > 0 and (self._above or self._matrix.is_m_matrix or not has_negatives):
            return u
        return self._despite_negatives(target, u) if has_negatives else None

    def _solve(self, rhs: Array, tolerance: Array, negligible: Array | float) -> Array | None:
        solver = self._solver
        if not self._is_normwise:
            return entrywise.solve(self._entries, solver, rhs, tolerance, negligible)
        u = solver.solve(rhs, _KRYLOV_GOAL * largest(rhs))
        # Entries that cannot be resolved take an upper bound, and later steps bring them down.
        least = _KRYLOV_RESOLUTION * largest(u)
        return np.where(np.abs(u) < least, least, u) if solver.reached else None

    def _despite_negatives(self, target: Array, u: Array) -> Array | None:
        """Judge the signs of u against its error. An entry below 0 means there is no solution."""
        error = self._step_error_bound(target, u)
        if error is None:
            return None
        if error.min() <= 0:
            if not self._above:
                return None
            cause = "Above a solution the Jacobian is an M-matrix, and at an upper bound it is not."
            raise Breakdown(Status.NO_SOLUTION, cause)
        shortfall = -u / error
        if shortfall.max() > 1:
            row = (shortfall > 1).argmax()
            cause = f"Row {row} needs x[{row}] < 0, even with the others at their upper bounds."
            raise Breakdown(Status.NO_SOLUTION, cause)
        if u.min() > 0:
            return u
        # Entries that have cancelled to 0 are made positive, at the price of a rounding error
        # in the residual.
        return u + (shortfall.max() + 1 / 16) * error

    def _step_error_bound(self, target: Array, u: Array) -> Array | None:
        """Return A v with K v above the errors in K u = target, checked by a product.

        K is an M-matrix exactly if v > 0, and then u is within v of the true step.
        """
        matrix = self._entries
        terms = entrywise.term_sizes(matrix, u) + np.abs(target)
        errors = np.abs(target - matrix @ u) + 2 * self._rounding * terms + _LEAST_TARGET
        v = self._solve(2 * errors, self._rounding, errors / 2)
        if v is None:
            return None
        noise = self._rounding * entrywise.term_sizes(matrix, v)
        return v if (matrix @ v + noise > errors).all() else None
