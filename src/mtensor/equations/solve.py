"""`solve`, and the one loop that counts, times and stops every method."""

import math
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from mtensor.core.protocol import Breakdown, Method, Point, Step, System
from mtensor.core.solution import MESSAGES, SUCCESSES, History, Solution, Status
from mtensor.core.stopping import CRITERIA, Monitor
from mtensor.errors import ConvergenceWarning, InputError
from mtensor.methods import make_method
from mtensor.methods.auto import Auto, sweeps_first
from mtensor.methods.newton_y import NewtonY
from mtensor.proofs import bounds
from mtensor.proofs.certificate import checked_diagonal, decide, refutation, require_strong
from mtensor.proofs.witness import Refuted
from mtensor.tensors import as_tensor
from mtensor.tensors.restricted import RestrictedTensor
from mtensor.threads import serial_blas_for
from mtensor.validation import Array, choice, integer, number, vector


def solve(
    A: Any,
    b: Any,
    method: str | Method = "auto",
    *,
    x0: Any = None,
    tol: float = 1e-12,
    criterion: str = "relative",
    max_iter: int = 1000,
    callback: Callable[[Array], Any] | None = None,
    check: bool = True,
    **parameters: Any,
) -> Solution:
    """Solve A x^(l-1) = b for a strong M-tensor A and b >= 0.

    For b > 0 this finds the one positive solution, otherwise the minimal nonnegative one.

    A: anything that `as_tensor` takes.
    method: a name, with its `parameters` as keywords, or a `Method` object.
    x0: the start; all ones by default.
    criterion: with r = A x^(l-1) - b and d the diagonal, "relative" is max |r[i]| / b[i],
        "row-scaled" is the 2-norm of r / d, and "absolute" is that of r.
    callback: called with a copy of each new iterate.
    check: False skips the proof that A is a strong M-tensor; bounds then assume it.

    Bad input raises `InputError`. A solve that does not converge returns its last finite
    iterate and warns.

    >>> A = np.zeros((2, 2, 2))
    >>> A[0, 0, 0], A[1, 1, 1], A[1, 0, 0] = 1, 1, -1
    >>> solve(A, [9, 16]).x
    array([3., 5.])
    """
    started = time.perf_counter()
    tensor, stepper = as_tensor(A), make_method(method, parameters)
    b = vector(b, "b", tensor.dim, nonnegative=True)
    x = np.ones(tensor.dim) if x0 is None else vector(x0, "x0", tensor.dim, nonnegative=True)
    rule = (choice(criterion, "criterion", CRITERIA), number(tol, "tol", 0))
    max_iter = integer(max_iter, "max_iter", 0)
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function of x, not {callback!r}")

    with np.errstate(all="ignore"), serial_blas_for(tensor):
        system = System(tensor, b, checked_diagonal(tensor), unchecked=check)
        expand: Callable[[Array], Array] = np.copy
        if not b.all():
            if check:
                require_strong(decide(system, system.evaluate(np.ones(tensor.dim))))
            if not b.any():
                return _zero_solution(system)
            (system, x, expand), check = _on_support(system, x), False
        report = None if callback is None else lambda x: callback(expand(x))
        run = _Run(system, Monitor(system, *rule), started, report)
        status, bound = run.finish(run.iterate(stepper, x, max_iter, check), check)

    message = MESSAGES[status].format(auto="" if method == "auto" else ', or method="auto"')
    if status not in SUCCESSES:
        summary = f"{status} after {len(run.sizes) - 1} iterations, residual {run.sizes[-1]:.2e}"
        warnings.warn(f"{summary}. {message}", ConvergenceWarning, stacklevel=2)
    return Solution(
        x=expand(run.point.x),
        converged=status in SUCCESSES,
        status=status,
        message=message,
        iterations=len(run.sizes) - 1,
        passes=system.passes,
        residual=run.sizes[-1],
        error_bound=bound,
        history=History(np.array(run.sizes), np.array(run.times), tuple(run.labels)),
    )


def _zero_solution(system: System) -> Solution:
    history, status = History(np.zeros(1), np.zeros(1), ("",)), Status.CONVERGED
    x = np.zeros(system.dim)
    return Solution(x, True, status, MESSAGES[status], 0, system.passes, 0.0, 0.0, history)


def _on_support(system: System, x: Array) -> tuple[System, Array, Callable[[Array], Array]]:
    """The subsystem on which the minimal solution is positive; elsewhere it is exactly 0."""
    support, passes = system.tensor.closure(system.b > 0)
    system.passes += passes
    if support.all():
        return system, x, np.copy
    part = RestrictedTensor(system.tensor, np.flatnonzero(support))
    subsystem = System(part, system.b[support], system.diagonal[support])
    subsystem.passes = system.passes
    return subsystem, x[support], part.embed


class _Run:
    """The state of one solve."""

    def __init__(
        self,
        system: System,
        monitor: Monitor,
        started: float,
        report: Callable[[Array], Any] | None,
    ) -> None:
        self._system, self._monitor, self._started, self._report = system, monitor, started, report
        self.sizes: list[float] = []
        self.times: list[float] = []
        self.labels: list[str] = []
        self._proven = False
        self._predicted_bound: float | None = None

    def iterate(self, method: Method, x: Array, max_iter: int, check: bool) -> Status:
        system, monitor = self._system, self._monitor
        sweeping = isinstance(method, Auto) and sweeps_first(system.tensor)
        system.with_jacobian = getattr(method, "needs_jacobian", False) and not sweeping
        self._accept(system.evaluate(x, system.with_jacobian), "")
        # Newton in y searches for a witness as it goes; other methods would only diverge.
        if check and not isinstance(method, NewtonY):
            require_strong(decide(system, self.point))
            self._proven = True
        steps = None
        try:
            while (status := monitor.judge(self.point, self.sizes[-1])) is None:
                if len(self.sizes) > max_iter:
                    return Status.MAX_ITER
                if steps is None:
                    steps = method.steps(system, self.point)
                    step = self._checked(next(steps))
                else:
                    step = self._checked(steps.send(self.point))
                if step.predictable and self._accept_predicted(step):
                    return Status.CONVERGED
                point = system.evaluate(step.x, system.with_jacobian)
                if not np.isfinite(point.value).all():
                    return Status.DIVERGED
                self._accept(point, step.label)
        except Breakdown as breakdown:
            return breakdown.status
        except StopIteration:
            return Status.STAGNATED
        except Refuted as refuted:
            require_strong(refutation(refuted))
        return status or Status.STAGNATED

    def finish(self, status: Status, check: bool) -> tuple[Status, float]:
        """Bound the error. A finite bound also proves that the tensor is strong."""
        system, bound = self._system, self._predicted_bound
        if bound is None:
            wanted = self._monitor.tol if self._monitor.criterion == "relative" else 0.0
            bound = bounds.error_bound(system, self.point, status in SUCCESSES, wanted)
        at_floor = status is Status.ROUNDING_FLOOR
        if bound < math.inf or self._proven or not (check or at_floor):
            return status, bound
        certificate = decide(system, system.evaluate(np.ones(system.dim)))
        if check:
            require_strong(certificate)
        # On a singular tensor, iterates that run off to infinity also look like rounding noise.
        return Status.STAGNATED if at_floor and not certificate.is_strong_m else status, bound

    def _checked(self, step: Array | Step) -> Step:
        step = step if isinstance(step, Step) else Step(step)
        if np.shape(step.x) != (self._system.dim,) or np.iscomplexobj(step.x):
            raise InputError(f"a method must yield real vectors of length {self._system.dim}")
        return Step(np.array(step.x, dtype=np.float64), *step[1:])

    def _accept(self, point: Point, label: str, size: float | None = None) -> None:
        self.point = point
        self.sizes.append(self._monitor.measure(point.x, point.residual) if size is None else size)
        self.times.append(time.perf_counter() - self._started)
        self.labels.append(label)
        if self._report and len(self.sizes) > 1:
            self._report(point.x)

    def _accept_predicted(self, step: Step) -> bool:
        """Accept step.x without a pass, if its residual provably meets the tolerance."""
        prediction = bounds.predict(self._system, self.point, step.x)
        if prediction is None:
            return False
        point, radius = prediction
        size = self._monitor.measure(point.x, np.abs(point.residual) + radius)
        bound = bounds.scaling_bound(self._system, point, radius)
        if not (size <= self._monitor.tol and bound < math.inf):
            return False
        self._predicted_bound = bound
        self._accept(point, step.label, size)
        return True
