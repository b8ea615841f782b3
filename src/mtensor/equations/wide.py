"""Solve for an x that may span any range: descend, enclose, and drop what is too small."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mtensor.core.loop import Run
from mtensor.core.protocol import Method
from mtensor.core.solution import SUCCESSES, Solution, Status
from mtensor.core.stopping import Monitor
from mtensor.core.system import Point, padded, root
from mtensor.core.wide import Frame, WideSystem
from mtensor.equations.common import Callback, Rule, noted
from mtensor.proofs import bounds
from mtensor.proofs.enclosure import FELT, Enclosure, below_without_floor, in_norm
from mtensor.validation import Array

# If the floor cannot be shaved off, entries under this height (an exponent of two, in y) are
# dropped. That lowers their neighbours a little, which then stay clear of the height FELT.
_DROPPED = 100
# A diagonal term of under so many rounding errors of its row is what cancellation has left of 0.
_CANCELLED = 4
_LARGEST = np.finfo(np.float64).max


class WideSolve:
    """This carries out one solve.

    Afterwards `x` and `enclosure` are in the frame, and as long as the system.

    `method_for(above)` gives the method, for a start that is known to lie above the solutions or
    is not. `part` is the system on the entries that were not dropped, which `kept` marks.
    """

    def __init__(
        self,
        system: WideSystem,
        method_for: Callable[[bool], Method],
        rule: Rule,
        start: Array | None = None,
        report: Callback | None = None,
    ) -> None:
        self.system = self.part = system
        self.kept = np.ones(system.dim, bool)
        self.enclosure: Enclosure | None = None
        self._rule = rule
        self._report = report
        self._method = method_for(start is None)
        first = system.evaluate(system.upper_start() if start is None else start, jacobian=True)
        self.run = Run(system, self._monitor(), first, rule.clock, report and self._show)
        # From above, the iterates converge if they do from any start.
        self.run.takes_a_start = False
        self.status = self.run.iterate(self._method, rule.max_iter)
        if self.status in SUCCESSES:
            self._enclose(method_for(True))
        self.x = padded(self.run.point.x, self.kept) if self.kept.any() else np.zeros(system.dim)
        if self.status in SUCCESSES:
            self.x[system.heights(self.x) <= FELT] = 0
            self._check_the_zeros()
        if self.status in SUCCESSES and self.enclosure is None and self.x.any():
            self.enclosure = in_norm(system, self.x)

    def solution(self) -> Solution:
        frame = self.system.frame
        return framed_solution(self.run, self._method, self.status, frame, self.x, self.enclosure)

    def _monitor(self) -> Monitor:
        return Monitor(self.part, self._rule.criterion, self._rule.tol, costly_steps=True)

    def _show(self, x: Array) -> None:
        assert self._report is not None
        self._report(self.system.frame.to_original(padded(x, self.kept)))

    def _enclose(self, method: Method) -> None:
        """Find the enclosure. Its upper end needs the whole system, and its lower end any part."""
        ends = bounds.bracket(self.part, self.run.point)
        above = None if ends is None else ends.above.x
        while True:
            below = None if ends is None else below_without_floor(self.part, ends.below.x)
            if below is not None:
                break
            dropped = self._too_small(self.run.point, is_enclosed=ends is not None)
            if not (dropped.any() and self._go_on_without(dropped, method)):
                return
            ends = bounds.bracket(self.part, self.run.point) if above is not None else None
        below = padded(below, self.kept)
        # A dropped row with b < 0 is not known to have A x^(l-1) <= b.
        is_below = (self.kept | (self.system.b >= 0)).all()
        if above is not None and is_below and (below <= above).all():
            self.enclosure = Enclosure(below, above)

    def _too_small(self, point: Point, is_enclosed: bool) -> Array:
        part = self.part
        heights = self.part.heights(point.x)
        if heights.min() <= FELT:
            return heights <= _DROPPED
        cancelled = part.diagonal_term(point.x) <= _CANCELLED * part.rounding(point)
        return cancelled & (part.b < 0) & (not is_enclosed)

    def _go_on_without(self, dropped: Array, method: Method) -> bool:
        """Solve for the other entries. Dropping raises their rows, so they start from above."""
        x = self.run.point.x[~dropped]
        self.kept[self.kept] = ~dropped
        if not x.size:
            return False
        self.part = self.part.restricted(~dropped)
        self.run.move_to(self.part, self._monitor(), self.part.evaluate(x, jacobian=True), "drop")
        self.status = self.run.iterate(method, self._rule.max_iter)
        if self.status is Status.NO_SOLUTION:
            # That is so of the part alone.
            self._fail("Entries too small for float64 decide the others.")
        return self.status in SUCCESSES

    def _check_the_zeros(self) -> None:
        """Fail unless each row with x = 0 holds so, or needs an x too small for float64."""
        system = self.system
        zero = self.x == 0
        if not system.b[zero].any():
            return
        # x is at least (b / d)^(1 / (l-1)).
        least = root(np.maximum(system.b, 0), system.degree) / root(system.diagonal, system.degree)
        if least[zero].any():
            self._fail("The entries of x lie too far apart to be computed together.")
        elif (negative := zero & (system.b < 0)).any():
            point = system.without_floor(self.x)
            allowed = 2 * _CANCELLED * system.rounding(point)
            allowed += self._rule.accuracy * system.row_sizes(self.x, point.residual)
            if not (np.abs(point.residual) <= allowed)[negative].all():
                self._fail("An entry of x cannot be told from 0.")

    def _fail(self, cause: str) -> None:
        self.status = Status.STAGNATED
        self.run.cause = cause


def framed_solution(
    run: Run, method: Method, status: Status, frame: Frame, x: Array, enclosure: Enclosure | None
) -> Solution:
    """Return the result in the user's units. Its bounds are for x as it is rounded to those."""
    original = frame.to_original(x)
    if not original.max() <= _LARGEST:
        if status in SUCCESSES:
            run.cause = "The solution is too large for float64."
            status = Status.DIVERGED
        return run.solution(np.minimum(original, _LARGEST), status, math.inf, method)
    if enclosure is None:
        return run.solution(original, status, math.inf, method)
    rounded = frame.to_scaled(original)
    # Entries that are proven to be 0 have no relative error.
    support = enclosure.above > 0
    on_support = Enclosure(enclosure.below[support], enclosure.above[support])
    bound = on_support.error_bound(rounded[support])
    return run.solution(original, status, bound, method, enclosure.norm_error_bound(rounded))


def with_note_on_zeros(solution: Solution, system: WideSystem, solved: Array) -> Solution:
    """Say how many of the entries in the mask `solved` came back as 0, and why."""
    zeros = solved & (solution.x == 0)
    if not ((solution.converged or solution.status is Status.UNCERTAIN) and zeros.any()):
        return solution
    if solution.norm_error_bound == math.inf and (zeros & (system.b >= 0)).any():
        # These did not cancel to 0, and a large entry may rest on them.
        message = (
            "x may be far from the solution: no bound could be proved, and it may rest on entries "
            "too small for float64. Try a rescaled system."
        )
        solution = replace(solution, converged=False, status=Status.UNCERTAIN, message=message)
    frame = system.frame
    degree = system.degree
    level = float(frame.to_original(frame.floor[zeros].max() * 2 ** (_DROPPED / degree)))
    small = "too small for float64"
    if level:
        small = f"below {level:.0e}, the least that this solve resolves"
    note = (
        f"Of the entries of x, {np.count_nonzero(zeros)} came back as 0: each is 0, or is {small}, "
        "or rests only on such entries."
    )
    if solution.norm_error_bound < math.inf:
        note += " norm_error_bound says how accurate x is."
    return noted(solution, note)
