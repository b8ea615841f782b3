"""Contract a dense tensor that Dask holds, in chunks along any axes.

A pass is one graph for the current scheduler. It runs `chunk_tasks` on each chunk, and adds up the
shares of each block of rows in a fixed tree, so that only n x n numbers reach the caller.
"""

import collections
import copy
import functools
import itertools
import math
import uuid
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mtensor.errors import InputError
from mtensor.tensors import chunk_tasks
from mtensor.tensors.base import (
    Linearization,
    PartialContraction,
    Tensor,
    check_block,
    check_nonnegative_block,
)
from mtensor.tensors.chunk_tasks import Block, Request, Share
from mtensor.validation import Array, cubical, real_array, require_memory

# One task adds so many shares. It holds them all, and each may be as large as a Jacobian.
_FAN_IN = 8
# The caller holds the Jacobian in parts and whole, its factors, and the majorization matrix.
_CALLERS_MATRICES = 5


class DaskTensor(Tensor):
    storage = "dask"

    def __init__(self, array: Any) -> None:
        from dask.array.utils import meta_from_array

        kind = meta_from_array(array)
        if not isinstance(kind, np.ndarray):
            raise InputError(
                f"the chunks of this Dask array are of type {type(kind).__name__}, not NumPy "
                "arrays; if they are sparse, pass A.compute()"
            )
        real_array(np.empty(0, array.dtype), "A")
        if any(map(math.isnan, array.shape)):
            array = array.copy().compute_chunk_sizes()
        self.order, self.dim = cubical(array.shape)
        # Empty chunks are left over from slicing.
        self.array = array.rechunk(tuple(tuple(filter(None, sizes)) for sizes in array.chunks))
        self._edges = [(0, *itertools.accumulate(sizes)) for sizes in self.array.chunks]
        self._first_pass: tuple[Request, Linearization] | None = None
        self._majorization: Array | None = None

    def starting_at(self, x: Array | None, negatives: bool = False) -> "DaskTensor":
        request = Request(np.ones(self.dim) if x is None else x, True, negatives, True)
        shares = self._pass(request)
        started = copy.copy(self)
        started._first_pass = request, self._linearization(shares, request)
        started._majorization = self._matrix([share.majorization for share in shares])
        return started

    def contract(self, x: Array) -> Array:
        return self._evaluate(Request(x)).value

    def linearize(self, x: Array) -> Linearization:
        return self._evaluate(Request(x, jacobian=True))._replace(signs=None)

    def contract_partly(self, x: Array) -> PartialContraction:
        request = Request(x, jacobian=True, last_mode_only=True)
        return PartialContraction(*self._linearization(self._pass(request), request)[:2])

    def count_signs(self, x: Array, negatives: bool) -> Linearization:
        if self._first_pass and self._first_pass[0].negatives != negatives:
            self._first_pass = None
        return self._evaluate(Request(x, True, negatives))

    def depth(self) -> int:
        return self._depth

    @functools.cached_property
    def _depth(self) -> int:
        """This counts the sums of a term's chunk, and then those of each level of the tree."""
        shapes = itertools.product(*map(set, self.array.chunks))
        depth = max(map(chunk_tasks.depth, shapes))
        shares = math.prod(self.array.numblocks[1:])
        while shares > 1:
            depth += min(shares, _FAN_IN) - 1
            shares = math.ceil(shares / _FAN_IN)
        return depth

    def diagonal(self) -> Array:
        return self.majorization().diagonal().copy()

    def majorization(self) -> Array:
        if self._majorization is not None:
            return self._majorization.copy()
        shares = self._pass(Request(np.ones(self.dim), majorization=True))
        return self._matrix([share.majorization for share in shares])

    def to_dense(self) -> Array:
        require_memory(2 * self.array.nbytes, f"gathering {self}")
        return real_array(self.array.compute(), "A")

    def nonzeros(self) -> Iterator[tuple[Array, Array]]:
        for tasks in self._on_each_chunk(chunk_tasks.nonzeros):
            yield _sorted(_computed(tasks))

    def check_entries(self) -> None:
        check_block(*_sorted(self._from_each_chunk(chunk_tasks.faults, False)))

    def check_nonnegative(self) -> None:
        check_nonnegative_block(*_sorted(self._from_each_chunk(chunk_tasks.faults, True)))

    def has_no_positive_sum(self, support: Array) -> bool:
        parts: dict[int, list[float]] = collections.defaultdict(list)
        for sums in self._from_each_chunk(chunk_tasks.exact_row_sums, support):
            if sums is None:
                return False
            for row, numbers in sums.items():
                parts[row] += numbers
        return all(math.fsum(numbers) <= 0 for numbers in parts.values())

    def _evaluate(self, request: Request) -> Linearization:
        if (first := self._first_pass) is not None:
            self._first_pass = None
            if np.array_equal(first[0].x, request.x):
                return first[1]
        return self._linearization(self._pass(request), request)

    def _pass(self, request: Request) -> list[Share]:
        """Return the share of each block of rows."""
        from dask import delayed

        if request.jacobian or request.majorization:
            require_memory(_CALLERS_MATRICES * 8 * self.dim**2, f"the Jacobian of {self}")
        add = delayed(chunk_tasks.added)
        roots = []
        for tasks in self._on_each_chunk(chunk_tasks.share, request):
            while len(tasks) > 1:
                tasks = [add(*tasks[k : k + _FAN_IN]) for k in range(0, len(tasks), _FAN_IN)]
            roots += tasks
        return _computed(roots)

    def _linearization(self, shares: list[Share], request: Request) -> Linearization:
        value = np.concatenate([share.value for share in shares])
        jacobian = self._matrix([share.jacobian for share in shares]) if request.jacobian else None
        return Linearization(value, jacobian, sum(share.signs for share in shares))

    def _matrix(self, blocks_by_rows: list[list[Block]]) -> Array:
        matrix = np.zeros((self.dim, self.dim))
        row_ranges = itertools.pairwise(self._edges[0])
        for (first, last), blocks in zip(row_ranges, blocks_by_rows, strict=True):
            for start, entries in blocks:
                with np.errstate(all="ignore"):
                    matrix[first:last, start : start + entries.shape[1]] += entries
        return matrix

    def _on_each_chunk(self, task: Callable[..., Any], *arguments: Any) -> list[list[Any]]:
        """Return task(chunk, place, *arguments), delayed, in a list for each block of rows.

        Dask fuses a blockwise task with the one that reads or makes its chunk, so no chunk travels.
        """
        call = _AtItsPlace(task, self._edges, arguments)
        # A scheduler takes tasks of one name for the same task, and may hand back an old result.
        name = f"{task.__name__}-{uuid.uuid4().hex}"
        mapped = self.array.map_blocks(call, name=name, meta=np.empty((0,) * self.order))
        return mapped.to_delayed().reshape(self.array.numblocks[0], -1).tolist()

    def _from_each_chunk(self, task: Callable[..., Any], *arguments: Any) -> list[Any]:
        return _computed(list(itertools.chain(*self._on_each_chunk(task, *arguments))))


class _AtItsPlace:
    """This tells a task where its chunk lies in the whole tensor."""

    def __init__(self, task: Callable[..., Any], edges: list[Any], arguments: Any) -> None:
        self._task = task
        self._edges = edges
        self._arguments = arguments

    def __call__(self, chunk: Any, block_id: tuple[int, ...] = ()) -> Any:
        pairs = zip(self._edges, block_id, strict=True)
        place = tuple(slice(edges[k], edges[k + 1]) for edges, k in pairs)
        return self._task(chunk_tasks.checked(chunk, place), place, *self._arguments)


def _computed(tasks: list[Any]) -> list[Any]:
    import dask

    return list(dask.compute(*tasks))


def _sorted(parts: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """Return the (coords, values) of several chunks, in the order of their indices."""
    coords, values = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.lexsort(coords.T[::-1])
    return coords[order], values[order]
