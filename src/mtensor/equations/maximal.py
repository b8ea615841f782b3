"""Find the maximal nonnegative solution, for a right side of any sign."""

import math

import numpy as np

from mtensor.core.protocol import Method, name_of
from mtensor.core.solution import SUCCESSES, Solution
from mtensor.core.system import System
from mtensor.core.wide import WideSystem
from mtensor.equations.common import Callback, Rule, copying, noted, run_method
from mtensor.equations.wide import WideSolve, with_note_on_zeros
from mtensor.methods.descent import Descent
from mtensor.proofs import bounds
from mtensor.validation import Array


def descend(
    system: System, rule: Rule, start: Array | None = None, report: Callback | None = None
) -> Solution:
    """Solve by Newton's method from above. The system must have a witness."""
    wide = WideSystem.framed(system)
    scaled = None if start is None else wide.frame.to_scaled(start)
    usable = scaled is not None and scaled.max() < math.inf
    solution = WideSolve(wide, Descent, rule, scaled if usable else None, report).solution()
    return with_note_on_zeros(solution, wide, np.ones(system.dim, bool))


def solve_maximal(
    system: System, method: Method, rule: Rule, callback: Callback | None
) -> Solution:
    """Try the user's method, whose solution only a finite bound shows maximal, then Newton."""
    if method.is_newton_in_y:
        return descend(system, rule, report=callback)
    wide = WideSystem.framed(system)
    start = wide.frame.to_original(wide.upper_start())
    if start.max() < math.inf:
        run, status = run_method(system, method, start, rule, report=copying(callback))
        bound = bounds.error_bound(system, run.point, status in SUCCESSES, rule.accuracy)
        if status in SUCCESSES and bound < math.inf:
            return run.solution(run.point.x, status, bound, method)
    solution = descend(system, rule, report=callback)
    aside = f"{name_of(method)} found no solution that is proven maximal"
    return noted(solution, f"({aside}; this is Newton's.)")
