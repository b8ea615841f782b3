"""Choose a linear solver by the form and the size of the Jacobian."""

import contextlib
from typing import Any

import numpy as np
import scipy.sparse

from mtensor.linear import bordered, dense, krylov
from mtensor.linear.constant import ConstantFactors
from mtensor.linear.matrix import Iterative, LinearSolver, Record, Rescaled, Scaled, Singular
from mtensor.linear.pattern import Pattern
from mtensor.linear.sparse import KRYLOV, LU, SparseSolvers
from mtensor.validation import Array

DENSE_LU = "dense-lu"
# Up to here a dense LU costs less than the analysis of a pattern.
_DENSE_DIM = 100
# Up to here an operator may be formed, a column a product.
FORMED_DIM = 4000
# Plain GMRES is tried before any analysis if nnz > 100 n + 1e6. Such long rows mix well, and so
# many entries take a noticeable time to analyse.
_LONG_ROWS = 100
_MANY_ENTRIES = 1_000_000
# A pattern is indexed with 32 bits, and holds each link both ways.
_MOST_ENTRIES = 2**30
# A row of K, whose diagonal is 1, may sum to this much below 0 through rounding.
_ROW_SUM_NOISE = 1e-12
# Each cycle of GMRES must cut the residual by this factor if another solver could take over.
_QUICK_CYCLE = 1e-3
# If none could, this factor is enough.
_SLOW_CYCLE = 0.9


class Linear(Record):
    """This hands out linear solvers, and keeps the set-up that they share and what they learn."""

    def __init__(self) -> None:
        super().__init__()
        self._sparse: SparseSolvers | None = None
        # Those of `prepare_for_many`, which the pattern of a subsystem must not displace.
        self._prepared: SparseSolvers | None = None
        self._gmres_failed = False
        self._formed: tuple[Any, Array] | None = None
        self._constant: ConstantFactors | None = None
        self._constant_name = ""

    def prepare_for_many(self, dominant: Scaled) -> None:
        """Set up for so many solves with this Jacobian that a costlier LU pays."""
        jacobian = dominant.jacobian
        is_factorable = scipy.sparse.issparse(jacobian) and not _suits_gmres(jacobian)
        if is_factorable and bordered.split(dominant) is None:
            self._prepared = SparseSolvers(Pattern(jacobian), self, for_many=True)
        is_direct = isinstance(jacobian, np.ndarray) or self.has_lasting_lu(jacobian.shape[0])
        if is_direct and _has_lasting_factors(dominant):
            with contextlib.suppress(Singular):
                self.solver(dominant)

    def forget_operators(self) -> None:
        """Drop the matrix that was formed from an operator, which may change between two calls."""
        self._formed = None

    def has_sparse_set_up(self) -> bool:
        return self._sparse is not None

    def has_lasting_lu(self, dim: int) -> bool:
        """Say whether a solve with a Jacobian of this size is mostly a few substitutions."""
        prepared = self._prepared
        return (
            prepared is not None and prepared.pattern.dim == dim and prepared.stage().solver == LU
        )

    def solver(self, matrix: Scaled, dominant_scale: Array | None = None) -> LinearSolver:
        """Return a solver for K. It raises `Singular` if a factorisation fails.

        Iterations need a matrix that is nearly diagonally dominant. If K is not, `dominant_scale`
        is an s > 0 for which diag(s)^-1 K diag(s) is.
        """
        if not _has_lasting_factors(matrix):
            return self._new_solver(matrix, dominant_scale)
        if self._constant is not None and self._constant.fits(matrix):
            self.last_solver = self._constant_name
            return self._constant.solver(matrix, lambda: self._new_solver(matrix, dominant_scale))
        self._constant = None
        solver = self._new_solver(matrix, dominant_scale)
        # Only on a dominant matrix are no rows swapped, so that the factors suit every scaling.
        if solver.is_direct and matrix.times(np.ones(matrix.rows.size)).min() > -_ROW_SUM_NOISE:
            self._constant = ConstantFactors(matrix, solver)
            self._constant_name = self.last_solver
        return solver

    def _new_solver(self, matrix: Scaled, dominant_scale: Array | None = None) -> LinearSolver:
        is_prepared = self._prepared is not None and self._prepared.pattern.fits(matrix.jacobian)
        if not is_prepared and _is_small_or_dense(matrix.jacobian):
            return self._dense_lu(matrix)
        if dominant_scale is not None:
            rows = matrix.rows / dominant_scale
            columns = matrix.columns * dominant_scale
            similar = matrix._replace(rows=rows, columns=columns)
            return Rescaled(self._new_solver(similar), dominant_scale)
        if self._prepared is not None and is_prepared:
            return self._prepared.solver(matrix)
        if _suits_gmres(matrix.jacobian) and not self._has_left_gmres(matrix):
            return Iterative(lambda rhs, goal: self._gmres(matrix, rhs, goal))
        return self._from_entries(matrix)

    def _has_left_gmres(self, matrix: Scaled) -> bool:
        return self._gmres_failed and _has_entries(matrix.jacobian)

    def _from_entries(self, matrix: Scaled) -> LinearSolver:
        jacobian = matrix.jacobian
        if not scipy.sparse.issparse(jacobian):
            return self._dense_lu(matrix)
        if (border := bordered.split(matrix)) is not None:
            return bordered.Bordered(self._from_entries(border.inner), border)
        if self._sparse is None or not self._sparse.pattern.fits(jacobian):
            self._sparse = SparseSolvers(Pattern(jacobian), self)
        return self._sparse.solver(matrix)

    def _dense_lu(self, matrix: Scaled) -> LinearSolver:
        self.last_solver = DENSE_LU
        if isinstance(matrix.jacobian, np.ndarray):
            return dense.factor(matrix)
        return dense.factor(matrix._replace(jacobian=self._as_array(matrix.jacobian)))

    def _as_array(self, jacobian: Any) -> Array:
        if scipy.sparse.issparse(jacobian):
            return jacobian.toarray()
        if self._formed is None or self._formed[0] is not jacobian:
            n = jacobian.shape[0]
            self.products += n * _passes_per_product(jacobian)
            self._formed = (jacobian, np.column_stack([jacobian @ unit for unit in np.eye(n)]))
        return self._formed[1]

    def _gmres(self, matrix: Scaled, rhs: Array, goal: Array) -> tuple[Array, bool]:
        if not self._has_left_gmres(matrix):
            has_fallback = _has_entries(matrix.jacobian)
            rate = _QUICK_CYCLE if has_fallback else _SLOW_CYCLE
            result = krylov.gmres(matrix.times, rhs, goal, rate)
            self.count_products(result.products * _passes_per_product(matrix.jacobian), KRYLOV)
            if result.reached or not has_fallback:
                return result.solution, result.reached
            self._gmres_failed = True
        try:
            solver = self._from_entries(matrix)
        except Singular:
            return np.zeros_like(rhs), False
        return solver.solve(rhs, goal), solver.reached


def _has_lasting_factors(matrix: Scaled) -> bool:
    if not matrix.is_constant or isinstance(matrix.shift, np.ndarray) or matrix.shift:
        return False
    is_stored = isinstance(matrix.jacobian, np.ndarray) or scipy.sparse.issparse(matrix.jacobian)
    return is_stored and matrix.rows.size > _DENSE_DIM


def _is_small_or_dense(jacobian: Any) -> bool:
    if isinstance(jacobian, np.ndarray):
        return True
    if scipy.sparse.issparse(jacobian):
        return jacobian.shape[0] <= _DENSE_DIM
    # Forming this operator takes no more products than one cycle of GMRES.
    return jacobian.shape[0] <= krylov.RESTART


def _suits_gmres(jacobian: Any) -> bool:
    if scipy.sparse.issparse(jacobian):
        return jacobian.nnz > _LONG_ROWS * jacobian.shape[0] + _MANY_ENTRIES
    return True


def _has_entries(jacobian: Any) -> bool:
    """Say whether the Jacobian's entries can be had, for a solver that needs them."""
    if scipy.sparse.issparse(jacobian):
        return jacobian.nnz < _MOST_ENTRIES
    return jacobian.shape[0] <= FORMED_DIM


def _passes_per_product(jacobian: Any) -> int:
    return getattr(jacobian, "passes_per_product", 1)
