"""A sparse tensor keeps its nonzeros sorted by row, as a CSR matrix does."""

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse

from mtensor.compiled import frozen, unsigned
from mtensor.errors import InputError
from mtensor.tensors import sparse_kernels as kernels
from mtensor.tensors import units
from mtensor.tensors.base import (
    Linearization,
    PartialContraction,
    Tensor,
    check_block,
    entry_name,
    no_positive_sum,
    ranges,
)
from mtensor.tensors.duplicates import summed
from mtensor.tensors.units import InUnits
from mtensor.threads import split
from mtensor.validation import Array, integer, real_array, require_memory


class SparseTensor(Tensor):
    """This tensor is given by its nonzeros.

    Parameters
    ----------
    coords : array_like, shape (nnz, order)
        The indices of each nonzero, counted from 0. Duplicates are summed.
    values : array_like, shape (nnz,)
        The entries.
    dim : int
        The number of unknowns.

    Examples
    --------
    >>> import mtensor
    >>> T = mtensor.SparseTensor([[0, 0, 0], [1, 1, 1], [1, 0, 0]], [2, 3, -1], dim=2)
    >>> T.apply([1, 2])
    array([ 2., 11.])
    """

    storage = "sparse"
    # Whether the stored values are the given ones, or their exact sums.
    _is_exact = False

    def __init__(self, coords: Any, values: Any, dim: int) -> None:
        self.dim = integer(dim, "dim", 1)
        require_memory(32 * self.dim, f"a sparse tensor of dimension {self.dim}")
        coords, values, self._is_exact = summed(*_validated(coords, values, self.dim), self.dim)
        self.order = coords.shape[1]
        index = np.int32 if max(self.dim, coords.size) < 2**31 else np.int64
        counts = np.bincount(coords[:, 0], minlength=self.dim)
        self._pointers = frozen(np.concatenate(([0], counts.cumsum())).astype(index))
        self._trailing = frozen(coords[:, 1:].astype(index, order="C"))
        self._values = frozen(values)

        rows = coords[:, 0]
        pure = np.logical_and.reduce([column == coords[:, 1] for column in coords.T[1:]])
        on_diagonal = pure & (rows == coords[:, 1])
        self._diagonal = np.zeros(self.dim)
        self._diagonal[rows[on_diagonal]] = values[on_diagonal]
        self._is_z = bool(np.isfinite(values).all() and (on_diagonal | (values <= 0)).all())

    def depth(self) -> Array:
        return self._depth

    @functools.cached_property
    def _depth(self) -> Array:
        return kernels.depth(self._pointers)

    @functools.cached_property
    def _longest(self) -> int:
        return int(np.diff(self._pointers).max())

    def contract(self, x: Array) -> Array:
        return self._run(x, None)

    def linearize(self, x: Array) -> Linearization:
        partials = np.empty(self._trailing.shape)
        value = self._run(x, partials)
        return Linearization(value, self._matrix(partials))

    def contract_partly(self, x: Array) -> PartialContraction:
        partials = np.empty(self._trailing.shape)
        value = self._run(x, partials)
        # Zeros keep the Jacobian's pattern, which the linear solvers analyse only once.
        partials[:, :-1] = 0
        return PartialContraction(value, self._matrix(partials))

    def in_units(self, x: Array, exponents: Array, jacobian: bool) -> InUnits:
        if scaled := units.by_kernels_if_accurate(self, x, exponents, jacobian):
            return scaled
        value, terms = units.by_terms(self._pointers, self._trailing, self._values, x, exponents)
        # The derivative of a term in one of its factors, times that factor, is the term.
        matrix = self._matrix(np.repeat(terms, self.order - 1)) if jacobian else None
        return InUnits.from_terms(value, matrix, self.order)

    def has_cheap_passes(self) -> bool:
        return True

    def span(self) -> float:
        return math.inf

    def _matrix(self, partials: Array) -> Any:
        # Duplicates stay: products and conversions sum them, and sorting would cost a pass.
        parts = (partials.ravel(), self._trailing.ravel(), self._pointers * (self.order - 1))
        return scipy.sparse.csr_array(parts, shape=(self.dim, self.dim))

    def diagonal(self) -> Array:
        return self._diagonal.copy()

    def majorization(self) -> Any:
        pure = (self._trailing == self._trailing[:, :1]).all(axis=1)
        where = (self._rows()[pure], self._trailing[pure, 0])
        return scipy.sparse.csr_array((self._values[pure], where), shape=(self.dim, self.dim))

    def nonzeros(self) -> Iterator[tuple[Array, Array]]:
        yield np.column_stack((self._rows(), self._trailing)), self._values

    def check_entries(self) -> None:
        if not self._is_z:
            check_block(*next(self.nonzeros()))

    def check_nonnegative(self) -> None:
        if not (self._values.min(initial=0) >= 0 and self._values.max(initial=0) < np.inf):
            super().check_nonnegative()

    def closure(self, support: Array) -> tuple[Array, int]:
        # Transposing a matrix with a row for each nonzero lists the users of each index.
        modes = self.order - 1
        count = self._values.size
        starts = np.arange(0, modes * count + 1, modes, dtype=self._trailing.dtype)
        parts = np.ones(modes * count, bool), self._trailing.ravel(), starts
        users = scipy.sparse.csr_array(parts, shape=(count, self.dim)).tocsc()
        support = support.copy()
        kernels.grow(self._rows(), modes, users.indptr, users.indices, support)
        return support, 1

    def has_no_positive_sum(self, support: Array) -> bool:
        return self._is_exact and no_positive_sum(self.nonzeros(), support)

    def count_nonzeros(self) -> int:
        return self._values.size

    def subtensor(self, indices: Array) -> "SparseTensor":
        coords, values = self.rows_of(indices)
        # A table of all unknowns would cost more than searching among so few.
        if 100 * indices.size < self.dim:
            places = indices.searchsorted(coords).clip(max=indices.size - 1)
        else:
            numbers = np.zeros(self.dim, coords.dtype)
            numbers[indices] = np.arange(indices.size)
            places = numbers[coords]
        inside = np.logical_and.reduce(
            [indices[p] == c for p, c in zip(places.T, coords.T, strict=True)]
        )
        return SparseTensor(places[inside], values[inside], indices.size).taken_from(self)

    def taken_from(self, *sources: "SparseTensor") -> "SparseTensor":
        """Return this tensor, which is marked as rounded if one of its sources was."""
        self._is_exact &= all(source._is_exact for source in sources)
        return self

    def rows_of(self, indices: Array) -> tuple[Array, Array]:
        """Return the nonzeros of some rows, in time proportional to their number."""
        counts = self._pointers[indices + 1] - self._pointers[indices]
        entries = ranges(self._pointers[indices], counts)
        rows = np.repeat(indices.astype(self._trailing.dtype), counts)
        return np.column_stack((rows, self._trailing[entries])), self._values[entries]

    def _rows(self) -> Array:
        return np.repeat(np.arange(self.dim, dtype=self._trailing.dtype), np.diff(self._pointers))

    def _run(self, x: Array, partials: Array | None) -> Array:
        value = np.empty(self.dim)
        nnz = self._values.size
        values = frozen(self._values)
        pointers = unsigned(self._pointers)
        trailing = unsigned(self._trailing)

        def task(first: int, last: int) -> None:
            # Shares hold equal numbers of nonzeros, not of rows.
            i, j = pointers[:-1].searchsorted(np.array([first, last], pointers.dtype))
            if last == nnz:
                j = self.dim
            rows = pointers[i : j + 1], trailing, values, x, value[i:j]
            if self.order == 3:
                kernels.contract_3(*rows)
            if self.order != 3 or self._longest > kernels.BLOCK:
                kernels.contract(*rows, kernels.BLOCK + 1 if self.order == 3 else 0)
            if partials is not None:
                kernels.differentiate(pointers[i : j + 1], trailing, values, x, partials)

        split(task, nnz, 6 * self._trailing.size, fine=True)
        return value


def _validated(coords: Any, values: Any, dim: int) -> tuple[Array, Array]:
    coords = real_array(coords, "coords")
    values = real_array(values, "values")
    if coords.ndim != 2 or coords.shape[1] < 2:
        raise InputError(f"coords must have shape (nnz, order), order >= 2, not {coords.shape}")
    if values.shape not in ((len(coords),), (len(coords), 1), (1, len(coords))):
        raise InputError(f"coords has {len(coords)} rows, but values has shape {values.shape}")
    if coords.dtype.kind == "f" and (fractional := coords != np.floor(coords)).any():
        k = fractional.any(axis=1).argmax()
        raise InputError(f"coords[{k}] = {coords[k].tolist()} holds a fractional index")
    if coords.size and (coords.min() < 0 or coords.max() >= dim):
        k = ((coords < 0) | (coords >= dim)).any(axis=1).argmax()
        name = entry_name(coords[k]) if np.isfinite(coords[k]).all() else coords[k].tolist()
        raise InputError(f"coords[{k}] names {name}, but indices run from 0 to {dim - 1}")
    index = np.int32 if dim < 2**31 else np.int64
    return coords.astype(index, copy=False), values.ravel()
