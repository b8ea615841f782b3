"""Factor a sparse matrix by LU without pivoting, which an M-matrix does not need.

The order and the pattern of the factors are found once. SciPy's `splu` would find them again
for every Jacobian, and on networks that is most of its time.
"""

from typing import NamedTuple

import numpy as np

from mtensor.compiled import frozen, ordered_kernel
from mtensor.linear import dense
from mtensor.linear.matrix import Product, Scaled, Singular
from mtensor.linear.ordering import minimum_degree
from mtensor.linear.pattern import Pattern, Rows, neighbours
from mtensor.machine import usable_memory
from mtensor.validation import Array

# L may have one entry for so many bytes of memory, which leaves most of it to the rest.
_BYTES_AN_ENTRY = 400


class Structure(NamedTuple):
    """Column k of L and row k of U both have the indices later[starts[k]:starts[k + 1]]."""

    order: Array
    starts: Array
    later: Array
    # The same by rows of L: the earlier pivots that reach row k.
    row_starts: Array
    earlier: Array
    # From this pivot on, the factors are one dense block.
    head: int


@ordered_kernel
def _sort(structure: Structure, rank: Array) -> None:
    """Number `later` by pivots, and sort it by transposing twice."""
    _, starts, later, row_starts, earlier, _ = structure
    for at in range(later.size):
        later[at] = rank[later[at]]
        row_starts[later[at] + 1] += 1
    for k in range(rank.size):
        row_starts[k + 1] += row_starts[k]
    cursor = row_starts.copy()
    for k in range(rank.size):
        for at in range(starts[k], starts[k + 1]):
            earlier[cursor[later[at]]] = k
            cursor[later[at]] += 1
    cursor = starts.copy()
    for i in range(rank.size):
        for at in range(row_starts[i], row_starts[i + 1]):
            later[cursor[earlier[at]]] = i
            cursor[earlier[at]] += 1


@ordered_kernel
def _places(matrix: Rows, structure: Structure, rank: Array) -> Array:
    """Return where each entry goes in the factors: L and U interleaved, pivots, dense block."""
    _, starts, later, _, _, head = structure
    places = np.empty(matrix.indices.size, np.int64)
    for i in range(rank.size):
        for k in range(matrix.pointers[i], matrix.pointers[i + 1]):
            row = np.int64(rank[i])
            column = np.int64(rank[matrix.indices[k]])
            if min(row, column) >= head:
                places[k] = (
                    2 * later.size + head + (row - head) * (rank.size - head) + column - head
                )
                continue
            low = starts[min(row, column)]
            high = starts[min(row, column) + 1]
            while high - low > 1:
                middle = (low + high) // 2
                if later[middle] <= max(row, column):
                    low = middle
                else:
                    high = middle
            places[k] = 2 * later.size + row if row == column else 2 * low + (row < column)
    return places


@ordered_kernel
def _eliminate(structure: Structure, both: Array, pivots: Array, block: Array) -> bool:
    """Factor in place by Crout's method, and leave the Schur complement in `block`."""
    _, starts, later, row_starts, earlier, head = structure
    cursor = starts.copy()
    work = np.empty((starts.size, 2))
    for k in range(head):
        for at in range(starts[k], starts[k + 1]):
            work[later[at], 0] = both[at, 0]
            work[later[at], 1] = both[at, 1]
        pivot = pivots[k]
        for entry in range(row_starts[k], row_starts[k + 1]):
            j = earlier[entry]
            lower = both[cursor[j], 0]
            upper = both[cursor[j], 1]
            pivot -= lower * upper
            cursor[j] += 1
            for q in range(np.uint64(cursor[j]), np.uint64(starts[j + 1])):
                work[later[q], 0] -= both[q, 0] * upper
                work[later[q], 1] -= both[q, 1] * lower
        if pivot == 0:
            return False
        pivots[k] = pivot
        for at in range(starts[k], starts[k + 1]):
            both[at, 0] = work[later[at], 0] / pivot
            both[at, 1] = work[later[at], 1]
    for j in range(head):
        rest = range(np.uint64(cursor[j]), np.uint64(starts[j + 1]))
        for at in rest:
            row = block[later[at] - head]
            lower = both[at, 0]
            for q in rest:
                row[later[q] - np.uint64(head)] -= lower * both[q, 1]
    return True


@ordered_kernel
def _forward(structure: Structure, both: Array, rhs: Array) -> Array:
    order, starts, later, _, _, head = structure
    v = np.empty(rhs.size)
    for k in range(rhs.size):
        v[k] = rhs[order[k]]
    for k in range(head):
        for at in range(np.uint64(starts[k]), np.uint64(starts[k + 1])):
            v[later[at]] -= both[at, 0] * v[k]
    return v


@ordered_kernel
def _backward(structure: Structure, both: Array, pivots: Array, v: Array) -> Array:
    order, starts, later, _, _, head = structure
    out = np.empty(v.size)
    for k in range(v.size - 1, -1, -1):
        total = v[k]
        for at in range(np.uint64(starts[k]), np.uint64(starts[k + 1])):
            total -= both[at, 1] * v[later[at]]
        v[k] = total / pivots[k] if k < head else total
        out[order[k]] = v[k]
    return out


class SparseLU:
    def __init__(
        self, pattern: Pattern, order: Array, starts: Array, later: Array, head: int
    ) -> None:
        rank = np.empty_like(order)
        rank[order] = np.arange(order.size, dtype=order.dtype)
        rows = np.zeros_like(starts), np.empty_like(later)
        self._structure = Structure(pattern.order[order], starts, later, *rows, head)
        _sort(self._structure, rank)
        self._places = _places(pattern.rows, self._structure, rank)

    @classmethod
    def within(cls, pattern: Pattern, fill: float, flops: float) -> "SparseLU | None":
        """Return the LU, unless L would have over `fill` entries or take over `flops`."""
        n = pattern.dim
        rows = pattern.rows
        pool = np.empty(n + int(min(fill, usable_memory() / _BYTES_AN_ENTRY)), np.uint32)
        order = np.empty(n, np.uint32)
        starts = np.zeros(n + 1, np.int64)
        graph = neighbours(frozen(rows.pointers), frozen(rows.indices))
        head = minimum_degree(*graph, float(flops), order, starts, pool)
        return None if head < 0 else cls(pattern, order, starts, pool[: starts[-1]], head)

    def factor(self, matrix: Rows) -> Product:
        """Return the solve with the renumbered `matrix`, in the user's numbering."""
        structure = self._structure
        count = 2 * structure.later.size
        head = structure.head
        ones = np.ones(structure.order.size - head)
        factors = np.zeros(count + head + ones.size**2)
        factors[self._places] = matrix.data
        both = factors[:count].reshape(-1, 2)
        pivots = factors[count : count + head]
        block = factors[count + head :].reshape(ones.size, ones.size)
        if not _eliminate(structure, both, pivots, block):
            raise Singular
        tail = dense.factor(Scaled(block, ones, ones)) if ones.size else None

        def substitute(rhs: Array) -> Array:
            v = _forward(structure, both, rhs)
            if tail is not None:
                v[head:] = tail.solve(v[head:])
            return _backward(structure, both, pivots, v)

        return substitute
