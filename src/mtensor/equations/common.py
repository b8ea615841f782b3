"""What the equations share: their options, and a run of a method on A x^(l-1) = b."""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mtensor.core.loop import Run
from mtensor.core.protocol import Method
from mtensor.core.solution import SUCCESSES, Status
from mtensor.core.stopping import CRITERIA, Monitor
from mtensor.core.system import Point, System
from mtensor.errors import InputError, NotStrongError
from mtensor.methods import make_method
from mtensor.proofs import bounds
from mtensor.proofs.certificate import decide, refutation, require_strong
from mtensor.proofs.witness import Refuted
from mtensor.validation import Array, choice, integer, number

Callback = Callable[[Array], Any]


class Rule(NamedTuple):
    """When to stop, and when the call began."""

    criterion: str
    tol: float
    max_iter: int
    started: float

    @property
    def accuracy(self) -> float:
        return self.tol if self.criterion == "relative" else 0.0

    def run(self, system: System, start: Point, report: Callback | None = None) -> Run:
        return Run(system, Monitor(system, self.criterion, self.tol), start, self.started, report)


def checked_rule(tol: Any, max_iter: Any, callback: Any, criterion: Any = "relative") -> Rule:
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function of x, not {callback!r}")
    criterion, tol = choice(criterion, "criterion", CRITERIA), number(tol, "tol", 0)
    return Rule(criterion, tol, integer(max_iter, "max_iter", 0), time.perf_counter())


def copying(callback: Callback | None) -> Callback | None:
    return None if callback is None else lambda x: callback(x.copy())


def run_method(
    system: System,
    method: Method,
    x: Array,
    rule: Rule,
    *,
    entries: bool = False,
    strength: bool = False,
    report: Callback | None = None,
) -> tuple[Run, Status]:
    """Iterate from x, after checking the `entries` and the `strength` of the tensor if asked."""
    starts = getattr(method, "starts_with_jacobian", None)
    jacobian = starts(system) if starts else getattr(method, "needs_jacobian", False)
    run = rule.run(system, system.evaluate(x, jacobian, entries), report)
    if strength and not getattr(method, "finds_witness", False):
        require_strong(decide(system, run.point))
    try:
        return run, run.iterate(method, rule.max_iter, bounds.predict)
    except Refuted as refuted:
        require_strong(refutation(refuted))
        return run, Status.STAGNATED


def strength_witness(system: System, check: bool = True) -> Array:
    """An x > 0 with A x^(l-1) > 0; `check` includes the entries."""
    certificate = decide(system, system.evaluate(np.ones(system.dim), check=check))
    require_strong(certificate)
    if certificate.witness is None:
        raise NotStrongError(f"A could not be shown to be a strong M-tensor: {certificate.reason}")
    return certificate.witness


def chosen(method: Any, parameters: dict[str, Any]) -> Method | None:
    """None for Newton in y, the default: for b of any sign, that is `Descent`."""
    made = make_method(method, parameters)
    return None if getattr(made, "finds_witness", False) else made


def finish(run: Run, status: Status, rule: Rule, check: bool) -> tuple[Status, float]:
    """Bound the error. A finite bound also proves that the tensor is strong."""
    system, point = run.system, run.point
    bound = bounds.error_bound(system, point, status in SUCCESSES, rule.accuracy)
    at_floor = status is Status.ROUNDING_FLOOR
    if bound < math.inf or not (check or at_floor):
        return status, bound
    certificate = decide(system, system.evaluate(np.ones(system.dim)))
    if check:
        require_strong(certificate)
    # On a singular tensor, iterates that run off to infinity also look like rounding noise.
    return Status.STAGNATED if at_floor and not certificate.is_strong_m else status, bound
