"""The maximal nonnegative solution, for a right side of any sign."""

import dataclasses
import math

import numpy as np

from mtensor.core.protocol import Method
from mtensor.core.solution import SUCCESSES, Solution
from mtensor.core.system import System
from mtensor.equations.common import Callback, Rule, copying, run_method, strength_witness
from mtensor.methods.descent import Descent, upper_start
from mtensor.proofs import bounds


def solve_maximal(
    system: System, method: Method | None, rule: Rule, check: bool, callback: Callback | None
) -> Solution:
    """`method` is tried first. Only a finite bound shows that its solution is the maximal one."""
    system.witness = strength_witness(system, check)
    start = upper_start(system) if system.b.any() else np.zeros(system.dim)
    for stepper in filter(None, (method, Descent(above=True))):
        run, status = run_method(system, stepper, start, rule, report=copying(callback))
        bound = bounds.error_bound(system, run.point, status in SUCCESSES, rule.accuracy)
        found = run.solution(run.point.x, status, bound if system.b.any() else 0.0, stepper)
        if found.converged and found.error_bound < math.inf and stepper is method:
            return found
    if method is None:
        return found
    aside = f"{getattr(method, 'name', 'The method')} found no solution that is proven maximal"
    return dataclasses.replace(found, message=f"{found.message} ({aside}; this is Newton's.)")
