"""A dense tensor is read where it lies, in any layout and real dtype, in memory or mapped."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mtensor.compiled import frozen
from mtensor.tensors import dense_kernels as kernels
from mtensor.tensors import units
from mtensor.tensors.base import (
    Linearization,
    PartialContraction,
    Tensor,
    check_block,
    no_positive_sum,
)
from mtensor.tensors.units import InUnits
from mtensor.threads import is_too_small_to_split, split
from mtensor.validation import Array, cubical, fits_float64, real_array

# A buffer of so many entries stays in the cache.
_SLAB_ENTRIES = 1 << 17
# Counting the nonzeros among more entries would take over a second.
_COUNTED_ENTRIES = 2**28


class DenseTensor(Tensor):
    storage = "dense"

    def __init__(self, data: Any) -> None:
        self.array = array = frozen(real_array(data, "A"))
        self.order, self.dim = cubical(array.shape)
        n = self.dim
        degree = self.order - 1
        inner = kernels.inner_modes(degree, n)
        self._modes = (degree - inner, inner)
        self._c_view: Array | None = None
        self._f_view: Array | None = None

        if array.dtype.isnative and array.dtype.char in "fdbBhHiIlLqQ" and array.flags.aligned:
            if array.flags.c_contiguous:
                self._c_view = array.reshape(n, -1, n**inner)
                return
            # Every trailing mode meets the same x, so their order in memory does not matter.
            trailing = sorted(range(1, self.order), key=lambda axis: -array.strides[axis])
            rows_first = array.transpose(0, *trailing)
            rows_last = array.transpose(*trailing, 0)
            if rows_first.flags.c_contiguous:
                self._c_view = rows_first.reshape(n, -1, n**inner)
            elif rows_last.flags.c_contiguous and degree > 1:
                self._f_view = rows_last.reshape(-1, n, n, n)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the array alone, as each view would be stored as a copy of all of it."""
        return DenseTensor, (self.array,), {"_axes": self._axes}

    def to_dense(self) -> Array:
        return self.array

    def depth(self) -> int:
        n = self.dim
        (outer, inner) = self._modes
        if self._f_view is not None:
            return kernels.depth_f(n, len(self._f_view))
        return kernels.depth_c(n**outer, n**inner)

    def contract(self, x: Array) -> Array:
        if self._f_view is not None:
            view = self._f_view
            weights = kernels.powers(x, self.order - 3)[-1]
            parts = self._split(lambda i, j: kernels.contract_f(view, x, weights, i, j))
            return sum(parts[1:], parts[0])
        u, v = (x if modes == 1 else kernels.powers(x, modes)[-1] for modes in self._modes)
        value = np.empty(self.dim)

        def task(start: int, stop: int) -> None:
            for rows, slab in self._slabs(start, stop):
                kernels.contract_c(slab, u, v, value[rows])

        self._split(task)
        return value

    def linearize(self, x: Array, negatives: bool | None = None) -> Linearization:
        if self._f_view is not None:
            view = self._f_view
            modes = self.order - 3
            weights = kernels.powers(x, modes)[-1]

            def share(start: int, stop: int) -> tuple[Array, Array, int]:
                return kernels.linearize_f(view, x, weights, modes, start, stop, negatives)

            is_by_slabs = modes > 0
            if is_by_slabs:
                parts = split(share, len(view), view.size, fine=True)
            else:
                parts = self._split(share)
            value, transposed, positives = (sum(p[1:], p[0]) for p in zip(*parts, strict=True))
            return Linearization(value, transposed.T, positives)
        powers = kernels.powers(x, max(self._modes))
        value = np.empty(self.dim)
        jacobian = np.empty((self.dim, self.dim))
        if self._c_view is not None and is_too_small_to_split(self.array.size):
            signs = kernels.linearize_c(
                self._c_view, x, powers, self._modes, value, jacobian, negatives
            )
            return Linearization(value, jacobian, signs)

        def task(start: int, stop: int) -> int:
            count = 0
            for rows, slab in self._slabs(start, stop):
                out = value[rows], jacobian[rows]
                count += kernels.linearize_c(slab, x, powers, self._modes, *out, negatives)
            return count

        return Linearization(value, jacobian, sum(self._split(task)))

    def contract_partly(self, x: Array) -> PartialContraction:
        # The transposed tensor gives the transposed matrix, so either layout is read as it lies.
        is_transposed = self._f_view is not None and self.array.flags.f_contiguous
        array = self.array.T if is_transposed else self.array
        n = self.dim
        weights = kernels.powers(x, self.order - 2)[-1]
        matrix = np.empty((n, n))
        dtype = np.float32 if array.dtype == np.float32 else np.float64
        is_in_place = array.flags.c_contiguous and array.flags.aligned and array.dtype == dtype

        def task(start: int, stop: int) -> None:
            step = stop - start if is_in_place else max(1, _SLAB_ENTRIES * n // array.size)
            for first in range(start, stop, step):
                rows = slice(first, min(first + step, stop))
                slab = frozen(np.require(array[rows], dtype, ["C", "A"]))
                kernels.contract_middle(slab.reshape(len(slab), -1, n), weights, matrix[rows])

        split(task, n, array.size, fine=True)
        if is_transposed:
            matrix = matrix.T
        # A term goes through at most one addition for each weight, and then n more.
        return PartialContraction(matrix @ x, matrix, max(1.0, (weights.size + n) / self.depth()))

    def count_signs(self, x: Array, negatives: bool) -> Linearization:
        return self.linearize(x, negatives or None)

    def in_units(self, x: Array, exponents: Array, jacobian: bool) -> InUnits:
        scaled = units.by_kernels_if_accurate(self, x, exponents, jacobian)
        return scaled or units.by_rows(self.nonzeros(), x, exponents, jacobian)

    def sampled_coupling(self, diagonal: Array) -> float:
        """Estimate it from the middle one of the n slabs that each lie together in memory."""
        middle = self.dim // 2
        if self._c_view is not None:
            return 1 - self._c_view[middle].sum(dtype=np.float64) / diagonal[middle]
        if self.array.flags.f_contiguous:
            # This slab holds one in n of the entries of every row, and one diagonal entry.
            sums = self.array.T[middle].reshape(-1, self.dim).sum(axis=0, dtype=np.float64)
            return 1 - (sums / diagonal).sum()
        return math.nan

    def needs_blas_threads(self) -> bool:
        return self.order == 2

    def span(self) -> float:
        return math.inf

    def diagonal(self) -> Array:
        entries = self.array
        while entries.ndim > 1:
            entries = entries.diagonal(0, -2, -1)
        return entries.astype(np.float64)

    def majorization(self) -> Array:
        shape = (self.dim, self.dim)
        (first, *others) = self.array.strides
        view = np.lib.stride_tricks.as_strided(self.array, shape, (first, sum(others)))
        return view.astype(np.float64, order="C")

    def nonzeros(self) -> Iterator[tuple[Array, Array]]:
        for i, slab in enumerate(self.array):
            trailing = np.nonzero(slab)
            rows = np.full(trailing[0].size, i)
            yield np.column_stack((rows, *trailing)), slab[trailing].astype(np.float64)

    def has_no_positive_sum(self, support: Array) -> bool:
        return all(map(fits_float64, self.array)) and no_positive_sum(self.nonzeros(), support)

    def subtensor(self, indices: Array) -> "DenseTensor | None":
        """Return a copy, if that is no larger than a Jacobian."""
        small = indices.size**self.order <= self.dim**2 // 2
        return DenseTensor(self.array[np.ix_(*[indices] * self.order)]) if small else None

    def count_nonzeros(self) -> int | None:
        return int(np.count_nonzero(self.array)) if self.array.size <= _COUNTED_ENTRIES else None

    def check_entries(self) -> None:
        # Along the axis that is slowest in memory, so that a mapped file is read once.
        axis = int(np.argmax(np.abs(self.array.strides)))
        for i, slab in enumerate(np.moveaxis(self.array, axis, 0)):
            suspect = ~((slab <= 0) & (slab > -np.inf))
            check_block(np.insert(np.argwhere(suspect), axis, i, axis=1), slab[suspect])

    def _split(self, task: Any) -> list[Any]:
        # In Fortran order each share has a whole Jacobian of its own.
        return split(task, self.dim, self.array.size, fine=self._f_view is None)

    def _slabs(self, start: int, stop: int) -> Iterator[tuple[slice, Array]]:
        """Yield rows in the C kernels' shape. Odd strides and dtypes go through a small buffer."""
        if self._c_view is not None:
            yield slice(start, stop), self._c_view[start:stop]
            return
        step = max(1, _SLAB_ENTRIES * self.dim // self.array.size)
        for first in range(start, stop, step):
            rows = slice(first, min(first + step, stop))
            slab = np.array(self.array[rows], dtype=np.float64, order="C")
            yield rows, frozen(slab.reshape(len(slab), -1, self.dim ** self._modes[1]))
