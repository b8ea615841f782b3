"""Linear solves with a Jacobian: LU where it is cheap, GMRES where it is not."""

from collections.abc import Callable

import numpy as np
import scipy.sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import LinearOperator, gmres, splu

from mtensor.core.protocol import Breakdown, Point, System
from mtensor.core.solution import Status
from mtensor.tensors.base import Matrix
from mtensor.threads import frozen, kernel
from mtensor.validation import Array

_DENSE_DIM = 200
# Beyond these a factorisation may fill in further than time and memory allow.
_FILL_DIM = 4000
_BAND_ENTRIES = 40_000_000
_RESTART = 30
_CYCLES = 50


@kernel
def _scaled(matrix: Array, rows: Array, columns: Array, shift: float) -> Array:
    scaled = np.empty(matrix.shape)
    for i in range(rows.size):
        for j in range(columns.size):
            scaled[i, j] = matrix[i, j] * columns[j] * rows[i]
        scaled[i, i] += shift
    return scaled


@kernel
def _bandwidth(pointers: Array, indices: Array) -> int:
    width = 0
    for i in range(pointers.size - 1):
        for k in range(pointers[i], pointers[i + 1]):
            width = max(width, abs(indices[k] - i))
    return width


@kernel
def _fill_band(
    pointers: Array, indices: Array, data: Array, rows: Array, columns: Array, band: Array
) -> None:
    centre = 2 * (band.shape[1] // 3)
    for i in range(rows.size):
        for k in range(pointers[i], pointers[i + 1]):
            j = indices[k]
            band[i, centre + j - i] += data[k] * columns[j] * rows[i]


def is_narrow(n: int, width: int, entries: int) -> bool:
    """Whether a banded LU is cheap in time and memory."""
    return n * width**2 <= 300 * entries and 3 * width < n and 3 * width * n <= _BAND_ENTRIES


class LinearSolver:
    """Solves with K = diag(rows) J diag(columns) + shift I.

    The transpose is what gets factored. Where K is a diagonally dominant M-matrix no rows are
    then swapped, and even the tiny entries of a solution keep their sign and their digits.
    """

    def __init__(
        self, system: System, jacobian: Matrix, rows: Array, columns: Array, shift: float = 0.0
    ) -> None:
        self._system, self._jacobian = system, jacobian
        self._rows, self._columns, self._shift = rows, columns, shift
        self._direct: Callable[[Array], Array] | None = None
        self._can_factor = False
        if isinstance(jacobian, np.ndarray):
            self._factor_dense(jacobian)
        elif scipy.sparse.issparse(jacobian):
            self._choose_sparse(jacobian)
        else:
            self._can_factor = system.dim <= _FILL_DIM
            if system.dim <= _RESTART or system.krylov_failed:
                self._factor_operator()

    @property
    def is_direct(self) -> bool:
        return self._direct is not None

    def solve(self, rhs: Array, rtol: float = 1e-12) -> Array:
        """K^-1 rhs; `rtol` matters to GMRES alone, which may fall short of it."""
        if self._direct is not None:
            return self._direct(rhs)
        size = np.abs(rhs).max()
        if not 0 < size < np.inf:
            return rhs.copy()

        solution, converged = self._gmres(rhs / size, rtol)
        if converged or not self._can_factor:
            return solution * size
        self._system.krylov_failed = True
        if scipy.sparse.issparse(self._jacobian):
            self._factor_sparse()
        else:
            self._factor_operator()
        return self.solve(rhs)

    def _gmres(self, rhs: Array, rtol: float) -> tuple[Array, bool]:
        """Restart until the residual meets rtol or its rounding floor, or falls too slowly."""
        latest = np.zeros_like(rhs)

        def product(v: Array) -> Array:
            nonlocal latest
            latest = self._rows * self._product(self._columns * v) + self._shift * v
            return latest.copy()

        matrix = LinearOperator(self._jacobian.shape, product, dtype=np.float64)
        solution, size = np.zeros_like(rhs), np.linalg.norm(rhs)
        goal = rtol * size
        for _ in range(_CYCLES):
            change, _ = gmres(matrix, rhs, rtol=0, atol=goal, restart=_RESTART, maxiter=1)
            # A cycle's last product is that of its result.
            solution, rhs = solution + change, rhs - latest
            last, size = size, np.linalg.norm(rhs)
            if size <= max(goal, 1e-14 * np.linalg.norm(solution)):
                return solution, True
            if not size < (1e-3 if self._can_factor else 0.9) * last:
                break
        return solution, False

    def _product(self, v: Array) -> Array:
        # Such a Jacobian is as large as its tensor, so a product counts as a pass.
        self._system.passes += getattr(self._jacobian, "passes_per_product", 1)
        return self._jacobian @ v

    def _choose_sparse(self, jacobian: Matrix) -> None:
        n = self._system.dim
        width = _bandwidth(jacobian.indptr, frozen(jacobian.indices))
        self._can_factor = n <= _FILL_DIM or width <= n**0.7
        if is_narrow(n, width, jacobian.nnz):
            self._factor_band(jacobian, width)
        elif n <= _DENSE_DIM:
            self._factor_dense(jacobian.toarray())
        elif self._can_factor and self._system.krylov_failed:
            self._factor_sparse()

    def _factor_dense(self, matrix: Array) -> None:
        scaled = _scaled(np.ascontiguousarray(matrix), self._rows, self._columns, self._shift)
        factors, pivots, failed = lapack.dgetrf(scaled.T, overwrite_a=True)
        if failed:
            raise Breakdown(Status.SINGULAR)
        self._direct = lambda rhs: lapack.dgetrs(factors, pivots, rhs, trans=1)[0]

    def _factor_operator(self) -> None:
        system = self._system
        if system.formed is None or system.formed[0] is not self._jacobian:
            columns = [self._product(unit) for unit in np.eye(system.dim)]
            system.formed = (self._jacobian, np.column_stack(columns))
        self._factor_dense(system.formed[1])

    def _factor_band(self, matrix: Matrix, width: int) -> None:
        band = np.zeros((self._system.dim, 3 * width + 1))
        band[:, 2 * width] = self._shift
        indices = frozen(matrix.indices)
        _fill_band(matrix.indptr, indices, matrix.data, self._rows, self._columns, band)
        if width == 1:
            *parts, failed = lapack.dgttrf(band[:-1, 3], band[:, 2], band[1:, 1])
            self._direct = lambda rhs: lapack.dgttrs(*parts, rhs, trans="T")[0]
        else:
            factors, pivots, failed = lapack.dgbtrf(band.T, width, width, overwrite_ab=True)
            self._direct = lambda rhs: lapack.dgbtrs(factors, width, width, rhs, pivots, trans=1)[0]
        if failed:
            raise Breakdown(Status.SINGULAR)

    def _factor_sparse(self) -> None:
        diagonal = scipy.sparse.diags_array
        matrix = diagonal(self._rows) @ self._jacobian @ diagonal(self._columns)
        matrix = matrix + self._shift * scipy.sparse.eye_array(self._system.dim)
        try:
            factors = splu(matrix.T.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.1)
        except RuntimeError:
            raise Breakdown(Status.SINGULAR) from None
        self._direct = lambda rhs: factors.solve(rhs, trans="T")


def relative_solver(system: System, point: Point, shift: float = 0.0) -> LinearSolver:
    """K u = the change of A x^(l-1), relative to d y, when y = x^[l-1] changes by y u.

    K is I less a nonnegative matrix, whatever the scaling of the rows and columns of A.
    """
    rows = 1 / (system.degree * system.diagonal_term(point.x))
    return LinearSolver(system, point.jacobian, rows, point.x, shift)
