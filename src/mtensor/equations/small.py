"""Run `auto` by a short path, for a small dense tensor and a positive b.

On such a system the general loop spends most of its time in Python. Here all that lies between two
passes is one compiled function. The passes, the steps and the proofs are those of the general loop,
which takes over from the last iterate as soon as anything is unusual.
"""

from typing import NamedTuple

import numpy as np

from mtensor.compiled import largest, ordered_kernel
from mtensor.core import advice
from mtensor.core.protocol import Method
from mtensor.core.solution import History, Solution, Status
from mtensor.core.stopping import SLOW
from mtensor.core.system import Point, System
from mtensor.equations.common import Rule, is_auto
from mtensor.linear.choice import DENSE_LU
from mtensor.methods.newton_y import DIRECT_DIM, NEAR
from mtensor.proofs.bounds import SHARP_ENOUGH, bound_from_ratios, enclose, ratios, relative_move
from mtensor.tensors.dense import DenseTensor
from mtensor.validation import Array

# Newton's method takes two to five steps on an ordinary system.
_MOST_STEPS = 8
# x^[l-1] stays within this factor of 1, so that one bound on underflow serves every iterate.
_RANGE = 1e90

# What `_advance` has found.
_UNUSUAL = 0
_STEPPED = 1
_MET = 2
_MET_BY_THE_STEP = 3


def suits(system: System, method: Method, rule: Rule) -> bool:
    is_small = type(system.tensor) is DenseTensor and system.dim <= DIRECT_DIM
    is_usual = rule.accuracy > 0 and not rule.clock.shows_progress
    return is_small and is_usual and is_auto(method)


class Unfinished(NamedTuple):
    """This holds the last iterate, and the residuals and times of those before it."""

    point: Point
    sizes: list[float]
    times: list[float]


def solve_small(system: System, x: Array, rule: Rule) -> Solution | Unfinished | None:
    """Return the solution, or how far this path came.

    None says that an entry has the wrong sign, or that a pass gave no finite value.
    """
    tensor = system.tensor
    degree = system.degree
    clock = rule.clock
    value, jacobian, positive_entries = tensor.linearize(x)
    system.work.reads += 1
    if positive_entries != system.dim:
        return None
    reach = _RANGE ** (1 / degree)
    errors = tensor.rounding_share(), tensor.underflow_between(1 / reach, reach)
    constants = system.diagonal, system.b, degree, rule.tol, *errors
    sizes: list[float] = []
    times: list[float] = []
    while len(sizes) < min(rule.max_iter, _MOST_STEPS) and not clock.is_up():
        last_size = sizes[-1] if sizes else np.inf
        now = clock.elapsed()
        following = np.empty(system.dim)
        outcome, size, next_size, low, high = _advance(
            x, value, np.ascontiguousarray(jacobian), *constants, last_size, following
        )
        if outcome == _UNUSUAL:
            break
        if outcome != _MET:
            system.work.last_solver = DENSE_LU
        if outcome != _STEPPED:
            bound = bound_from_ratios(low, high, degree)
            if bound > max(SHARP_ENOUGH, rule.tol):
                break
            if outcome == _MET:
                return _solution(system, x, [*sizes, size], [*times, now], bound)
            sizes = [*sizes, size, next_size]
            times = [*times, now, clock.elapsed()]
            return _solution(system, following, sizes, times, bound)
        x = following
        value, jacobian, _ = tensor.linearize(x)
        system.work.reads += 1
        sizes.append(size)
        times.append(now)
    point = system.point(x, value, jacobian)
    return Unfinished(point, sizes, times) if largest(value) < np.inf else None


def _solution(
    system: System, x: Array, sizes: list[float], times: list[float], bound: float
) -> Solution:
    """Return the result. Its bound is within the tolerance, which satisfies `verdict`."""
    steps = len(sizes) - 1
    return Solution(
        x=x,
        converged=True,
        status=Status.CONVERGED,
        message=advice.CONVERGED,
        iterations=steps,
        passes=system.passes,
        residual=sizes[-1],
        error_bound=bound,
        history=History(np.array(sizes), np.array(times), ("", *["newton"] * steps)),
        linear_solver=system.work.last_solver,
        norm_error_bound=bound,
    )


@ordered_kernel
def _advance(
    x: Array,
    value: Array,
    jacobian: Array,
    diagonal: Array,
    b: Array,
    degree: int,
    tol: float,
    rounding_share: float,
    underflow: float,
    last_size: float,
    following: Array,
) -> tuple[int, float, float, float, float]:
    """Judge x, write the step of `NewtonY` into `following`, and judge that without a pass.

    `rounding_share` times abs(A) x^(l-1), plus `underflow`, is `System.rounding`. Where that
    exceeds the tolerance, a slow step may mean the rounding floor, which only the general loop
    knows.

    Returns the outcome, the relative residuals of x and of `following`, and the `ratios` of
    whichever has met the tolerance.
    """
    n = x.size
    unusual = (_UNUSUAL, 0.0, 0.0, 0.0, 0.0)
    # K, beside the right sides for u and for 1 - u; then six vectors.
    rows = np.empty((n, n + 2))
    space = np.empty((6, n))
    term = space[0]
    rounding = space[1]
    move = space[2]
    change = space[3]
    size = 0.0
    may_stall = False
    for i in range(n):
        y = x[i] ** float(degree)
        residual = value[i] - b[i]
        if not (1 / _RANGE < y < _RANGE and abs(residual) < np.inf):
            return unusual
        term[i] = diagonal[i] * y
        rounding[i] = rounding_share * (term[i] + abs(term[i] - value[i])) + underflow
        may_stall |= not rounding[i] < tol * b[i]
        size = abs(residual) / b[i] if abs(residual) / b[i] > size else size
        factor = 1 / (degree * term[i])
        for j in range(n):
            rows[i, j] = jacobian[i, j] * x[j] * factor
        rows[i, n] = b[i] / term[i]
        rows[i, n + 1] = residual / term[i]
    if size <= tol:
        low, high = ratios(x, value, rounding, b)
        return _MET, size, 0.0, low, high
    if may_stall and not size <= min(SLOW, last_size) * last_size:
        return unusual

    if not _eliminate(rows):
        return unusual
    is_near = True
    for i in range(n - 1, -1, -1):
        u = rows[i, n]
        correction = rows[i, n + 1]
        for j in range(i + 1, n):
            u -= rows[i, j] * rows[j, n]
            correction -= rows[i, j] * rows[j, n + 1]
        rows[i, n], rows[i, n + 1] = u / rows[i, i], correction / rows[i, i]
        is_near &= abs(rows[i, n] - 1) < NEAR
    for i in range(n):
        following[i] = x[i] * (1 - rows[i, n + 1] if is_near else rows[i, n]) ** (1 / degree)
        if not 1 / _RANGE < following[i] ** float(degree) < _RANGE:
            return unusual

    # From here on it is `bounds.predict`.
    scale, spread = relative_move(x, following, degree, move)
    if spread == np.inf:
        return _STEPPED, size, 0.0, 0.0, 0.0
    for i in range(n):
        rounding[i] = rounding[i] + underflow / scale
        change[i] = 0.0
        for j in range(n):
            change[i] += jacobian[i, j] * (x[j] * move[j])
    centre = space[4]
    radius = space[5]
    next_size = 0.0
    enclose(value, term, rounding, change, degree, scale, spread, centre, radius)
    for i in range(n):
        worst = (abs(centre[i] - b[i]) + radius[i]) / b[i]
        if not worst <= tol:
            return _STEPPED, size, 0.0, 0.0, 0.0
        next_size = worst if worst > next_size else next_size
    low, high = ratios(following, centre, radius, b)
    return _MET_BY_THE_STEP, size, next_size, low, high


@ordered_kernel
def _eliminate(rows: Array) -> bool:
    """Make a matrix upper triangular, together with the right sides that stand beside it.

    Elimination needs no swaps on an M-matrix, and its pivots are positive on no other Z-matrix.
    Returns whether they all are. Four pivot rows are used at once, which saves most of the loads.
    """
    n, width = rows.shape
    for first in range(0, n, 4):
        end = min(first + 4, n)
        for k in range(first, end):
            if not rows[k, k] > 0:
                return False
            for i in range(k + 1, end):
                multiple = rows[i, k] / rows[k, k]
                # An unsigned j spares the test for a negative index, so the loop vectorises.
                for j in range(np.uint64(k + 1), np.uint64(width)):
                    rows[i, j] -= multiple * rows[k, j]
        if end == n:
            break
        a = first
        b = first + 1
        c = first + 2
        d = first + 3
        for i in range(end, n):
            of_a = rows[i, a] / rows[a, a]
            of_b = (rows[i, b] - of_a * rows[a, b]) / rows[b, b]
            of_c = (rows[i, c] - of_a * rows[a, c] - of_b * rows[b, c]) / rows[c, c]
            of_d = rows[i, d] - of_a * rows[a, d] - of_b * rows[b, d] - of_c * rows[c, d]
            of_d /= rows[d, d]
            for j in range(np.uint64(end), np.uint64(width)):
                entry = rows[i, j] - of_a * rows[a, j] - of_b * rows[b, j]
                rows[i, j] = entry - of_c * rows[c, j] - of_d * rows[d, j]
    return True
