"""A test problem, and the recipe that builds it in any storage form."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mtensor.errors import InputError
from mtensor.tensors import HankelTensor, SparseTensor, Tensor
from mtensor.tensors.packed import PackedTensor
from mtensor.validation import Array, require_memory


@dataclass(frozen=True, eq=False)
class Problem:
    """A x^(l-1) = b, with a start x0 (None: all ones). A dense A is an ndarray."""

    A: Any
    b: Array
    x0: Array | None = None


@dataclass(frozen=True)
class Recipe:
    """How to build a problem: from its compact form if it has one, else slab by slab."""

    order: int
    b: Array
    x0: Array
    compact: Tensor | None = None
    make_slabs: Callable[[], Iterator[Array]] | None = None

    def slabs(self) -> Iterator[Array]:
        """A[0], A[1], ..., so that no caller needs two copies of the tensor."""
        if self.make_slabs is not None:
            return self.make_slabs()
        if isinstance(self.compact, HankelTensor):
            return _hankel_slabs(self.compact)
        assert self.compact is not None
        return _sparse_slabs(self.compact)

    def build(self, storage: str) -> Problem:
        n = self.b.size
        if self.compact is not None and storage == self.compact.storage:
            return Problem(self.compact, self.b, self.x0)
        if storage in ("hankel", "laplacian"):
            raise InputError(
                f"this problem is not {storage.title()}; valid storage: dense, packed, sparse"
            )
        if storage == "packed":
            return Problem(PackedTensor.from_slabs(self.slabs(), self.order, n), self.b, self.x0)
        copies = 1 if storage == "dense" else 4 * self.order
        require_memory(8 * copies * n**self.order, f"{storage} storage at dimension {n}")
        A = np.empty((n,) * self.order)
        for i, slab in enumerate(self.slabs()):
            A[i] = slab
        tensor = A if storage == "dense" else SparseTensor(np.argwhere(A), A[A != 0], n)
        return Problem(tensor, self.b, self.x0)


def _hankel_slabs(tensor: HankelTensor) -> Iterator[Array]:
    view = np.lib.stride_tricks.as_strided(tensor.h, tensor.shape, tensor.h.strides * tensor.order)
    for i in range(tensor.dim):
        slab = view[i].copy()
        slab[(i,) * slab.ndim] += tensor.shift[i]
        yield slab


def _sparse_slabs(tensor: Tensor) -> Iterator[Array]:
    coords, values = next(tensor.nonzeros())
    edges = coords[:, 0].searchsorted(np.arange(tensor.dim + 1))
    for i in range(tensor.dim):
        slab, row = np.zeros(tensor.shape[1:]), slice(edges[i], edges[i + 1])
        slab[tuple(coords[row, 1:].T)] = values[row]
        yield slab
