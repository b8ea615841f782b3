"""These Krylov methods stop on each entry of the residual, and give up when they are too slow."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator
from scipy.sparse.linalg import gmres as scipy_gmres

from mtensor.compiled import kernel
from mtensor.linear.matrix import FINEST_GOAL, Product
from mtensor.validation import Array

RESTART = 30
_MOST_CYCLES = 50


class KrylovResult(NamedTuple):
    solution: Array
    reached: bool
    products: int


@kernel
def _advance(v: Array, r: Array, step: float, z: Array, kz: Array, goal: Array) -> int:
    """Move v along z, and count the rows that still miss both the goal and their rounding."""
    missed = 0
    for i in range(v.size):
        v[i] += step * z[i]
        r[i] -= step * kz[i]
        missed += not abs(r[i]) <= goal[i] + 1e-16 * abs(v[i])
    return missed


@kernel
def _turn(p: Array, r: Array, beta: float, omega: float, kp: Array) -> None:
    for i in range(p.size):
        p[i] = r[i] + beta * (p[i] - omega * kp[i])


def _meets(r: Array, v: Array, goal: Array) -> bool:
    return bool((np.abs(r) <= 2 * goal + FINEST_GOAL * np.abs(v).max()).all())


def bicgstab(
    times: Product, precondition: Product, rhs: Array, goal: Array, most: int
) -> KrylovResult:
    """Solve by van der Vorst's method, in at most about `most` products.

    It keeps few vectors and never restarts by itself, and so keeps a nearly singular direction.
    SciPy's version stops on the 2-norm only, which says nothing of a row with a small right side.
    """
    v = np.zeros(rhs.size)
    r = rhs.copy()
    count = 0
    best = v.copy()
    least = rhs @ rhs
    while count < most:
        shadow = r.copy()
        p = r.copy()
        rho = r @ r
        before = count
        while count < most:
            z = precondition(p)
            kp = times(z)
            count += 1
            alpha = rho / (shadow @ kp)
            if not np.isfinite(alpha) or not _advance(v, r, alpha, z, kp, goal):
                break
            z = precondition(r)
            ks = times(z)
            count += 1
            omega = (ks @ r) / (ks @ ks)
            if not np.isfinite(omega) or not _advance(v, r, omega, z, ks, goal):
                break
            last = rho
            rho = shadow @ r
            if not (omega and rho):
                break
            _turn(p, r, rho / last * alpha / omega, omega, kp)
        r = rhs - times(v)
        if _meets(r, v, goal):
            return KrylovResult(v, True, count + 1)
        if r @ r < least:
            best = v.copy()
            least = r @ r
        elif count < before + 3 or not np.isfinite(r).all():
            break
    return KrylovResult(best, False, count + 1)


def gmres(times: Product, rhs: Array, goal: Array, rate: float) -> KrylovResult:
    """Solve by restarted GMRES, while each cycle cuts the residual by the factor `rate`."""
    argument = np.zeros_like(rhs)
    latest = np.zeros_like(rhs)
    count = 0

    def product(v: Array) -> Array:
        nonlocal argument, latest, count
        argument = v.copy()
        latest = times(v)
        count = count + 1
        return latest.copy()

    matrix = LinearOperator((rhs.size, rhs.size), product, dtype=np.float64)
    v = np.zeros_like(rhs)
    r = rhs
    size = np.linalg.norm(rhs)
    # Most residuals are spread out. If this one is not, a further cycle follows.
    wanted = goal.min() * np.sqrt(rhs.size) / 8
    for _ in range(_MOST_CYCLES):
        wanted = min(wanted, size / 10)
        change, _ = scipy_gmres(matrix, r, rtol=0, atol=wanted, restart=RESTART, maxiter=1)
        # SciPy ends a cycle with the product of its result, which saves one here.
        if not np.array_equal(argument, change):
            product(change)
        v = v + change
        r = r - latest
        last = size
        size = np.linalg.norm(r)
        if _meets(r, v, goal):
            return KrylovResult(v, True, count)
        if not size < max(rate * last, wanted):
            break
    return KrylovResult(v, False, count)
