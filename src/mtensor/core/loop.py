"""One loop counts, times and stops every method on every equation."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import numpy as np

from mtensor.compiled import largest
from mtensor.core import advice
from mtensor.core.clock import Clock
from mtensor.core.protocol import Method, Step, evaluate_for, name_of
from mtensor.core.solution import SUCCESSES, History, Solution, Status
from mtensor.core.stopping import Monitor
from mtensor.core.system import Breakdown, Point, System, detach_pattern
from mtensor.core.verdict import is_uncertain, uncertainty, verdict
from mtensor.errors import ConvergenceWarning, InputError
from mtensor.tensors import Tensor
from mtensor.threads import serial_blas
from mtensor.validation import Array

# OpenBLAS takes no threads for an LU of so few rows.
_SERIAL_LU_DIM = 100

# Encloses the value at x from a nearby point, or gives None.
Predictor = Callable[[System, Point, Array], Point | None]


def working_on(tensor: Tensor) -> AbstractContextManager[Any]:
    """Return a context in which overflow gives no warning, and BLAS's threads do not spin."""
    if tensor.needs_blas_threads() or tensor.dim <= _SERIAL_LU_DIM:
        return np.errstate(all="ignore")
    return _serial()


@contextmanager
def _serial() -> Iterator[None]:
    with np.errstate(all="ignore"), serial_blas():
        yield


class Run:
    """A run holds the iterates of one method on one system.

    `anchor` is the last that was evaluated.
    """

    def __init__(
        self,
        system: System,
        monitor: Monitor,
        start: Point,
        clock: Clock,
        report: Callable[[Array], Any] | None = None,
    ) -> None:
        self._clock = clock
        self._report = report
        self._b = system.b
        self.sizes: list[float] = []
        self.times: list[float] = []
        self.labels: list[str] = []
        self.point: Point
        self.cause = ""
        # Whether the user can choose where the run begins.
        self.takes_a_start = True
        self.move_to(system, monitor, start, "")

    def move_to(self, system: System, monitor: Monitor, point: Point, label: str) -> None:
        """Go on in another system, with the same history and count of iterations."""
        self.system = system
        self.monitor = monitor
        self.anchor = point
        self._accept(point, label, monitor.measure(point.x, point.residual))

    def iterate(self, method: Method, max_iter: int, predict: Predictor | None = None) -> Status:
        status = self._iterate(method, max_iter, predict)
        if self._clock.shows_progress:
            self._clock.show(len(self.sizes) - 1, self.sizes[-1], ending=status)
        return status

    def _iterate(self, method: Method, max_iter: int, predict: Predictor | None) -> Status:
        system = self.system
        monitor = self.monitor
        clock = self._clock
        methods_system = system if method.shares_the_proofs_arrays else system.for_a_method()
        steps = None
        # That of a trial point, which the method has already had in its hands.
        trials_jacobian = None
        try:
            while (status := monitor.judge(self.point, self.sizes[-1])) is None:
                if len(self.sizes) > max_iter:
                    return Status.MAX_ITER
                if clock.is_up():
                    return Status.TIME_LIMIT
                if clock.shows_progress:
                    clock.show(len(self.sizes) - 1, self.sizes[-1])
                lent = self._lent(methods_system, trials_jacobian)
                if steps is None:
                    steps = method.steps(methods_system, lent)
                    yielded = next(steps)
                else:
                    yielded = steps.send(lent)
                step = self._checked(yielded, method)
                if step.predictable and predict and self._foresees_the_end(step, predict):
                    return Status.CONVERGED
                point = None
                if isinstance(yielded, Point):
                    point = self._known(yielded, method, methods_system)
                    trials_jacobian = yielded.jacobian
                if point is None:
                    point = evaluate_for(method, system, step.x, bool(step.jacobian))
                    trials_jacobian = None
                if not largest(point.value) < np.inf:
                    return monitor.after_overflow(self.point, step.x)
                self.anchor = point
                self._accept(point, step.label, monitor.measure(point.x, point.residual))
        except Breakdown as breakdown:
            self.cause = breakdown.cause
            stuck = breakdown.status is Status.STAGNATED
            return monitor.stuck(self.point) if stuck else breakdown.status
        except StopIteration:
            return monitor.stuck(self.point)
        except Exception as error:
            if self.point.jacobian is None and not method.needs_jacobian:
                _blame_the_missing_jacobian(error, method)
            raise
        return status

    def _lent(self, methods_system: System, trials_jacobian: Any) -> Point:
        """Return the present point for the method, which may change any of it in place."""
        point = self.point
        if methods_system is self.system:
            return point
        if point.jacobian is not None or point.partial is not None:
            # The matrices are too large to copy. They are given away, and no proof rests on them.
            self.point = Point(point.x, point.value, point.residual, None, point.radius)
            self.anchor = self.point
            detach_pattern(point.jacobian)
            detach_pattern(point.partial)
        jacobian = point.jacobian if trials_jacobian is None else trials_jacobian
        residual = point.value - methods_system.b
        return Point(point.x.copy(), point.value.copy(), residual, jacobian, None, point.partial)

    def _known(self, trial: Point, method: Method, methods_system: System) -> Point | None:
        """Return the trial point as it was computed, if it has what the method needs."""
        if method.needs_partial_contraction or (method.needs_jacobian and trial.jacobian is None):
            return None
        for x, value in reversed(methods_system.trials or ()):
            if np.array_equal(x, trial.x):
                return self.system.point(x, value)
        return None

    def prepend(self, sizes: list[float], times: list[float], label: str) -> None:
        """Add the iterates that led to this run's start, by steps with this label."""
        self.sizes[:0] = sizes
        self.times[:0] = times
        # The first iterate is the start, which has no label.
        self.labels[1:1] = [label] * len(sizes)
        if sizes:
            self.monitor.follow(sizes[-1])

    def history(self) -> History:
        return History(np.array(self.sizes), np.array(self.times), tuple(self.labels))

    def solution(
        self, x: Array, status: Status, bound: float, method: Method, norm_bound: float = np.inf
    ) -> Solution:
        """Return the result, with the status that the last point and the bounds support."""
        # |x - x*| <= bound * x* in each entry gives the same bound in norm.
        norm_bound = min(norm_bound, bound)
        monitor = self.monitor
        if status in SUCCESSES:
            doubt = uncertainty(self.system, self.point, norm_bound, monitor.tol)
            status = verdict(self.sizes[-1], doubt, monitor.tol, monitor.criterion == "relative")
        # Where b < 0, a double root or an entry that cancels to 0 is right, and has no bound.
        if status in SUCCESSES and is_uncertain(norm_bound, monitor.tol, self._b.min() < 0):
            status = Status.UNCERTAIN
        ending = advice.Ending(
            status,
            monitor.criterion,
            meets_tol=self.sizes[-1] <= monitor.tol,
            error_bound=bound,
            norm_error_bound=norm_bound,
            takes_a_start=self.takes_a_start,
        )
        return Solution(
            x=x,
            converged=status in SUCCESSES,
            status=status,
            message=f"{self.cause} {advice.message(ending, method)}".strip(),
            iterations=len(self.sizes) - 1,
            passes=self.system.passes,
            residual=self.sizes[-1],
            error_bound=bound,
            history=self.history(),
            linear_solver=self.system.work.last_solver,
            norm_error_bound=norm_bound,
            counts=dict(self.system.work.counts),
        )

    def _foresees_the_end(self, step: Step, predict: Predictor) -> bool:
        """Accept step.x without a pass, if its residual provably meets the tolerance."""
        if (point := predict(self.system, self.point, step.x)) is None:
            return False
        worst = self.system.worst_residual(point)
        if (size := self.monitor.measure(point.x, worst)) <= self.monitor.tol:
            self._accept(point, step.label, size)
        return size <= self.monitor.tol

    def _checked(self, step: Array | Point | Step, method: Method) -> Step:
        if not isinstance(step, Step):
            step = Step(step.x if isinstance(step, Point) else step)
        x, label, predictable, jacobian = step
        jacobian = method.needs_jacobian if jacobian is None else jacobian
        return Step(self.system.checked_iterate(x), label, predictable, jacobian)

    def _accept(self, point: Point, label: str, size: float) -> None:
        self.point = point
        self.sizes.append(size)
        self.times.append(self._clock.elapsed())
        self.labels.append(label)
        if self._report and len(self.sizes) > 1:
            self._report(point.x)


def _blame_the_missing_jacobian(error: Exception, method: Method) -> None:
    """Raise if the error may come from point.jacobian being None, which NumPy never says."""
    code = getattr(getattr(method, "original", method).steps, "__code__", None)
    is_misuse = isinstance(error, TypeError | ValueError | AttributeError)
    uses_the_jacobian = "jacobian" in getattr(code, "co_names", ())
    if is_misuse and uses_the_jacobian and not isinstance(error, InputError):
        raise InputError(
            f"{name_of(method)} uses point.jacobian, which is None unless its class sets "
            f"needs_jacobian = True ({type(error).__name__}: {error})"
        ) from error


def warn_unless_converged(result: Any) -> None:
    if not result.converged:
        summary = f"{result.status} after {result.iterations} iterations"
        summary += f", residual {result.history.residual[-1]:.2e}"
        warnings.warn(f"{summary}. {result.message}", ConvergenceWarning, stacklevel=_users_level())


def _users_level() -> int:
    """Return the `stacklevel` of the first caller outside the equations."""
    level = 2
    frame = sys._getframe(2)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("mtensor.equations."):
        level = level + 1
        frame = frame.f_back
    return level
