"""Find the minimal nonnegative solution for b >= 0, which for b > 0 is the only one."""

import dataclasses
import math

import numpy as np

from mtensor.compiled import largest
from mtensor.core.loop import Run
from mtensor.core.protocol import Method
from mtensor.core.solution import SUCCESSES, Solution, Status
from mtensor.core.system import System, padded
from mtensor.equations import small
from mtensor.equations.common import (
    Callback,
    Rule,
    copying,
    find_witness,
    finish,
    is_auto,
    is_wide,
    noted,
    plain_or_wide,
    run_method,
    spans_many_decades,
    with_note_on_others,
)
from mtensor.equations.maximal import descend
from mtensor.equations.start import start_of_auto
from mtensor.proofs import bounds
from mtensor.proofs.certificate import decide, require_strong
from mtensor.tensors.base import UNIT_ROUNDOFF
from mtensor.tensors.units import UNDERFLOW
from mtensor.validation import Array

# Under this, an entry of b is too near to underflow for the plain form's error bound.
_LEAST_PLAIN = UNDERFLOW / UNIT_ROUNDOFF**2
# A start whose residuals are under this share of their diagonal terms shows the solution's range
# better than b does. If that is wrong, the form for wide ranges still takes over.
_NEARLY_SOLVED = 1e-8


def solve_minimal(
    system: System,
    method: Method,
    start: Array | None,
    rule: Rule,
    check: bool,
    callback: Callback | None,
    advice: str = "",
) -> Solution:
    """Return the minimal solution for b >= 0. `advice` says how to find the maximal one."""
    if np.count_nonzero(system.b) == system.dim:
        return _solve_positive(system, method, start, rule, check, copying(callback))
    if check:
        system.witness = find_witness(system, check_entries=True)
    # The minimal solution is positive on this closure, and exactly 0 elsewhere.
    support, passes = system.tensor.closure(system.b > 0)
    system.work.reads += passes
    report = None if callback is None else lambda x: callback(padded(x, support))
    if start is not None:
        start = start[support]
    solution = _solve_positive(system.restricted(support), method, start, rule, False, report)
    solution = dataclasses.replace(solution, x=padded(solution.x, support))
    return solution if support.all() else with_note_on_others(solution, system.degree, advice)


def _solve_positive(
    system: System,
    method: Method,
    start: Array | None,
    rule: Rule,
    check: bool,
    report: Callback | None,
) -> Solution:
    def plain() -> Solution:
        # A witness shows that the tensor has been checked.
        return _solve_plainly(system, method, start, rule, check and system.witness is None, report)

    def wide() -> Solution | None:
        if system.witness is None:
            system.witness = find_witness(system, check_entries=check)
        return None if system.witness is None else descend(system, rule, start, report)

    if not method.is_newton_in_y:
        return plain()
    # At order 2 the step is one solve with an LU, which gets every entry right that float64 holds.
    is_exact = system.degree == 1 and system.work.has_lasting_lu(system.dim)
    is_exact = is_exact and system.b.min() > _LEAST_PLAIN
    is_wide_first = not is_exact and is_wide(system) and not _is_nearly_solved(system, start)
    return plain_or_wide(plain, wide, is_wide_first, rule)


def _is_nearly_solved(system: System, start: Array | None) -> bool:
    """Say whether the user's start spans a narrow range, and nearly meets every row."""
    if start is None or spans_many_decades(start**system.degree):
        return False
    residual = system.evaluate(start).residual
    return largest(residual / system.diagonal_term(start)) < _NEARLY_SOLVED


def _solve_plainly(
    system: System,
    method: Method,
    start: Array | None,
    rule: Rule,
    check: bool,
    report: Callback | None,
) -> Solution:
    x = system.guess if start is None else start
    if x is None:
        x = start_of_auto(system) if is_auto(method) else np.ones(system.dim)
    begun = None
    if report is None and isinstance(x, np.ndarray) and small.suits(system, method, rule):
        begun = small.solve_small(system, x, rule)
    if isinstance(begun, Solution):
        return begun
    if begun is None:
        run, status = run_method(
            system, method, x, rule, entries=check, strength=check, report=report
        )
    else:
        run = rule.run(system, begun.point)
        run.prepend(begun.sizes, begun.times, "newton")
        status = finish(run, method, rule)
    bound = bounds.error_bound(system, run.point, status in SUCCESSES, rule.accuracy)
    # A finite bound also proves that the tensor is strong.
    if bound == math.inf and status is not Status.TIME_LIMIT:
        status = _after_deciding_strength(run, status, check and method.is_newton_in_y)
    if status in SUCCESSES and not method.is_newton_in_y and _underflows(system, run.point.x):
        norm_bound = _bound_by_newton(system, run.point.x, rule)
        solution = run.solution(run.point.x, status, bound, method, norm_bound)
        return noted(
            solution, "Where x^(l-1) is too small for float64, x is accurate in norm only."
        )
    return run.solution(run.point.x, status, bound, method)


def _underflows(system: System, x: Array) -> bool:
    return (
        system.diagonal_term(x).min() < UNDERFLOW / UNIT_ROUNDOFF or system.underflow(x) == math.inf
    )


def _bound_by_newton(system: System, x: Array, rule: Rule) -> float:
    """Return a bound in norm, by the distance to a solution that has one."""
    if system.witness is None:
        if not (certificate := decide(system, system.evaluate(np.ones(system.dim)))):
            return math.inf
        system.witness = certificate.witness
    reference = descend(system, rule.inner()._replace(criterion="relative"))
    bound = reference.norm_error_bound
    size = reference.x.max()
    if not (bound < 1 and size > 0):
        return math.inf
    return bounds.widened(bound + np.abs(x - reference.x).max() / size * (1 + bound))


def _after_deciding_strength(run: Run, status: Status, must_prove: bool) -> Status:
    system = run.system
    at_floor = status is Status.ROUNDING_FLOOR
    if system.witness is not None or not (must_prove or at_floor):
        return status
    certificate = decide(system, system.evaluate(np.ones(system.dim)))
    if must_prove:
        require_strong(certificate)
    system.witness = certificate.witness if certificate else None
    # On a singular tensor, iterates that run off to infinity also look like rounding noise.
    return Status.STAGNATED if at_floor and not certificate else status
