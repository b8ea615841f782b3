"""The ladder of ways for one sparse pattern, climbed when a way turns out too slow or too dear."""

import functools
from typing import NamedTuple

import numpy as np

from mtensor.compiled import ordered_kernel
from mtensor.linear import incomplete, krylov, multigrid
from mtensor.linear.matrix import Factors, Iterative, Product, Record, Scaled, Singular, Solver
from mtensor.linear.pattern import Pattern, Rows
from mtensor.linear.sparse_lu import SparseLU
from mtensor.validation import Array

LU, MULTIGRID, KRYLOV = "sparse-lu", "multigrid", "krylov"


class _Rung(NamedTuple):
    way: str
    # For LU, its flops for each entry of the matrix; else the products that a solve may take.
    effort: int


# What a rung may cost is of the order of what those before it have wasted.
_LAST = (_Rung(KRYLOV, 1000), _Rung(LU, 30_000), _Rung(KRYLOV, 10_000))
_MESH = (_Rung(LU, 30), _Rung(MULTIGRID, 60), _Rung(KRYLOV, 300), _Rung(LU, 3000), *_LAST)
_NETWORK = (_Rung(LU, 120), _Rung(KRYLOV, 100), _Rung(LU, 600), _Rung(MULTIGRID, 80), *_LAST)
# A Krylov method needs about as many steps as the graph is deep.
_DEEP = 60
# Below these an LU is quick whatever the matrix's size.
_FREE_FILL, _FREE_FLOPS = 100_000, 4_000_000


class _Cycle(NamedTuple):
    """A multigrid cycle, and the scaling of the matrix that it was built for."""

    apply: Product
    diagonal: Array
    columns: Array
    # Some of its entries, over their rows' diagonal.
    sample: Array


class Ladder:
    def __init__(self, pattern: Pattern, record: Record) -> None:
        self.pattern, self._record = pattern, record
        self._rungs = list(_MESH if pattern.depth > _DEEP else _NETWORK)
        self._lu: SparseLU | None = None
        self._cycle: _Cycle | None = None

    def solver(self, scaled: Scaled) -> Solver:
        matrix = self.pattern.assemble(scaled)
        if self._has_lu():
            return self._factors(matrix)
        return Iterative(_Attempts(self, scaled, matrix).solve)

    def _has_lu(self) -> bool:
        while self._lu is None and self._rungs[0].way == LU:
            effort, entries = self._rungs[0].effort, self.pattern.entries
            fill = _FREE_FILL + entries * np.sqrt(effort) / 2.5
            self._lu = SparseLU.within(self.pattern, fill, _FREE_FLOPS + effort * entries)
            if self._lu is None:
                self._rungs.pop(0)
        return self._lu is not None

    def _factors(self, matrix: Rows) -> Factors:
        assert self._lu is not None
        self._record.way = LU
        return Factors(self._lu.factor(matrix))


class _Attempts:
    """Iterative solves with one matrix, which move the ladder on when they fail."""

    def __init__(self, ladder: Ladder, scaled: Scaled, matrix: Rows) -> None:
        self._ladder, self._scaled, self._matrix = ladder, scaled, matrix
        self._sums = matrix.times(np.ones(ladder.pattern.dim))
        self._precondition: Product | None = None
        self._factors: Factors | None = None
        self._fresh = False

    def solve(self, rhs: Array, goal: Array) -> tuple[Array, bool]:
        ladder, pattern = self._ladder, self._ladder.pattern
        r, goal = pattern.renumbered(rhs), pattern.renumbered(goal)
        # A matrix far from dominant may be indefinite, and then its failure blames no way.
        doubtful = not (self._sums.min() > -1e-3 or self._balance[0] < 1e-3)
        while not ladder._has_lu():
            way, most = ladder._rungs[0]
            self._precondition = self._precondition or self._set_up(way)
            if self._precondition is not None:
                stale = way == MULTIGRID and not self._fresh
                most = min(most, 25) if stale else min(most, 150) if doubtful else most
                found = krylov.bicgstab(self._matrix.times, self._precondition, r, goal, most)
                ladder._record.products += found.products
                ladder._record.way = way
                if stale and not found.reached:
                    ladder._cycle = self._precondition = None
                    continue
                if found.reached or doubtful or len(ladder._rungs) == 1:
                    return pattern.restored(found.solution), found.reached
            ladder._rungs.pop(0)
            ladder._cycle = self._precondition = None
        try:
            self._factors = self._factors or ladder._factors(self._matrix)
        except Singular:
            return np.zeros_like(rhs), False
        return self._factors.solve(rhs), True

    def _set_up(self, way: str) -> Product | None:
        ladder, matrix = self._ladder, self._matrix
        if way == KRYLOV:
            components = ladder.pattern.components
            return incomplete.preconditioner(matrix, components, self._sums, self._balance[1])
        diagonal = matrix.data[matrix.diagonal]
        columns = ladder.pattern.renumbered(self._scaled.columns)
        columns[columns == 0] = 1
        places = np.arange(0, matrix.data.size, 1 + matrix.data.size // 2003, dtype=np.uint32)
        rows = matrix.pointers.searchsorted(places, "right") - 1
        sample = matrix.data[places] / diagonal[rows]
        if ladder._cycle is None:
            try:
                apply, self._fresh = multigrid.hierarchy(matrix, self._balance[1]), True
            except Singular:
                return None
            ladder._cycle = None if apply is None else _Cycle(apply, diagonal, columns, sample)
            return apply
        # With its rows divided by its diagonal, either J or K changes little from step to step.
        old = ladder._cycle
        ratio = columns / old.columns
        similar = old.sample * ratio[matrix.indices[places]] / ratio[rows]
        if np.abs(sample - old.sample).sum() < np.abs(sample - similar).sum():
            ratio = np.ones(ratio.size)
        gain = ratio * old.diagonal / diagonal
        return lambda r: old.apply(gain * r) / ratio

    @functools.cached_property
    def _balance(self) -> tuple[float, Array]:
        """A scaling of the rows under which no column sums to far below 0; and how far they do.

        Undoing the scaling by `rows` does that for a system that was symmetric, and leaving it
        for one whose rows the user had scaled.
        """
        pattern, matrix, scaled = self._ladder.pattern, self._matrix, self._scaled
        used = scaled.rows != 0
        natural = np.abs(np.where(used, scaled.columns, 1) / np.where(used, scaled.rows, 1))
        plain = np.where(used, natural / np.where(used, scaled.columns, 1), 1)
        options = [*map(pattern.renumbered, (natural, plain)), np.ones(pattern.dim)]
        lacks = [_imbalance(matrix, weights) for weights in options]
        best = options[int(np.argmin(lacks))]
        return min(lacks), best / best.max()


@ordered_kernel
def _imbalance(matrix: Rows, weights: Array) -> float:
    """How far the columns' sums fall below 0, relative to the diagonal."""
    pointers, indices, diagonal, data = matrix
    sums, total = np.zeros(weights.size), 0.0
    for i in range(weights.size):
        for k in range(pointers[i], pointers[i + 1]):
            sums[indices[k]] += weights[i] * data[k]
    for i in range(weights.size):
        total += max(-sums[i], 0.0) / abs(weights[i] * data[diagonal[i]])
    return total if total == total else np.inf
