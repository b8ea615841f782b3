"""The minimal nonnegative solution for b >= 0, which for b > 0 is the only one."""

import dataclasses
import math

import numpy as np

from mtensor.core.loop import Run
from mtensor.core.protocol import Method
from mtensor.core.solution import SUCCESSES, Solution, Status
from mtensor.core.system import System, padded
from mtensor.equations.common import (
    Callback,
    Rule,
    copying,
    find_witness,
    is_wide,
    plain_or_wide,
    run_method,
)
from mtensor.equations.maximal import descend
from mtensor.proofs import bounds
from mtensor.proofs.certificate import decide, require_strong
from mtensor.validation import Array


def solve_minimal(
    system: System,
    method: Method,
    start: Array | None,
    rule: Rule,
    check: bool,
    callback: Callback | None,
) -> Solution:
    if np.count_nonzero(system.b) == system.dim:
        return _solve_positive(system, method, start, rule, check, copying(callback))
    if check:
        system.witness = find_witness(system, check_entries=True)
    # The minimal solution is positive on this closure, and exactly 0 elsewhere.
    support, passes = system.tensor.closure(system.b > 0)
    system.work.reads += passes
    report = None if callback is None else lambda x: callback(padded(x, support))
    start = None if start is None else start[support]
    found = _solve_positive(system.restricted(support), method, start, rule, False, report)
    return dataclasses.replace(found, x=padded(found.x, support))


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

    return plain_or_wide(plain, wide, is_wide(system), rule) if method.is_newton_in_y else plain()


def _solve_plainly(
    system: System,
    method: Method,
    start: Array | None,
    rule: Rule,
    check: bool,
    report: Callback | None,
) -> Solution:
    x = np.ones(system.dim) if start is None else start
    run, status = run_method(system, method, x, rule, entries=check, strength=check, report=report)
    bound = bounds.error_bound(system, run.point, status in SUCCESSES, rule.accuracy)
    # A finite bound also proves that the tensor is strong.
    if bound == math.inf:
        status = _after_deciding_strength(run, status, check and method.is_newton_in_y)
    return run.solution(run.point.x, status, bound, method)


def _after_deciding_strength(run: Run, status: Status, must_prove: bool) -> Status:
    system, at_floor = run.system, status is Status.ROUNDING_FLOOR
    if system.witness is not None or not (must_prove or at_floor):
        return status
    certificate = decide(system, system.evaluate(np.ones(system.dim)))
    if must_prove:
        require_strong(certificate)
    system.witness = certificate.witness if certificate else None
    # On a singular tensor, iterates that run off to infinity also look like rounding noise.
    return Status.STAGNATED if at_floor and not certificate else status
