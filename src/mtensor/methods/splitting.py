"""The splitting step that seven of the paper's methods share, and the four preconditioned ones.

With N the row-scaled majorization matrix, P = I + S, P N = D - L - U and E = (D - r L) / omega:

    g(x) = (x^[l-1] + E^-1 P (b - A x^(l-1)) / d)^[1/(l-1)]

This is the paper's (1.4) without forming F or P A.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy.sparse
from scipy.linalg.blas import dtrsv
from scipy.sparse.linalg import splu

from mtensor.core.protocol import Breakdown, Method, Point, Steps, System, span
from mtensor.core.solution import Status
from mtensor.tensors.base import Matrix
from mtensor.validation import Array, number, positive

# S has one nonzero a row: S[i, columns[i]] = values[i].
Preconditioner = Callable[[Matrix], tuple[Array, Array]]


def splitting(
    system: System, r: float, omega: float, preconditioner: Preconditioner | None = None
) -> Callable[[Point], Array]:
    """Set up the map from a point to g(x)^[l-1]."""
    d, degree = system.diagonal, system.degree
    if r == 0 and preconditioner is None:
        gain = omega / d
        return lambda point: point.x**degree - gain * point.residual

    N = system.majorization()
    if isinstance(N, np.ndarray):
        N /= d[:, None]
    else:
        N = (scipy.sparse.diags_array(1 / d) @ N).tocsr()
    if preconditioner is None:
        solve = _lower_solver(N, r)
        return lambda point: point.x**degree - omega * solve(point.residual / d)

    columns, values = preconditioner(N)
    S = scipy.sparse.csr_array((values, columns, np.arange(system.dim + 1)), shape=N.shape)
    solve = _lower_solver(N + S @ N, r)

    def step(point: Point) -> Array:
        scaled = point.residual / d
        return point.x**degree - omega * solve(scaled + values * scaled[columns])

    return step


def _lower_solver(matrix: Matrix, r: float) -> Callable[[Array], Array]:
    """v -> (D - r L)^-1 v, where matrix = D - L - U. Overwrites a dense matrix."""
    diagonal = matrix.diagonal().copy()
    if not diagonal.all():
        raise Breakdown(Status.SINGULAR)
    if r == 0:
        return lambda v: v / diagonal
    if isinstance(matrix, np.ndarray):
        matrix = np.ascontiguousarray(matrix)
        np.fill_diagonal(matrix, diagonal / r)
        return lambda v: dtrsv(matrix.T, v / r, trans=1, overwrite_x=True)
    lower = r * scipy.sparse.tril(matrix, -1) + scipy.sparse.diags_array(diagonal)
    return splu(lower.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0, panel_size=1).solve


def _first_column(N: Matrix, factor: float, constant: float = 0.0) -> tuple[Array, Array]:
    """S[i, 1] = -factor N[i, 1] - constant, for i >= 2."""
    column = N[:, 0] if isinstance(N, np.ndarray) else N[:, [0]].toarray().ravel()
    values = -factor * column - constant
    values[0] = 0
    return np.zeros(values.size, dtype=int), values


def _plain(system: System, point: Point, step: Callable[[Point], Array]) -> Steps:
    while True:
        point = yield system.root(step(point))


@dataclass(frozen=True)
class Pmax(Method):
    """Gauss-Seidel, preconditioned by the largest entry right of the diagonal in each row."""

    name = "pmax"

    def steps(self, system: System, point: Point) -> Steps:
        return _plain(system, point, splitting(system, 1, 1, self._preconditioner))

    @staticmethod
    def _preconditioner(N: Matrix) -> tuple[Array, Array]:
        if isinstance(N, np.ndarray):
            columns = np.abs(np.triu(N, 1)).argmax(axis=1)
        else:
            upper = scipy.sparse.triu(N, 1).tocoo()
            ranks = np.lexsort((upper.col, -np.abs(upper.data), upper.row))
            filled, firsts = np.unique(upper.row[ranks], return_index=True)
            columns = np.zeros(N.shape[0], dtype=int)
            columns[filled] = upper.col[ranks[firsts]]
        rows = np.arange(N.shape[0])
        return columns, np.where(columns > rows, -N[rows, columns], 0.0)


@dataclass(frozen=True)
class PalphaSOR(Method):
    """SOR, preconditioned by alpha times the superdiagonal."""

    name = "palpha-sor"
    grid: ClassVar = {"alpha": span(0.1, 2), "omega": span(1, 2)}
    alpha: float = 1.0
    omega: float = 1.0

    def __post_init__(self) -> None:
        number(self.alpha, "alpha")
        positive(self.omega, "omega")

    def steps(self, system: System, point: Point) -> Steps:
        def preconditioner(N: Matrix) -> tuple[Array, Array]:
            columns = np.minimum(np.arange(system.dim) + 1, system.dim - 1)
            return columns, np.append(-self.alpha * N.diagonal(1), 0.0)

        return _plain(system, point, splitting(system, self.omega, self.omega, preconditioner))


@dataclass(frozen=True)
class PbetaSOR(Method):
    """SOR, preconditioned by beta times the first column."""

    name = "pbeta-sor"
    grid: ClassVar = {"beta": span(0.1, 2), "omega": span(1, 2)}
    beta: float = 1.0
    omega: float = 1.0

    def __post_init__(self) -> None:
        number(self.beta, "beta")
        positive(self.omega, "omega")

    def steps(self, system: System, point: Point) -> Steps:
        step = splitting(system, self.omega, self.omega, lambda N: _first_column(N, self.beta))
        return _plain(system, point, step)


@dataclass(frozen=True)
class PAOR(Method):
    """AOR, preconditioned by gamma times the first column, shifted by beta."""

    name = "paor"
    grid: ClassVar = {
        "gamma": span(0.1, 3),
        "beta": span(-0.4, 0),
        "omega": span(1, 2),
        "r": span(0, 1),
    }
    gamma: float = 1.0
    beta: float = 0.0
    omega: float = 1.0
    r: float = 1.0

    def __post_init__(self) -> None:
        for name in ("gamma", "beta", "r"):
            number(getattr(self, name), name)
        positive(self.omega, "omega")

    def steps(self, system: System, point: Point) -> Steps:
        def preconditioner(N: Matrix) -> tuple[Array, Array]:
            return _first_column(N, self.gamma, self.beta)

        return _plain(system, point, splitting(system, self.r, self.omega, preconditioner))
