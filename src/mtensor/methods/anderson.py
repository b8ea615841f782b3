"""Anderson acceleration comes as the paper's Algorithm 1, and as an unguarded rival in y."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, cast

import numpy as np
from scipy.linalg import lapack

from mtensor.core.protocol import (
    Adopted,
    Breakdown,
    Method,
    Point,
    Step,
    Steps,
    System,
    name_of,
    span,
    x_of,
)
from mtensor.core.solution import Status
from mtensor.errors import InputError
from mtensor.methods.splitting import PowerStep, Splitting
from mtensor.validation import Array, integer, number, positive

# Two steps from one point may differ by this share, as iterative linear solves do.
_SAME_STEP = 1e-8
_KEEPS_MEMORY = "{} cannot be accelerated: its step depends on earlier steps, not on x alone"


def least_squares(columns: deque[Array], rhs: Array) -> Array:
    """Return the least-norm minimiser by pivoted QR, which the published digits need."""
    matrix = np.array(columns).T
    count = len(columns)
    if count > rhs.size:
        rhs = np.pad(rhs, (0, count - rhs.size))
    pivots = np.zeros(count, dtype=np.int32)
    cutoff = np.finfo(float).eps
    workspace = 100 * count + 100
    solution = lapack.dgelsy(matrix, rhs, pivots, cutoff, workspace)[1]
    return solution[:count]


@dataclass(frozen=True, kw_only=True)
class RelaxedAnderson(Method):
    """This is Algorithm 1 of Liu, Hu and Liu around a plain step g. Depth 0 is g alone."""

    grid: ClassVar = {"depth": (1, 2, 3, 4), "theta": span(0.1, 1)}
    depth: int = 3
    theta: float = 1.0
    kappa: float = 1000.0
    safeguard: bool = True

    def __post_init__(self) -> None:
        integer(self.depth, "depth", 0)
        number(self.theta, "theta", 0, 1)
        if self.kappa != np.inf:
            positive(self.kappa, "kappa")
        if not isinstance(self.safeguard, bool | np.bool_):
            raise InputError(f"safeguard must be True or False, not {self.safeguard!r}")

    def plain_step(self) -> Method:
        raise NotImplementedError

    def steps(self, system: System, point: Point) -> Steps:
        mu, g = _as_function(self.plain_step(), system, point)
        F: deque[Array] = deque(maxlen=int(self.depth))
        G: deque[Array] = deque(maxlen=int(self.depth))
        f = mu - point.x
        point = yield mu
        while not self.depth:
            point = yield g(point)
        while True:
            last_mu = mu
            last_f = f
            mu = g(point)
            f = mu - point.x
            F.append(f - last_f)
            G.append(mu - last_mu)
            zeta = least_squares(F, f)
            y = mu - zeta @ np.array(G)
            alpha = np.concatenate((zeta, [1.0])) - np.concatenate(([0.0], zeta))
            if self.safeguard and y.min() < 0:
                point = yield Step(mu, "negative")
            elif not np.abs(alpha).sum() <= self.kappa:
                point = yield Step(mu, "kappa")
            else:
                point = yield Step(self.theta * y + (1 - self.theta) * mu, "accepted")


def _as_function(
    method: Method, system: System, start: Point
) -> tuple[Array, Callable[[Point], Array]]:
    """Return g(start), and g itself. A generator that keeps no memory may be sent any point."""
    steps = method.steps(system, start)
    if type(method).steps is Splitting.steps:
        return cast(Array, next(steps)), cast(Callable[[Point], Array], steps.send)

    def g(point: Point | None) -> Array:
        try:
            step = steps.send(cast(Point, point))
        except StopIteration:
            raise Breakdown(Status.STAGNATED) from None
        return x_of(step)

    first = g(None)
    if not np.allclose(g(start), first, rtol=_SAME_STEP, atol=0, equal_nan=True):
        raise InputError(_KEEPS_MEMORY.format(name_of(method)))
    return first, g


@dataclass(frozen=True)
class Accelerated(RelaxedAnderson):
    """The paper's Algorithm 1, relaxed Anderson acceleration, around any step without memory.

    Parameters
    ----------
    step : Method
        A `Splitting`, or any other method whose next iterate depends on the present one alone.
    depth : int
        How many earlier steps are mixed, the paper's m. Depth 0 is the plain step.
    theta : float
        The share of the mixed point in the next iterate. The rest is the plain step.
    kappa : float
        A mixed point is rejected if the absolute values of its weights sum to more.
    safeguard : bool
        Whether a mixed point with a negative entry is rejected.

    References
    ----------
    D. Liu, T. Hu and X. Liu, Restarted nonnegativity preserving tensor splitting methods via
    relaxed Anderson acceleration for solving multilinear systems.

    D. G. Anderson, Iterative procedures for nonlinear integral equations, J. ACM 12 (1965).

    Examples
    --------
    >>> import mtensor
    >>> problem, plain = mtensor.gallery.problem("sine", 20), mtensor.Splitting()
    >>> for method in (plain, mtensor.Accelerated(plain, depth=2)):
    ...     print(mtensor.solve(problem.A, problem.b, method).iterations)
    71
    10
    """

    step: Method

    def __post_init__(self) -> None:
        super().__post_init__()
        step: Any = self.step
        if not hasattr(step, "steps"):
            raise InputError(f"Accelerated takes a method object such as Splitting(), not {step!r}")
        if isinstance(step, type):
            step = step()
        if not isinstance(step, Method):
            step = Adopted(step)
        # These would pass the test in `_as_function`, as their memory shows only later.
        if isinstance(step, RelaxedAnderson | AndersonRichardson) or step.is_newton_in_y:
            raise InputError(_KEEPS_MEMORY.format(name_of(step)))
        object.__setattr__(self, "step", step)
        object.__setattr__(self, "name", f"{name_of(step)}-raa")
        object.__setattr__(self, "needs_jacobian", step.needs_jacobian)
        object.__setattr__(self, "needs_partial_contraction", step.needs_partial_contraction)

    def plain_step(self) -> Method:
        return self.step


@dataclass(frozen=True, kw_only=True)
class JacobiRAA(RelaxedAnderson):
    """Jacobi splitting with nonnegativity-preserving relaxed Anderson acceleration.

    References
    ----------
    Algorithm 1 of Liu, Hu and Liu, as in `Accelerated`.
    """

    name = "jacobi-raa"
    latex_name = "Jacobi-RAA"

    def plain_step(self) -> Splitting:
        return Splitting(r=0)


@dataclass(frozen=True, kw_only=True)
class GaussSeidelRAA(RelaxedAnderson):
    """Gauss-Seidel splitting with nonnegativity-preserving relaxed Anderson acceleration.

    References
    ----------
    Algorithm 1 of Liu, Hu and Liu, as in `Accelerated`.
    """

    name = "gs-raa"
    latex_name = "GS-RAA"

    def plain_step(self) -> Splitting:
        return Splitting()


@dataclass(frozen=True, kw_only=True)
class SORRAA(RelaxedAnderson):
    """SOR splitting with nonnegativity-preserving relaxed Anderson acceleration.

    References
    ----------
    Algorithm 1 of Liu, Hu and Liu, as in `Accelerated`.
    """

    name = "sor-raa"
    latex_name = "SOR-RAA"
    grid: ClassVar = {**RelaxedAnderson.grid, "omega": span(1, 2)}
    omega: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        positive(self.omega, "omega")

    def plain_step(self) -> Splitting:
        return Splitting(omega=self.omega)


@dataclass(frozen=True)
class AndersonRichardson(Method):
    """Gauss-Seidel on y = x^[l-1], with an unguarded Anderson step every period-th iteration."""

    name = "anderson-richardson"
    grid: ClassVar = {"depth": (1, 2, 3, 4, 6, 10), "period": (1, 2, 3, 4, 6)}
    depth: int = 6
    period: int = 2

    def __post_init__(self) -> None:
        integer(self.depth, "depth", 1)
        integer(self.period, "period", 1)

    def steps(self, system: System, point: Point) -> Steps:
        g = PowerStep(Splitting(), system)
        F: deque[Array] = deque(maxlen=int(self.depth))
        G: deque[Array] = deque(maxlen=int(self.depth))
        mu = g(point)
        f = mu - point.x**system.degree
        y = mu
        label = ""
        count = 1
        while True:
            if system.degree % 2 == 0 and y.min() < 0:
                if label != "accepted":
                    y = g.without_rounded_negatives(point, y)
                if y.min() < 0:
                    raise Breakdown(Status.NEGATIVE_ROOT)
            point = yield Step(np.copysign(system.root(np.abs(y)), y), label)
            last_mu = mu
            last_f = f
            count += 1
            mu = g(point)
            f = mu - y
            F.append(f - last_f)
            G.append(mu - last_mu)
            if count % self.period:
                y = mu
                label = ""
            else:
                y = mu - least_squares(F, f) @ np.array(G)
                label = "accepted"
