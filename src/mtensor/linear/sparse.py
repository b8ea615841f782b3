"""Try the solvers for one sparse pattern in turn, until one stays within its budget."""

from typing import NamedTuple

import numpy as np

from mtensor.linear import incomplete, krylov
from mtensor.linear.assembled import Assembled
from mtensor.linear.gauss_seidel import Sweeps
from mtensor.linear.hierarchy import Hierarchy
from mtensor.linear.matrix import (
    Factors,
    Iterative,
    LinearSolver,
    Product,
    Record,
    Scaled,
    Singular,
)
from mtensor.linear.pattern import Pattern
from mtensor.linear.sparse_lu import SparseLU
from mtensor.validation import Array

LU = "sparse-lu"
MULTIGRID = "multigrid"
KRYLOV = "krylov"


class Stage(NamedTuple):
    solver: str
    # For LU, its flops for each entry of the matrix; else the products that a solve may take.
    budget: int


# A stage's budget is of the order of what the stages before it have wasted.
_LAST = (Stage(KRYLOV, 1000), Stage(LU, 30_000), Stage(KRYLOV, 10_000))
_MESH = (Stage(LU, 30), Stage(MULTIGRID, 60), Stage(KRYLOV, 300), Stage(LU, 3000), *_LAST)
_NETWORK = (Stage(LU, 120), Stage(KRYLOV, 100), Stage(LU, 600), Stage(MULTIGRID, 80), *_LAST)
# Over many solves with one matrix, this LU beats multigrid. It takes in planar meshes of 1e6 nodes.
_FOR_MANY = Stage(LU, 3000)
# A mesh with under so many nodes for each link of its depth is nearly a line, and factors at once.
_NARROW = 50
# Below these an LU is quick whatever the matrix's size.
_FREE_FILL = 100_000
_FREE_FLOPS = 4_000_000
# A new hierarchy costs about so many products, so an old one gets no more.
_OLD_HIERARCHY_BUDGET = 25
# No iteration may be able to solve with an indefinite matrix, so none tries for longer.
_INDEFINITE_BUDGET = 150


class SparseSolvers:
    """This holds the stages that are left for a pattern, and the set-up that its matrices share."""

    def __init__(self, pattern: Pattern, record: Record, for_many: bool = False) -> None:
        self.pattern = pattern
        self.record = record
        self._stages = list(_MESH if pattern.is_mesh else _NETWORK)
        if for_many:
            others = [s for s in self._stages if s.solver != LU or s.budget > _FOR_MANY.budget]
            self._stages = [_FOR_MANY, *others]
        self._lu: SparseLU | None = None
        self._hierarchy: Hierarchy | None = None

    def solver(self, scaled: Scaled) -> LinearSolver:
        matrix = Assembled(self.pattern, scaled)
        may_sweep = scaled.is_m_matrix and self.record.sweeps_are_quick is not False
        # On a wide mesh, trying sweeps costs less than finding that an LU fills in.
        is_wide_mesh = self.pattern.is_mesh and self.pattern.dim > _NARROW * self.pattern.depth
        if may_sweep and ((is_wide_mesh and self._lu is None) or self.stage().solver != LU):
            return Sweeps(matrix, self.record, lambda: self._by_stages(matrix))
        return self._by_stages(matrix)

    def _by_stages(self, matrix: Assembled) -> LinearSolver:
        if self.stage().solver == LU:
            return self.factors(matrix)
        return Iterative(_Iteration(self, matrix).solve)

    def stage(self) -> Stage:
        """Return the current stage. An LU that would overrun its budget is passed over."""
        while self._lu is None and self._stages[0].solver == LU:
            budget = self._stages[0].budget
            entries = self.pattern.entries
            # On meshes and networks alike, the fill grows as the root of the flops.
            fill = _FREE_FILL + entries * np.sqrt(budget) / 2.5
            self._lu = SparseLU.within(self.pattern, fill, _FREE_FLOPS + budget * entries)
            if self._lu is None:
                self._stages.pop(0)
        return self._stages[0]

    def fall_back(self) -> bool:
        """Leave the current stage for good. Return False if it is the last."""
        if len(self._stages) == 1:
            return False
        self._stages.pop(0)
        self.drop_hierarchy()
        return True

    def drop_hierarchy(self) -> None:
        self._hierarchy = None

    def factors(self, matrix: Assembled) -> Factors:
        assert self._lu is not None
        self.record.count_products(0, LU)
        return Factors(self._lu.factor(matrix.rows))

    def preconditioner(self, matrix: Assembled) -> "_Preconditioner | None":
        """Return the current stage's preconditioner, or None if it cannot be set up."""
        stage = self.stage()
        if stage.solver == KRYLOV:
            components = self.pattern.components
            weights = matrix.balance.weights
            apply = incomplete.preconditioner(matrix.rows, components, matrix.row_sums, weights)
            return _Preconditioner(apply, stage)
        if self._hierarchy is not None:
            shorter = stage._replace(budget=min(stage.budget, _OLD_HIERARCHY_BUDGET))
            return _Preconditioner(self._hierarchy.cycle_for(matrix), shorter, is_old=True)
        self._hierarchy = Hierarchy.build(matrix)
        return None if self._hierarchy is None else _Preconditioner(self._hierarchy.cycle, stage)


class _Preconditioner(NamedTuple):
    apply: Product
    stage: Stage
    # Whether it was built for an earlier matrix.
    is_old: bool = False


class _Iteration:
    """This runs BiCGSTAB with one matrix, through the stages."""

    def __init__(self, solvers: SparseSolvers, matrix: Assembled) -> None:
        self._solvers = solvers
        self._matrix = matrix
        self._preconditioner: _Preconditioner | None = None
        self._factors: Factors | None = None

    def solve(self, rhs: Array, goal: Array) -> tuple[Array, bool]:
        solvers = self._solvers
        while solvers.stage().solver != LU:
            preconditioner = self._preconditioner or solvers.preconditioner(self._matrix)
            self._preconditioner = None
            if preconditioner is None:
                solvers.fall_back()
                continue
            solution, reached = self._iterate(preconditioner, rhs, goal)
            if preconditioner.is_old and not reached:
                solvers.drop_hierarchy()
            # A failure on a matrix that may be indefinite says nothing against the stage.
            elif reached or self._matrix.may_be_given_up() or not solvers.fall_back():
                self._preconditioner = preconditioner
                return solution, reached
        try:
            self._factors = self._factors or solvers.factors(self._matrix)
        except Singular:
            return np.zeros_like(rhs), False
        return self._factors.solve(rhs), True

    def _iterate(
        self, preconditioner: _Preconditioner, rhs: Array, goal: Array
    ) -> tuple[Array, bool]:
        matrix = self._matrix
        pattern = self._matrix.pattern
        name, budget = preconditioner.stage
        if matrix.may_be_given_up():
            budget = min(budget, _INDEFINITE_BUDGET)
        rhs = pattern.renumbered(rhs)
        goal = pattern.renumbered(goal)
        result = krylov.bicgstab(matrix.rows.times, preconditioner.apply, rhs, goal, budget)
        self._solvers.record.count_products(result.products, name)
        return pattern.restored(result.solution), result.reached
