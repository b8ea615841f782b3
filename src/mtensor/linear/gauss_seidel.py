"""Solve by symmetric Gauss-Seidel sweeps, for solutions that span many decades.

On an M-matrix and a nonnegative right side a sweep subtracts nothing, so tiny entries are as
accurate as large ones. A strong shift makes the solution decay fast, and also the sweeps converge.
"""

import functools
from collections.abc import Callable

import numpy as np

from mtensor.compiled import ordered_kernel
from mtensor.linear.assembled import Assembled
from mtensor.linear.matrix import LinearSolver, Record, Singular
from mtensor.linear.pattern import Rows
from mtensor.validation import Array

NAME = "gauss-seidel"
# Sweeps are given up if, at the fifth, the total change is over 0.85 times that of the
# fourth. On a grid, multigrid then gains more digits in the same time.
_TRIAL_SWEEPS = 5
_SLOWEST_RATE = 0.85
# A wind carries the change across a mesh before it shrinks, so that the trial cannot judge. That
# takes about as many sweeps as the depth over the wind. Up to here it beats multigrid.
_LONGEST_CROSSING = 1500
# Beside these, a solve may take one sweep for each link of the graph's depth.
_MOST_SWEEPS = 300
# An entry that changes by less than this share of its row's terms has settled: two roundings.
_SETTLED = 2.0**-52


@ordered_kernel
def _sweep(matrix: Rows, inverse: Array, rhs: Array, goal: Array, v: Array) -> tuple[int, float]:
    """Sweep forward and back. Return how many rows missed the goal, and the total change."""
    pointers, indices, diagonal, data = matrix
    one = np.uint64(1)
    for i in range(v.size):
        total = rhs[i]
        # The entries just updated come last, so that the processor need not wait for them.
        for q in range(np.uint64(diagonal[i]) + one, np.uint64(pointers[i + 1])):
            total -= data[q] * v[indices[q]]
        for k in range(pointers[i], diagonal[i]):
            total -= data[k] * v[indices[k]]
        v[i] = total * inverse[i]
    missed = 0
    moved = 0.0
    for i in range(v.size - 1, -1, -1):
        total = rhs[i]
        size = abs(rhs[i])
        for k in range(pointers[i], diagonal[i]):
            term = data[k] * v[indices[k]]
            total = total - term
            size = size + abs(term)
        for q in range(np.uint64(diagonal[i]) + one, np.uint64(pointers[i + 1])):
            term = data[q] * v[indices[q]]
            total = total - term
            size = size + abs(term)
        residual = abs(total - data[diagonal[i]] * v[i])
        v[i] = total * inverse[i]
        missed += not residual <= goal[i] + 4 * _SETTLED * size
        moved += residual
    return missed, moved


@ordered_kernel
def _wind(matrix: Rows) -> float:
    """Return by how much one side of the diagonal outweighs the other, on average over rows."""
    pointers, _, diagonal, data = matrix
    total = 0.0
    for i in range(diagonal.size):
        before = data[pointers[i] : diagonal[i]]
        after = data[diagonal[i] + 1 : pointers[i + 1]]
        total += (before.sum() - after.sum()) / data[diagonal[i]]
    return abs(total) / diagonal.size


class Sweeps(LinearSolver):
    """This solves by sweeps while the `record` has not found them slow, and else by `fallback`."""

    is_direct = False

    def __init__(
        self, matrix: Assembled, record: Record, fallback: Callable[[], LinearSolver]
    ) -> None:
        self._matrix = matrix
        self._record = record
        self._fallback = functools.cache(fallback)
        self._inverse = 1 / matrix.rows.data[matrix.rows.diagonal]

    def solve(self, rhs: Array, goal: float | Array = 0.0) -> Array:
        solution = self._swept(rhs, goal)
        return self._fall_back(rhs, goal) if solution is None else solution

    def solve_finely(self, rhs: Array, goal: Array) -> Array:
        solution = self._swept(rhs, 0.0)
        return self._fall_back(rhs, goal) if solution is None else solution

    def _fall_back(self, rhs: Array, goal: float | Array) -> Array:
        try:
            solver = self._fallback()
        except Singular:
            self.reached = False
            return np.zeros_like(rhs)
        solution = solver.solve(rhs, goal)
        self.reached = solver.reached
        return solution

    def _wind_helps(self) -> bool:
        pattern = self._matrix.pattern
        return pattern.is_mesh and pattern.depth < _LONGEST_CROSSING * _wind(self._matrix.rows)

    def _swept(self, rhs: Array, goal: float | Array) -> Array | None:
        record = self._record
        pattern = self._matrix.pattern
        if record.sweeps_are_quick is False:
            return None
        rhs, goal = pattern.renumbered(rhs), pattern.renumbered(goal + np.zeros(rhs.size))
        v = np.zeros(rhs.size)
        moved = np.inf
        for count in range(1, _MOST_SWEEPS + pattern.depth):
            before = moved
            missed, moved = _sweep(self._matrix.rows, self._inverse, rhs, goal / 2, v)
            record.count_products(2, NAME)
            if not moved < np.inf:
                break
            if not missed:
                self.reached = True
                return pattern.restored(v)
            # Only the first solve is judged by its rate. Later ones are in the scale of a decaying
            # x, where the change travels outward before it shrinks.
            if count == _TRIAL_SWEEPS and record.sweeps_are_quick is None:
                if moved > _SLOWEST_RATE * before and not self._wind_helps():
                    break
                record.judge_sweeps(quick=True)
        record.judge_sweeps(quick=False)
        return None
