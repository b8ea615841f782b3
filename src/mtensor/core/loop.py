"""The one loop that counts, times and stops every method on every equation."""

import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import numpy as np

from mtensor.compiled import largest
from mtensor.core.clock import Clock
from mtensor.core.protocol import Method, Step, evaluate_for, name_of
from mtensor.core.solution import MESSAGES, SUCCESSES, History, Solution, Status
from mtensor.core.stopping import Monitor
from mtensor.core.system import Breakdown, Point, System
from mtensor.core.verdict import is_uncertain, uncertainty, verdict
from mtensor.errors import ConvergenceWarning, InputError
from mtensor.tensors import Tensor
from mtensor.threads import serial_blas
from mtensor.validation import Array

# OpenBLAS takes no threads for an LU of so few rows.
_SERIAL_LU_DIM = 100
# A line search yields one of its last few trial points. An earlier one is evaluated again.
_KEPT_TRIALS = 8

# Encloses the value at x from a nearby point, or gives None.
Predictor = Callable[[System, Point, Array], Point | None]


def working_on(tensor: Tensor) -> AbstractContextManager[Any]:
    """Overflow is judged, not warned of, and BLAS is serial where its threads would only spin."""
    if tensor.needs_blas_threads() or tensor.dim <= _SERIAL_LU_DIM:
        return np.errstate(all="ignore")
    return _serial()


@contextmanager
def _serial() -> Iterator[None]:
    with np.errstate(all="ignore"), serial_blas():
        yield


class Run:
    """The iterates of one method on one system. `anchor` is the last that was evaluated."""

    def __init__(
        self,
        system: System,
        monitor: Monitor,
        start: Point,
        clock: Clock,
        report: Callable[[Array], Any] | None = None,
    ) -> None:
        self._clock, self._report, self._b = clock, report, system.b
        self.sizes: list[float] = []
        self.times: list[float] = []
        self.labels: list[str] = []
        self.cause = ""
        self.move_to(system, monitor, start, "")

    def move_to(self, system: System, monitor: Monitor, point: Point, label: str) -> None:
        """Go on in another system, with the same history and count of iterations."""
        self.system, self.monitor, self.anchor = system, monitor, point
        self._accept(point, label, monitor.measure(point.x, point.residual))

    def iterate(self, method: Method, max_iter: int, predict: Predictor | None = None) -> Status:
        status = self._iterate(method, max_iter, predict)
        if self._clock.shows_progress:
            self._clock.show(len(self.sizes) - 1, self.sizes[-1], ending=status)
        return status

    def _iterate(self, method: Method, max_iter: int, predict: Predictor | None) -> Status:
        system, monitor, clock, steps = self.system, self.monitor, self._clock, None
        trials: deque[tuple[Array, Array]] = deque(maxlen=_KEPT_TRIALS)
        seen: Point | None = None
        try:
            while (status := monitor.judge(self.point, self.sizes[-1])) is None:
                if len(self.sizes) > max_iter:
                    return Status.MAX_ITER
                if clock.is_up():
                    return Status.TIME_LIMIT
                if clock.shows_progress:
                    clock.show(len(self.sizes) - 1, self.sizes[-1])
                if steps is None:
                    steps = method.steps(system, self.point)
                # Proofs rest on self.point, which may lack a Jacobian that the method has held.
                system.trials = trials
                yielded = next(steps) if seen is None else steps.send(seen)
                system.trials = None
                step = self._checked(yielded, method)
                if step.predictable and predict and self._foresees_the_end(step, predict):
                    return Status.CONVERGED
                if isinstance(yielded, Point) and (point := self._known(yielded, method, trials)):
                    seen = point._replace(jacobian=yielded.jacobian)
                else:
                    seen = point = evaluate_for(method, system, step.x, bool(step.jacobian))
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
        finally:
            system.trials = None
        return status

    def _known(self, trial: Point, method: Method, trials: deque[Any]) -> Point | None:
        """The trial point as it was computed, if it has what the method needs."""
        if method.needs_partial_contraction or (method.needs_jacobian and trial.jacobian is None):
            return None
        for x, value in reversed(trials):
            if np.array_equal(x, trial.x):
                return self.system.point(x.copy(), value.copy())
        return None

    def prepend(self, sizes: list[float], times: list[float], label: str) -> None:
        """Add the iterates that led to this run's start, by steps with this label."""
        self.sizes[:0], self.times[:0], self.labels[1:1] = sizes, times, [label] * len(sizes)

    def history(self) -> History:
        return History(np.array(self.sizes), np.array(self.times), tuple(self.labels))

    def solution(
        self, x: Array, status: Status, bound: float, method: Method, norm_bound: float = np.inf
    ) -> Solution:
        """The result, with the status that the last point and the bounds support."""
        # |x - x*| <= bound * x* in each entry gives the same bound in norm.
        norm_bound, monitor = min(norm_bound, bound), self.monitor
        if status in SUCCESSES:
            doubt = uncertainty(self.system, self.point, norm_bound, monitor.tol)
            status = verdict(self.sizes[-1], doubt, monitor.tol, monitor.criterion == "relative")
        # Where b < 0, a double root or an entry that cancels to 0 is right, and has no bound.
        if status in SUCCESSES and is_uncertain(norm_bound, monitor.tol, self._b.min() < 0):
            status = Status.UNCERTAIN
        advice = MESSAGES[status].format(auto=method.alternative)
        return Solution(
            x=x,
            converged=status in SUCCESSES,
            status=status,
            message=f"{self.cause} {advice}".strip(),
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
    """Using point.jacobian, which is None, fails deep inside NumPy with no word of the cause."""
    code = getattr(getattr(method, "original", method).steps, "__code__", None)
    is_misuse = isinstance(error, TypeError | ValueError | AttributeError)
    if (
        is_misuse
        and not isinstance(error, InputError)
        and "jacobian" in getattr(code, "co_names", ())
    ):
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
    """The `stacklevel` of the first caller outside the equations."""
    level, frame = 2, sys._getframe(2)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("mtensor.equations."):
        level, frame = level + 1, frame.f_back
    return level
