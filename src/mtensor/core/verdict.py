"""Confirm that the numbers support a run's claim of success, for every equation."""

import math

import numpy as np

from mtensor.core.solution import Status
from mtensor.core.system import TINY, Point, System
from mtensor.tensors.base import UNIT_ROUNDOFF

# Rounding may keep a result from meeting the tolerance. It must still be good to half the digits.
HALF_THE_DIGITS = math.sqrt(UNIT_ROUNDOFF)
# No result counts as converged beside a bound in norm above max(1e-3, 10 tol).
_LARGE_ERROR = 1e-3
_ERROR_OVER_TOL = 10


def is_uncertain(norm_bound: float, tol: float, has_ties: bool) -> bool:
    """Say whether the bound is too large for a success.

    `has_ties` says that the equation has exact solutions for which no bound can be proved.
    """
    if norm_bound == math.inf and has_ties:
        return False
    return norm_bound > max(_LARGE_ERROR, _ERROR_OVER_TOL * tol)


def verdict(residual: float, doubt: float, tol: float, is_relative: bool = True) -> Status:
    """Return the status for a criterion's `residual` and a proven relative error, `doubt`.

    A criterion that is not relative promises no relative accuracy, and meeting it is enough.
    """
    is_supported = doubt <= _allowed(tol)
    if residual <= tol and (is_supported or not is_relative):
        return Status.CONVERGED
    return Status.ROUNDING_FLOOR if is_supported else Status.STAGNATED


def uncertainty(system: System, point: Point, bound: float, tol: float) -> float:
    """Return the bound on the error or, if that does not suffice, the backward error.

    That is the largest that a residual can be, beside the terms of its row. An ill-conditioned
    system has a large error even so.
    """
    if bound <= _allowed(tol):
        return bound
    terms = system.magnitude(point) + np.abs(point.value - point.residual)
    shares = system.worst_residual(point) / (terms + TINY)
    shares[(point.x == 0) & (point.residual == 0)] = 0
    return min(bound, float(shares.max()))


def _allowed(tol: float) -> float:
    # A residual that meets tol may be as large again within its rounding error.
    return max(2 * tol, HALF_THE_DIGITS)
