"""Anderson acceleration: the paper's Algorithm 1, and the unguarded rival that works on y."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.linalg import lapack

from mtensor.core.protocol import Breakdown, Method, Point, Step, Steps, System, span
from mtensor.core.solution import Status
from mtensor.errors import InputError
from mtensor.methods.splitting import splitting
from mtensor.validation import Array, integer, number, positive


def least_squares(columns: deque[Array], rhs: Array) -> Array:
    """The least-norm minimiser, by pivoted QR; normal equations would change published digits."""
    matrix, count = np.array(columns).T, len(columns)
    if count > rhs.size:
        rhs = np.pad(rhs, (0, count - rhs.size))
    pivots, cutoff = np.zeros(count, dtype=np.int32), np.finfo(float).eps
    return lapack.dgelsy(matrix, rhs, pivots, cutoff, 100 * count + 100)[1][:count]


@dataclass(frozen=True, kw_only=True)
class _RelaxedAnderson(Method):
    """Algorithm 1 of Liu, Hu and Liu around a splitting step g. Depth 0 is the plain splitting."""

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

    def splitting(self, system: System) -> Callable[[Point], Array]:
        raise NotImplementedError

    def steps(self, system: System, point: Point) -> Steps:
        g = self.splitting(system)
        F: deque[Array] = deque(maxlen=int(self.depth))
        G: deque[Array] = deque(maxlen=int(self.depth))
        mu = system.root(g(point))
        f = mu - point.x
        point = yield mu
        while not self.depth:
            point = yield system.root(g(point))
        while True:
            last_mu, last_f = mu, f
            mu = system.root(g(point))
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


@dataclass(frozen=True, kw_only=True)
class JacobiRAA(_RelaxedAnderson):
    """Jacobi splitting with nonnegativity-preserving relaxed Anderson acceleration."""

    name = "jacobi-raa"

    def splitting(self, system: System) -> Callable[[Point], Array]:
        return splitting(system, r=0, omega=1)


@dataclass(frozen=True, kw_only=True)
class GaussSeidelRAA(_RelaxedAnderson):
    """Gauss-Seidel splitting with nonnegativity-preserving relaxed Anderson acceleration."""

    name = "gs-raa"

    def splitting(self, system: System) -> Callable[[Point], Array]:
        return splitting(system, r=1, omega=1)


@dataclass(frozen=True, kw_only=True)
class SORRAA(_RelaxedAnderson):
    """SOR splitting with nonnegativity-preserving relaxed Anderson acceleration."""

    name = "sor-raa"
    grid: ClassVar = {**_RelaxedAnderson.grid, "omega": span(1, 2)}
    omega: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        positive(self.omega, "omega")

    def splitting(self, system: System) -> Callable[[Point], Array]:
        return splitting(system, r=self.omega, omega=self.omega)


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
        g = splitting(system, r=1, omega=1)
        F: deque[Array] = deque(maxlen=int(self.depth))
        G: deque[Array] = deque(maxlen=int(self.depth))
        mu = g(point)
        f = mu - point.x**system.degree
        y, label, count = mu, "", 1
        while True:
            if system.degree % 2 == 0 and y.min() < 0:
                raise Breakdown(Status.NEGATIVE_ROOT)
            point = yield Step(np.copysign(system.root(np.abs(y)), y), label)
            last_mu, last_f, count = mu, f, count + 1
            mu = g(point)
            f = mu - y
            F.append(f - last_f)
            G.append(mu - last_mu)
            if count % self.period:
                y, label = mu, ""
            else:
                y, label = mu - least_squares(F, f) @ np.array(G), "accepted"
