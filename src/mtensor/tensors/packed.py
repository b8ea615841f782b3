"""A packed tensor keeps one coefficient for each monomial of each row.

Monomials are the sorted trailing indices, in lexicographic order. Those that share all but the
last index (their prefix) form a run.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from mtensor.compiled import counted, frozen, kernel, plus
from mtensor.errors import InputError
from mtensor.tensors import units
from mtensor.tensors.base import (
    Linearization,
    Tensor,
    check_block,
    no_positive_sum,
    ranges,
    trailing_indices,
)
from mtensor.tensors.units import InUnits
from mtensor.threads import split
from mtensor.validation import Array, fits_float64, integer, real_array, require_memory

# So many monomials are summed at a time. They stay in the cache, and keep the rounding bound low.
_CHUNK = 1024
# In a Jacobian's pass, the sums of so many runs are joined first, for the same bound.
_RUNS_A_BLOCK = 32


@kernel
def _monomials(prefixes: Array, starts: Array, x: Array, size: int) -> Array:
    monomials = np.empty(size)
    at = 0
    for run in range(starts.size):
        weight = 1.0
        tail = x[starts[run] :]
        for j in prefixes[run]:
            weight *= x[j]
        target = monomials[at : at + tail.size]
        for k in range(tail.size):
            target[k] = weight * tail[k]
        at += tail.size
    return monomials


@kernel
def _contract(data: Array, monomials: Array, value: Array) -> None:
    last = len(data) - 1
    for i in range(0, len(data), 4):
        # A short last group repeats its last row.
        i1, i2, i3 = min(i + 1, last), min(i + 2, last), min(i + 3, last)
        t0 = t1 = t2 = t3 = 0.0
        for at in range(0, monomials.size, _CHUNK):
            part = slice(at, at + _CHUNK)
            v, a0, a1 = monomials[part], data[i][part], data[i1][part]
            a2, a3 = data[i2][part], data[i3][part]
            s0 = s1 = s2 = s3 = 0.0
            for k in range(v.size):
                s0 += a0[k] * v[k]
                s1 += a1[k] * v[k]
                s2 += a2[k] * v[k]
                s3 += a3[k] * v[k]
            t0, t1, t2, t3 = plus(t0, s0), plus(t1, s1), plus(t2, s2), plus(t3, s3)
        value[i], value[i1], value[i2], value[i3] = t0, t1, t2, t3


@kernel
def _linearize(
    data: Array,
    prefixes: Array,
    starts: Array,
    x: Array,
    value: Array,
    jacobian: Array,
    negatives: bool | None,
) -> int:
    n = x.size
    modes = prefixes.shape[1]
    count = 0
    for i in range(len(data)):
        row = jacobian[i]
        at = 0
        total = 0.0
        part = 0.0
        for run in range(starts.size):
            start = starts[run]
            weight = 1.0
            dot = 0.0
            for mode in range(modes):
                weight *= x[prefixes[run, mode]]
            a = data[i][at : at + n - start]
            tail = x[start:]
            target = row[start:]
            for k in range(a.size):
                dot += a[k] * tail[k]
                target[k] += a[k] * weight
                count += counted(a[k], negatives)
            at += a.size
            part = plus(part, weight * dot)
            if run % _RUNS_A_BLOCK == _RUNS_A_BLOCK - 1:
                total = plus(total, part)
                part = 0.0
            for mode in range(modes):
                others = dot
                for other in range(modes):
                    if other != mode:
                        others *= x[prefixes[run, other]]
                row[prefixes[run, mode]] += others
        value[i] = total + part
    return count


class PackedTensor(Tensor):
    storage = "packed"
    # Whether no sum was rounded in packing. That is not known of coefficients from a file.
    _is_exact = False

    def __init__(self, coefficients: Any, order: int) -> None:
        self.order = integer(order, "order", 2)
        data = np.ascontiguousarray(real_array(coefficients, "coefficients"), dtype=np.float64)
        self.dim = dim = len(data)
        size = math.comb(dim + order - 2, order - 1)
        if not dim or data.shape != (dim, size):
            raise InputError(f"packed coefficients have shape {data.shape}, not {(dim, size)}")
        self.coefficients = frozen(data)
        prefixes = list(itertools.combinations_with_replacement(range(dim), order - 2))
        self._prefixes = np.array(prefixes, dtype=np.int64).reshape(len(prefixes), order - 2)
        self._starts = self._prefixes.max(axis=1, initial=0)
        lengths = dim - self._starts
        pure = self._prefixes.min(axis=1, initial=dim) == self._starts
        self._pure_powers = (lengths.cumsum() - lengths)[pure] if order > 2 else np.arange(dim)

    def depth(self) -> int:
        """Count the sums within a chunk or a run, in any order, and those that `plus` joins.

        Packing itself added up to (l-1)! entries of one sign, so a bound holds for the tensor
        that was packed too.
        """
        size = self.coefficients.shape[1]
        by_chunks = min(size, _CHUNK) + size // _CHUNK
        by_runs = self.dim + _RUNS_A_BLOCK + 1 + len(self._starts) // _RUNS_A_BLOCK
        copies = min(math.factorial(self.order - 1), self.dim ** (self.order - 1))
        return copies + max(by_chunks, by_runs)

    @classmethod
    def from_slabs(cls, slabs: Iterable[Array], order: int, dim: int) -> "PackedTensor":
        """Pack A[0], A[1], ...; the entries that multiply one monomial are added."""
        size = math.comb(dim + order - 2, order - 1)
        require_memory(8 * dim * size, f"a packed tensor of order {order} and dimension {dim}")
        slots = _slots(order, dim)
        data = np.empty((dim, size))
        is_exact = True
        for row, slab in zip(data, slabs, strict=True):
            entries = np.ravel(slab)
            row[:] = np.bincount(slots, entries.astype(np.float64, copy=False), size)
            is_exact = is_exact and _sums_exactly(entries)
        tensor = cls(data, order)
        tensor._is_exact = is_exact
        return tensor

    def contract(self, x: Array) -> Array:
        monomials = _monomials(self._prefixes, self._starts, x, self.coefficients.shape[1])
        value = np.empty(self.dim)

        def task(start: int, stop: int) -> None:
            rows = slice(4 * start, 4 * stop)
            _contract(self.coefficients[rows], monomials, value[rows])

        split(task, -(-self.dim // 4), self.coefficients.size, fine=True)
        return value

    def linearize(self, x: Array, negatives: bool | None = None) -> Linearization:
        value = np.empty(self.dim)
        jacobian = np.zeros((self.dim, self.dim))

        def task(i: int, j: int) -> int:
            rows = self.coefficients[i:j]
            return _linearize(
                rows, self._prefixes, self._starts, x, value[i:j], jacobian[i:j], negatives
            )

        signs = sum(split(task, self.dim, self.coefficients.size, fine=True))
        return Linearization(value, jacobian, signs)

    def count_signs(self, x: Array, negatives: bool) -> Linearization:
        return self.linearize(x, negatives or None)

    def in_units(self, x: Array, exponents: Array, jacobian: bool) -> InUnits:
        scaled = units.by_kernels_if_accurate(self, x, exponents, jacobian)
        if scaled is None:
            scaled = units.by_rows(self._coefficients_by_row(), x, exponents, jacobian)
            # That covers the sums of packing too.
            scaled = scaled._replace(relative=units.relative_rounding(self))
        return scaled

    def span(self) -> float:
        return math.inf

    def diagonal(self) -> Array:
        return self.coefficients[np.arange(self.dim), self._pure_powers]

    def majorization(self) -> Array:
        return np.ascontiguousarray(self.coefficients[:, self._pure_powers])

    def nonzeros(self) -> Iterator[tuple[Array, Array]]:
        slots = _slots(self.order, self.dim)
        trailing = trailing_indices(self.order, self.dim)
        copies = np.bincount(slots)
        for i, row in enumerate(self.coefficients):
            values = (row / copies)[slots]
            kept = values != 0
            yield np.insert(trailing[kept], 0, i, axis=1), values[kept]

    def has_no_positive_sum(self, support: Array) -> bool:
        return self._is_exact and no_positive_sum(self._coefficients_by_row(), support)

    def check_entries(self) -> None:
        for coords, values in self._coefficients_by_row():
            check_block(coords, values)

    def _coefficients_by_row(self) -> Iterator[tuple[Array, Array]]:
        """Yield the nonzero coefficients of each row, each at its sorted trailing indices."""
        lengths = self.dim - self._starts
        prefixes = np.repeat(self._prefixes, lengths, axis=0)
        trailing = np.column_stack((prefixes, ranges(self._starts, lengths)))
        for i, row in enumerate(self.coefficients):
            kept = np.flatnonzero(row)
            yield np.insert(trailing[kept], 0, i, axis=1), row[kept]


def _sums_exactly(entries: Array) -> bool:
    """Say whether the entries are multiples of so large a power of two that no sum rounds."""
    if not fits_float64(entries):
        return False
    with np.errstate(all="ignore"):
        entries = entries.astype(np.float64, copy=False)
        unit = math.ldexp(1.0, max(math.frexp(np.abs(entries).sum())[1] - 52, -1074))
        return not np.fmod(entries, unit).any()


def _slots(order: int, dim: int) -> Array:
    """Return for each entry of a slab the number of its monomial."""
    ordered = np.sort(trailing_indices(order, dim))
    keys = np.ravel_multi_index(tuple(ordered.T), (dim,) * (order - 1))
    return np.unique(keys, return_inverse=True)[1]
