"""Which way solves with a Jacobian."""

from typing import Any

import numpy as np
import scipy.sparse

from mtensor.linear import dense, krylov
from mtensor.linear.matrix import Iterative, Record, Scaled, Singular, Solver
from mtensor.linear.pattern import Pattern
from mtensor.linear.sparse import KRYLOV, Ladder
from mtensor.validation import Array

# Up to here a dense LU costs less than the analysis of a pattern.
_DENSE_DIM = 100
# Up to here an operator may be formed, a column a product.
FORMED_DIM = 4000
# Rows this long on average mix so well that plain GMRES is tried before any analysis.
_LONG_ROWS = 100


def factored_densely(jacobian: Any) -> bool:
    if scipy.sparse.issparse(jacobian):
        return jacobian.shape[0] <= _DENSE_DIM
    return isinstance(jacobian, np.ndarray) or jacobian.shape[0] <= krylov.RESTART


class Linear(Record):
    """The linear solves of one run, with the set-up that they share and what they have learnt."""

    def __init__(self) -> None:
        super().__init__()
        self._ladder: Ladder | None = None
        self._gmres_failed = False
        self._formed: tuple[Any, Array] | None = None

    def solver(self, matrix: Scaled) -> Solver:
        """Raises `Singular` if a factorisation fails."""
        jacobian, n = matrix.jacobian, matrix.rows.size
        if isinstance(jacobian, np.ndarray):
            self.way = "dense-lu"
            return dense.factor(matrix)
        if scipy.sparse.issparse(jacobian):
            plain = n > _DENSE_DIM and jacobian.nnz > _LONG_ROWS * n + 1_000_000
        else:
            plain = n > krylov.RESTART
        if plain and not (self._gmres_failed and self._can_set_up(matrix)):
            return Iterative(lambda rhs, goal: self._gmres(matrix, rhs, goal))
        return self._set_up(matrix)

    @staticmethod
    def _can_set_up(matrix: Scaled) -> bool:
        if scipy.sparse.issparse(matrix.jacobian):
            return matrix.jacobian.nnz < 2**30
        return matrix.rows.size <= FORMED_DIM

    def _set_up(self, matrix: Scaled) -> Solver:
        jacobian = matrix.jacobian
        if not scipy.sparse.issparse(jacobian):
            return self.solver(matrix._replace(jacobian=self._form(jacobian)))
        if matrix.rows.size <= _DENSE_DIM:
            return self.solver(matrix._replace(jacobian=jacobian.toarray()))
        if self._ladder is None or not self._ladder.pattern.fits(jacobian):
            self._ladder = Ladder(Pattern(jacobian), self)
        return self._ladder.solver(matrix)

    def _form(self, operator: Any) -> Array:
        if self._formed is None or self._formed[0] is not operator:
            n = operator.shape[0]
            self.products += n * getattr(operator, "passes_per_product", 1)
            self._formed = (operator, np.column_stack([operator @ unit for unit in np.eye(n)]))
        return self._formed[1]

    def _gmres(self, matrix: Scaled, rhs: Array, goal: Array) -> tuple[Array, bool]:
        has_choice = self._can_set_up(matrix)
        if not (self._gmres_failed and has_choice):
            found = krylov.gmres(matrix.times, rhs, goal, 1e-3 if has_choice else 0.9)
            self.products += found.products * getattr(matrix.jacobian, "passes_per_product", 1)
            self.way = KRYLOV
            if found.reached or not has_choice:
                return found.solution, found.reached
            self._gmres_failed = True
        try:
            solver = self._set_up(matrix)
        except Singular:
            return np.zeros_like(rhs), False
        return solver.solve(rhs, goal), solver.reached
