"""Analyse a sparse pattern once for all the Jacobians of a solve.

Unknowns are renumbered by a reversed breadth-first search. Neighbours then lie close in memory
however the user numbered them, and the leaves of every tree come before their parents.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from mtensor.compiled import frozen, ordered_kernel, unsigned
from mtensor.linear.matrix import Scaled
from mtensor.threads import split
from mtensor.validation import Array

# A Krylov method needs about as many steps as the graph is deep. A deeper one counts as a mesh.
_MESH_DEPTH = 60


class Rows(NamedTuple):
    """This is a CSR matrix with sorted rows, and the place of each row's diagonal entry."""

    pointers: Array
    indices: Array
    diagonal: Array
    data: Array

    def times(self, v: Array) -> Array:
        out = np.empty(v.size)

        def task(i: int, j: int) -> None:
            multiply(self.pointers[i : j + 1], self.indices, self.data, v, out[i:j])

        split(task, v.size, 3 * self.data.size)
        return out


@ordered_kernel
def multiply(pointers: Array, indices: Array, data: Array, v: Array, out: Array) -> None:
    for i in range(out.size):
        total = 0.0
        for k in range(pointers[i], pointers[i + 1]):
            total += data[k] * v[indices[k]]
        out[i] = total


@ordered_kernel
def neighbours(pointers: Array, indices: Array) -> tuple[Array, Array]:
    """Return the undirected graph of a pattern, with no loop and no edge twice."""
    n = pointers.size - 1
    ends = np.zeros(n + 1, np.uint32)
    for i in range(n):
        for k in range(pointers[i], pointers[i + 1]):
            ends[indices[k]] += indices[k] != i
    for i in range(n):
        ends[i + 1] += ends[i]
    sources = np.empty(ends[n], np.uint32)
    for i in range(n):
        for k in range(pointers[i], pointers[i + 1]):
            j = indices[k]
            if j != i:
                ends[j] -= 1
                sources[ends[j]] = i
    starts = np.zeros(n + 1, np.uint32)
    linked = np.empty(2 * sources.size + 1, np.uint32)
    seen = np.full(n, -1, np.int32)
    count = np.uint64(0)
    for i in range(n):
        seen[i] = i
        for k in range(pointers[i], pointers[i + 1]):
            linked[count] = j = indices[k]
            count += np.uint64(seen[j] != i)
            seen[j] = i
        for k in range(ends[i], ends[i + 1]):
            linked[count] = j = sources[k]
            count += np.uint64(seen[j] != i)
            seen[j] = i
        starts[i + 1] = count
    return starts, linked


@ordered_kernel
def _breadth_first(pointers: Array, linked: Array, order: Array, starts: Array) -> tuple[int, int]:
    """Fill the order and its components' starts. Return their count and the largest's depth."""
    n = order.size
    visits = np.zeros(n, np.uint8)
    done = components = largest = depth = 0
    for seed in range(n):
        if visits[seed]:
            continue
        root = np.int64(seed)
        end = done
        levels = 0
        # The second search starts where the first ended, far from the rest.
        for visit in range(2):
            order[done] = root
            visits[root] = visit + 1
            at = done
            end = done + 1
            level_end = done
            levels = 0
            while at < end:
                if at == level_end:
                    level_end = end
                    levels = levels + 1
                i = order[at]
                at += 1
                for k in range(pointers[i], pointers[i + 1]):
                    if visits[linked[k]] == visit:
                        order[end] = linked[k]
                        visits[linked[k]] = visit + 1
                        end += 1
            root = np.int64(order[end - 1])
        if end - done > largest:
            largest = end - done
            depth = levels
        components += 1
        starts[components] = done = end
    return components, depth


@ordered_kernel
def _renumber(
    source: Array, columns: Array, order: Array, rank: Array, out: Rows, slots: Array
) -> None:
    """Fill the renumbered pattern, and the slot in it of each entry of the source."""
    indices = out.indices
    place = np.full(order.size, -1, np.int32)
    end = 0
    for i in range(order.size):
        first = source[order[i]]
        last = source[order[i] + 1]
        start = end
        indices[end] = i
        place[i] = end
        end += 1
        for k in range(first, last):
            slots[k] = j = rank[columns[k]]
            if place[j] < start:
                indices[end] = j
                place[j] = end
                end += 1
        # Shell's sort: quick on short rows, and not quadratic on a hub's.
        gap = 1
        while 9 * gap < end - start:
            gap = 3 * gap + 1
        while gap:
            for at in range(start + gap, end):
                j = indices[at]
                to = at
                while to - gap >= start and indices[to - gap] > j:
                    indices[to] = indices[to - gap]
                    to -= gap
                indices[to] = j
            gap //= 3
        for at in range(start, end):
            place[indices[at]] = at
        for k in range(first, last):
            slots[k] = place[slots[k]]
        out.pointers[i + 1] = end
        out.diagonal[i] = place[i]


@ordered_kernel
def _gather(source: Array, values: Array, slots: Array, data: Array) -> None:
    for k in range(source[0], source[-1]):
        data[slots[k]] += values[k]


@ordered_kernel
def _scale(matrix: Rows, rows: Array, columns: Array, start: int, stop: int) -> None:
    pointers, indices, _, data = matrix
    for i in range(start, stop):
        for k in range(pointers[i], pointers[i + 1]):
            data[k] = data[k] * columns[indices[k]] * rows[i]


class Pattern:
    """This is a renumbered pattern.

    `order` lists the unknowns in their new places; `rank` inverts it.
    """

    def __init__(self, jacobian: Any) -> None:
        self._source = jacobian.indptr
        self._columns = jacobian.indices
        source, columns = (unsigned(a.astype(np.int32, copy=False)) for a in self._given)
        n = self.dim = source.size - 1
        forward = np.empty(n, np.uint32)
        starts = np.zeros(n + 1, np.int64)
        graph = neighbours(source, columns)
        count, self.depth = _breadth_first(*graph, forward, starts)
        del graph
        self.components = n - starts[count::-1]
        self.order = forward[::-1].copy()
        self.rank = np.empty(n, np.uint32)
        self.rank[self.order] = np.arange(n, dtype=np.uint32)
        sizes = (n + 1, columns.size + n, n)
        pointers, indices, diagonal = (np.zeros(size, np.uint32) for size in sizes)
        self._slots = np.empty(columns.size, np.uint32)
        rows = Rows(pointers, indices, diagonal, np.empty(0))
        _renumber(source, columns, self.order, self.rank, rows, self._slots)
        self.rows = rows._replace(indices=indices[: pointers[-1]])
        self.entries = int(pointers[-1])

    @property
    def _given(self) -> tuple[Array, Array]:
        return self._source, self._columns

    @property
    def is_mesh(self) -> bool:
        return self.depth > _MESH_DEPTH

    def fits(self, jacobian: Any) -> bool:
        if not scipy.sparse.issparse(jacobian):
            return False
        return all(map(np.array_equal, self._given, (jacobian.indptr, jacobian.indices)))

    def assemble(self, matrix: Scaled) -> Rows:
        """Return K in the new numbering."""
        assembled = self.rows._replace(data=np.zeros(self.entries))
        source = unsigned(self._source)
        values = frozen(matrix.jacobian.data)
        rows = self.renumbered(matrix.rows)
        columns = self.renumbered(matrix.columns)
        work = 3 * values.size

        def gather(start: int, stop: int) -> None:
            _gather(source[start : stop + 1], values, self._slots, assembled.data)

        split(gather, self.dim, work)
        split(lambda i, j: _scale(assembled, rows, columns, i, j), self.dim, work)
        if isinstance(matrix.shift, np.ndarray):
            assembled.data[assembled.diagonal] += self.renumbered(matrix.shift)
        elif matrix.shift:
            assembled.data[assembled.diagonal] += matrix.shift
        return assembled

    def renumbered(self, v: Array) -> Array:
        return _take(v, self.order)

    def restored(self, v: Array) -> Array:
        return _take(v, self.rank)


@ordered_kernel
def _take(v: Array, indices: Array) -> Array:
    out = np.empty(indices.size)
    for i in range(indices.size):
        out[i] = v[indices[i]]
    return out
