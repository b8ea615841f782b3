"""Define the matrix that is solved with, and what every linear solver offers."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from mtensor.validation import Array

Product = Callable[[Array], Array]

# No iteration is asked for a residual below this share of its right side: rounding forbids it.
FINEST_GOAL = 1e-13


class Singular(Exception):
    """A factorisation met a zero pivot."""


class Scaled(NamedTuple):
    """K = diag(rows) J diag(columns) + diag(shift); J is dense, CSR or a LinearOperator."""

    jacobian: Any
    rows: Array
    columns: Array
    shift: float | Array = 0.0
    # Whether it is known to be one. A solver that fails on it is then to blame.
    is_m_matrix: bool = False
    # Whether the caller has no other way forward, so that every solver is worth trying.
    must_solve: bool = False
    # Whether the same J will come again in another scaling, so that its factors are worth keeping.
    is_constant: bool = False

    def times(self, v: Array) -> Array:
        return self.rows * (self.jacobian @ (self.columns * v)) + self.shift * v

    def multiplied_out(self) -> Any:
        """Return K less its shift, in J's form. Its products fit where `times` overflows."""
        rows = self.rows
        matrix = self.jacobian
        columns = self.columns
        if isinstance(matrix, np.ndarray):
            return rows[:, None] * (matrix * columns)
        if scipy.sparse.issparse(matrix):
            data = np.repeat(rows, np.diff(matrix.indptr)) * (matrix.data * columns[matrix.indices])
            return scipy.sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape)

        def product(v: Array) -> Array:
            size = np.abs(v).max() or 1.0
            return size * (rows * (matrix @ (columns * (v.ravel() / size))))

        return LinearOperator(matrix.shape, product, dtype=np.float64)


class Record:
    """This records what the linear solves of one call have done."""

    def __init__(self) -> None:
        # Products with a Jacobian that is as large as its tensor.
        self.products = 0
        self.last_solver = ""
        # Whether Gauss-Seidel sweeps beat the other iterations; None until they have been tried.
        self.sweeps_are_quick: bool | None = None

    def count_products(self, count: int, solver: str) -> None:
        self.products += count
        self.last_solver = solver

    def judge_sweeps(self, quick: bool) -> None:
        self.sweeps_are_quick = quick


class LinearSolver:
    """This solves with one matrix. `reached` says whether the last solve met its goal."""

    is_direct = True
    reached = True

    def solve(self, rhs: Array, goal: float | Array = 0.0) -> Array:
        """Return K^-1 rhs. An iteration may stop once no entry of the residual exceeds `goal`."""
        raise NotImplementedError

    def solve_finely(self, rhs: Array, goal: Array) -> Array:
        """Return K^-1 rhs, with entries far below the goal resolved if this solver can."""
        return self.solve(rhs, goal)


class Factors(LinearSolver):
    def __init__(self, substitute: Product) -> None:
        self._substitute = substitute

    def solve(self, rhs: Array, goal: float | Array = 0.0) -> Array:
        return self._substitute(rhs)


class Iterative(LinearSolver):
    """This solver's `iterate` gets a right side of size 1 and a goal, and says if it met that."""

    is_direct = False

    def __init__(self, iterate: Callable[[Array, Array], tuple[Array, bool]]) -> None:
        self._iterate = iterate

    def solve(self, rhs: Array, goal: float | Array = 0.0) -> Array:
        size = np.abs(rhs).max()
        if not 0 < size < np.inf:
            return rhs.copy()
        goal = np.maximum(goal / size, np.full(rhs.size, FINEST_GOAL))
        solution, self.reached = self._iterate(rhs / size, goal)
        return solution * size


class Rescaled(LinearSolver):
    """This solves with K through a solver for diag(scale)^-1 K diag(scale)."""

    def __init__(self, inner: LinearSolver, scale: Array) -> None:
        self._inner = inner
        self._scale = scale
        self.is_direct = inner.is_direct

    def solve(self, rhs: Array, goal: float | Array = 0.0) -> Array:
        return self._restored(self._inner.solve(rhs / self._scale, goal / self._scale))

    def solve_finely(self, rhs: Array, goal: Array) -> Array:
        return self._restored(self._inner.solve_finely(rhs / self._scale, goal / self._scale))

    def _restored(self, solution: Array) -> Array:
        self.reached = self._inner.reached
        return solution * self._scale
