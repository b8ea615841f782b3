"""Check the options that all equations share, and run a method on A x^(l-1) = b."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mtensor.compiled import extremes
from mtensor.core.clock import Clock
from mtensor.core.entries import checked_point
from mtensor.core.loop import Run
from mtensor.core.protocol import Method, evaluate_for, parameters
from mtensor.core.solution import LIMITS, Solution, Status
from mtensor.core.stopping import CRITERIA, Monitor
from mtensor.core.system import Point, System
from mtensor.errors import InputError
from mtensor.methods import make_method, resolved
from mtensor.methods.descent import Descent
from mtensor.proofs import bounds
from mtensor.proofs.certificate import decide, refutation, require_strong
from mtensor.proofs.witness import Refuted
from mtensor.validation import Array, choice, integer, number

Callback = Callable[[Array], Any]

_INNER_ITERATIONS = 1000
# Iterative linear solves resolve about ten decades. Where b / d spans more, so may x^(l-1).
_WIDE_RATIO = 1e10


class Rule(NamedTuple):
    """This says when to stop."""

    criterion: str
    tol: float
    max_iter: int
    clock: Clock

    @property
    def accuracy(self) -> float:
        return self.tol if self.criterion == "relative" else 0.0

    def inner(self) -> "Rule":
        """Return the rule for solves within one iteration, which `max_iter` must not cut short."""
        return self._replace(
            max_iter=max(self.max_iter, _INNER_ITERATIONS), clock=self.clock.silent()
        )

    def run(self, system: System, start: Point, report: Callback | None = None) -> Run:
        return Run(system, Monitor(system, self.criterion, self.tol), start, self.clock, report)


class _NotGiven:
    def __init__(self, meaning: Any) -> None:
        self.meaning = meaning

    def __repr__(self) -> str:
        return repr(self.meaning)


# Defaults that can be told from the same values when a caller gives them.
NO_LIMIT: Any = _NotGiven(None)
NO_PROGRESS: Any = _NotGiven(False)


def method_and_clock(
    caller: Callable[..., Any], method: Any, values: dict[str, Any], time_limit: Any, progress: Any
) -> tuple[Method, Clock]:
    """Return both. A method with a parameter `time_limit` or `progress` gets that keyword."""
    for_the_clock = {}
    for name, value in (("time_limit", time_limit), ("progress", progress)):
        if isinstance(value, _NotGiven):
            continue
        if name in parameters(resolved(method)):
            values = values | {name: value}
        else:
            for_the_clock[name] = value
    return make_method(method, values, caller), checked_clock(**for_the_clock)


def checked_clock(time_limit: Any = None, progress: Any = False) -> Clock:
    if not isinstance(progress, bool | np.bool_):
        raise InputError(f"progress must be True or False, not {progress!r}")
    is_unlimited = time_limit is None or (isinstance(time_limit, float) and time_limit == math.inf)
    return Clock(math.inf if is_unlimited else number(time_limit, "time_limit", 0), bool(progress))


def checked_rule(
    tol: Any, max_iter: Any, callback: Any, criterion: Any = "relative", clock: Clock | None = None
) -> Rule:
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function of x, not {callback!r}")
    criterion = choice(criterion, "criterion", CRITERIA)
    tol = number(tol, "tol", 0)
    return Rule(criterion, tol, integer(max_iter, "max_iter", 0), clock or Clock())


def is_auto(method: Method) -> bool:
    """Say whether it is our `auto`, which alone may take a short path."""
    return method.is_newton_in_y and method.name == "auto"


def copying(callback: Callback | None) -> Callback | None:
    return None if callback is None else lambda x: callback(x.copy())


def run_method(
    system: System,
    method: Method,
    x: Array | Point,
    rule: Rule,
    *,
    entries: bool = False,
    strength: bool = False,
    report: Callback | None = None,
) -> tuple[Run, Status]:
    """Iterate from x, after checking the `entries` and the `strength` of the tensor if asked."""
    jacobian = method.starts_with_jacobian(system)
    if isinstance(x, Point):
        start = system.linearized(x) if jacobian else x
    elif entries:
        start = checked_point(system, x, jacobian)
    else:
        start = evaluate_for(method, system, x, jacobian)
    run = rule.run(system, start, report)
    if strength and not method.is_newton_in_y:
        require_strong(decide(system, run.point))
    return run, finish(run, method, rule)


def finish(run: Run, method: Method, rule: Rule) -> Status:
    """Iterate to the end. Raise if the method shows on its way that A is not strong."""
    try:
        return run.iterate(method, rule.max_iter, bounds.predict)
    except Refuted as refuted:
        require_strong(refutation(refuted))
        return Status.STAGNATED


def find_witness(system: System, check_entries: bool) -> Array | None:
    """Return an x > 0 with A x^(l-1) > 0, or None if undecided. Raise if there is none."""
    ones = np.ones(system.dim)
    start = checked_point(system, ones) if check_entries else system.evaluate(ones)
    return witness_from(system, start)


def witness_from(system: System, start: Point) -> Array | None:
    certificate = decide(system, start)
    require_strong(certificate)
    return certificate.witness


def zero_solution(system: System, rule: Rule) -> Solution:
    """Return the result of an equation that x = 0 solves."""
    zero = np.zeros(system.dim)
    run = rule.run(system, Point(zero, zero, zero))
    return run.solution(zero, Status.CONVERGED, 0.0, Method())


def unstarted(system: System, rule: Rule) -> Solution:
    """Return the result of an equation that needs a witness, where none was found."""
    zero = np.zeros(system.dim)
    run = rule.run(system, Point(zero, zero, -system.b))
    run.takes_a_start = False
    run.cause = "A could not be shown to be a strong M-tensor, nor not to be one."
    status = Status.TIME_LIMIT if rule.clock.is_up() else Status.STAGNATED
    return run.solution(zero, status, math.inf, Descent())


def is_wide(system: System) -> bool:
    """Say whether the solution for b >= 0 may span too many decades for a solve in norm."""
    return spans_many_decades(system.b / system.diagonal)


def spans_many_decades(y: Array) -> bool:
    least, most = extremes(y)
    return not most < _WIDE_RATIO * least


def plain_or_wide(
    plain: Callable[[], Solution], wide: Callable[[], Solution | None], wide_first: bool, rule: Rule
) -> Solution:
    """Run Newton in y in its quick, plain form or in its wide one. Each backs up the other."""
    if wide_first:
        first = wide()
        if first is not None and first.status is not Status.STAGNATED:
            return first
        second: Solution | None = plain()
    else:
        first = plain()
        # Only the relative criterion asks for every entry, and so should end with a bound.
        is_enough = first.error_bound < math.inf or rule.criterion != "relative"
        if first.status in LIMITS or (first.converged and is_enough):
            return first
        second = wide()
    solutions = [solution for solution in (first, second) if solution is not None]
    best = min(solutions, key=lambda solution: (not solution.converged, solution.norm_error_bound))
    return dataclasses.replace(best, passes=solutions[-1].passes)


def noted(solution: Solution, note: str) -> Solution:
    return dataclasses.replace(solution, message=f"{solution.message} {note}")


def with_note_on_others(solution: Solution, degree: int, advice: str = "") -> Solution:
    """Say of a minimal solution with zeros that there may be others, unless l = 2."""
    if degree == 1 or not solution.converged:
        return solution
    zeros = np.count_nonzero(solution.x == 0)
    note = f"This is the minimal solution, which is 0 in {zeros} of its entries"
    return noted(solution, f"{note}; the maximal one may differ. {advice}".strip())
