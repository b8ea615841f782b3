"""A `Problem` is a test problem, and a recipe builds it in any storage form."""

import functools
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mtensor import display, extras
from mtensor.errors import InputError
from mtensor.tensors import HankelTensor, SparseTensor, Tensor
from mtensor.tensors.packed import PackedTensor
from mtensor.validation import Array, require_memory

# Dask's usual size of a chunk.
_LAZY_CHUNK_BYTES = 2**27


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A problem is a system :math:`A x^{l-1} = b`, with a start.

    Parameters
    ----------
    A : tensor
        From the gallery, a dense tensor is an ndarray. With terms of lower order, A is the list
        that `solve_polynomial` takes.
    b : array_like
        The right side.
    x0 : array_like, optional
        The start. By default all ones.

    Examples
    --------
    >>> import mtensor
    >>> import numpy as np
    >>> mtensor.gallery.Problem(np.eye(3), np.ones(3))
      A: <array of shape (3, 3)>
      b: [1. 1. 1.]
     x0: None
    """

    A: Any
    b: Array
    x0: Array | None = None

    def __repr__(self) -> str:
        return display.listing(A=self.A, b=self.b, x0=self.x0)


# A[i] for each i in a range, so that no caller needs two copies of the tensor.
Slabs = Callable[[range], Iterator[Array]]


@dataclass(frozen=True)
class Recipe:
    """A recipe builds a problem from its compact form if it has one, and else slab by slab."""

    order: int
    b: Array
    x0: Array
    compact: Tensor | None = None
    # Its argument says whether any pass that it needs beforehand is to run on Dask.
    make_slabs: Callable[[bool], Slabs] | None = None
    lower_terms: tuple["Recipe", ...] = ()

    def slabs(self, on_dask: bool = False) -> Slabs:
        if self.make_slabs is not None:
            return self.make_slabs(on_dask)
        if isinstance(self.compact, HankelTensor):
            return functools.partial(_hankel_slabs, self.compact)
        assert self.compact is not None
        return functools.partial(_sparse_slabs, self.compact)

    def build(self, storage: str) -> Problem:
        tensors = [recipe._tensor(storage) for recipe in (self, *self.lower_terms)]
        return Problem(tensors if self.lower_terms else tensors[0], self.b, self.x0)

    def _tensor(self, storage: str) -> Any:
        n = self.b.size
        if self.compact is not None and storage == self.compact.storage:
            return self.compact
        if storage in ("hankel", "laplacian"):
            raise InputError(
                f"this problem is not {storage.title()}; valid storage: dense, packed, sparse, dask"
            )
        if storage == "dask":
            return lazy_array(self.slabs(on_dask=True), self.order, n)
        if storage == "packed":
            return PackedTensor.from_slabs(self.slabs()(range(n)), self.order, n)
        copies = 1 if storage == "dense" else 4 * self.order
        require_memory(8 * copies * n**self.order, f"{storage} storage at dimension {n}")
        A = stacked(self.slabs(), range(n), self.order, n)
        return A if storage == "dense" else SparseTensor(np.argwhere(A), A[A != 0], n)


def stacked(slabs: Slabs, rows: range, order: int, n: int) -> Array:
    array = np.empty((len(rows),) + (n,) * (order - 1))
    for i, slab in enumerate(slabs(rows)):
        array[i] = slab
    return array


def lazy_array(slabs: Slabs, order: int, n: int) -> Any:
    """Return A Dask array whose chunks are whole slabs, made anew whenever they are needed."""
    extras.require('storage="dask"', "dask")
    import dask.array as da

    slab_bytes = 8 * n ** (order - 1)
    require_memory(2 * slab_bytes, f"one slab of a tensor of order {order}, dimension {n}")
    rows = da.arange(n, chunks=max(1, _LAZY_CHUNK_BYTES // slab_bytes))
    return rows.map_blocks(
        lambda indices: stacked(slabs, range(indices[0], indices[-1] + 1), order, n),
        name=f"slabs-{uuid.uuid4().hex}",
        chunks=(*rows.chunks, *[n] * (order - 1)),
        new_axis=range(1, order),
        meta=np.empty((0,) * order),
    )


def _hankel_slabs(tensor: HankelTensor, rows: range) -> Iterator[Array]:
    view = np.lib.stride_tricks.as_strided(tensor.h, tensor.shape, tensor.h.strides * tensor.order)
    for i in rows:
        slab = view[i].copy()
        slab[(i,) * slab.ndim] += tensor.shift[i]
        yield slab


def _sparse_slabs(tensor: Tensor, rows: range) -> Iterator[Array]:
    coords, values = next(tensor.nonzeros())
    edges = coords[:, 0].searchsorted(np.arange(tensor.dim + 1))
    for i in rows:
        slab = np.zeros(tensor.shape[1:])
        row = slice(edges[i], edges[i + 1])
        slab[tuple(coords[row, 1:].T)] = values[row]
        yield slab
