"""A Dask worker runs these tasks on one chunk of a tensor.

Every result is small beside the tensor.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mtensor.compiled import frozen, kernel
from mtensor.errors import InputError
from mtensor.tensors import dense_kernels
from mtensor.validation import Array, fits_float64, real_array

# The kernel for Fortran order runs along the rows, and is slow on fewer than these.
_FEW_ROWS = 16

# The indices that a chunk covers in each mode.
Place = tuple[slice, ...]
# A part of a matrix: its first column, and its entries in the rows of the chunk.
Block = tuple[int, Array]


class Request(NamedTuple):
    """A request says what one pass is to find: the value at x, and perhaps more."""

    x: Array
    jacobian: bool = False
    negatives: bool = False
    majorization: bool = False
    # Whether the Jacobian is to hold only the term of the last mode.
    last_mode_only: bool = False


class Share(NamedTuple):
    """A share is what some chunks with the same rows add to the results of a pass."""

    value: Array
    signs: int
    jacobian: list[Block]
    majorization: list[Block]


def checked(chunk: Any, place: Place) -> Array:
    """Return the chunk if it has its shape. Dask and the kernels take that on trust."""
    array = real_array(chunk, "A")
    shape = tuple(part.stop - part.start for part in place)
    if array.shape != shape:
        corner = [part.start for part in place]
        raise InputError(f"the chunk at {corner} has shape {array.shape}, but Dask expects {shape}")
    return array


def depth(shape: Sequence[int]) -> int:
    """Return the depth of a chunk's value. Both layouts sum as `depth_c` describes."""
    depths = []
    for sizes in (shape[1:], shape[:0:-1]):
        cut = _outer_modes(sizes)
        depths.append(dense_kernels.depth_c(math.prod(sizes[:cut]), math.prod(sizes[cut:])))
    return max(depths)


def _outer_modes(sizes: Sequence[int]) -> int:
    return len(sizes) - dense_kernels.inner_modes(len(sizes), sizes[-1])


def share(chunk: Array, place: Place, request: Request) -> Share:
    rows_last = len(chunk) >= _FEW_ROWS and abs(chunk.strides[0]) < abs(chunk.strides[-1])
    trailing = place[:0:-1] if rows_last else place[1:]
    factors = [request.x[part] for part in trailing]
    cut = _outer_modes([factor.size for factor in factors])
    outer = factors[:cut]
    inner = factors[cut:]
    with np.errstate(all="ignore"):
        u = _kronecker(outer)
        v = _kronecker(inner)
        dots, sums, signs = _partial_sums(chunk, rows_last, u, v, request.negatives or None)
        jacobian: list[Block] = []
        if request.jacobian:
            gradients = _gradients(dots, outer) + _gradients(sums, inner)
            terms = list(zip((part.start for part in trailing), gradients, strict=True))
            last_mode = terms[0 if rows_last else -1]
            jacobian = [last_mode] if request.last_mode_only else _merged(terms)
    majorization = _majorization(chunk, place) if request.majorization else []
    return Share(_weighted_rows(dots, u), signs, jacobian, majorization)


def added(*shares: Share) -> Share:
    """Add the shares in the order given, so that no result depends on the workers' speed."""
    values, signs, jacobians, majorizations = zip(*shares, strict=True)
    with np.errstate(all="ignore"):
        jacobian = _merged([block for blocks in jacobians for block in blocks])
        value = sum(values[1:], values[0])
    return Share(value, sum(signs), jacobian, [b for blocks in majorizations for b in blocks])


def _merged(blocks: list[Block]) -> list[Block]:
    """Add up the blocks that lie on the same columns."""
    totals: dict[tuple[int, int], Array] = {}
    for start, entries in blocks:
        columns = start, entries.shape[1]
        totals[columns] = totals[columns] + entries if columns in totals else entries
    return [(start, entries) for (start, _), entries in totals.items()]


def _kronecker(factors: list[Array]) -> Array:
    return functools.reduce(np.multiply.outer, factors, np.ones(1)).ravel()


def _partial_sums(
    chunk: Array, rows_last: bool, u: Array, v: Array, negatives: bool | None
) -> tuple[Array, Array, int]:
    """Return each row contracted over its inner modes, over its outer ones, and the count."""
    rows = len(chunk)
    # Each further dtype would cost every worker a compilation.
    dtype = np.float32 if chunk.dtype == np.float32 else np.float64
    entries = frozen(np.require(chunk.T if rows_last else chunk, dtype, ["C", "A"]))
    if not rows_last:
        return _partial_sums_by_row(entries.reshape(rows, u.size, v.size), u, v, negatives)
    dots = np.zeros((u.size, rows))
    sums = np.zeros((v.size, rows))
    unused = np.zeros(rows)
    entries = entries.reshape(u.size, v.size, rows)
    signs = dense_kernels.partial_sums_f(entries, u, v, unused, dots, sums, negatives)
    return np.ascontiguousarray(dots.T), sums.T, signs


@kernel
def _partial_sums_by_row(
    a: Array, u: Array, v: Array, negatives: bool | None
) -> tuple[Array, Array, int]:
    dots = np.empty((len(a), u.size))
    sums = np.empty((len(a), v.size))
    count = 0
    for i in range(len(a)):
        count += dense_kernels.partial_sums_c(a[i], u, v, dots[i], sums[i], negatives)
    return dots, sums, count


@kernel
def _weighted_rows(dots: Array, u: Array) -> Array:
    value = np.empty(len(dots))
    for i in range(len(dots)):
        value[i] = dense_kernels.blocked_dot(dots[i], u)
    return value


def _gradients(forms: Array, factors: list[Array]) -> list[Array]:
    """Return the gradient in each factor of the multilinear forms in the rows of `forms`."""
    gradients = []
    for mode, factor in enumerate(factors):
        before = _kronecker(factors[:mode])
        after = _kronecker(factors[mode + 1 :])
        view = forms.reshape(len(forms), before.size, factor.size, after.size)
        gradients.append(np.einsum("ibka,b,a->ik", view, before, after))
    return gradients


def _on_all(parts: Place) -> tuple[Array, tuple[Array, ...]]:
    """Return the indices that lie in all of these ranges, and their positions in each."""
    common = np.arange(max(part.start for part in parts), min(part.stop for part in parts))
    return common, tuple(common - part.start for part in parts)


def _majorization(chunk: Array, place: Place) -> list[Block]:
    columns, positions = _on_all(place[1:])
    if not columns.size:
        return []
    index: Any = (slice(None), *positions)
    return [(int(columns[0]), chunk[index].astype(np.float64))]


def nonzeros(chunk: Array, place: Place) -> tuple[Array, Array]:
    coords = np.argwhere(chunk)
    return coords + [part.start for part in place], chunk[tuple(coords.T)].astype(np.float64)


def faults(chunk: Array, place: Place, negatives: bool) -> tuple[Array, Array]:
    """Return the first entry that is not finite, and the first of the wrong sign, if any."""
    wrong_sign = chunk < 0 if negatives else chunk > 0
    if not negatives:
        wrong_sign[_on_all(place)[1]] = False
    firsts = [mask.argmax() for mask in (~np.isfinite(chunk), wrong_sign) if mask.any()]
    positions = np.unravel_index(np.array(firsts, int), chunk.shape)
    coords = np.column_stack(positions) + [part.start for part in place]
    return coords, chunk[positions].astype(np.float64)


def exact_row_sums(chunk: Array, place: Place, support: Array) -> dict[int, list[float]] | None:
    """Return for each row of the support a few numbers with the exact sum of its entries."""
    if not fits_float64(chunk):
        return None
    rows = np.flatnonzero(support[place[0]]) + place[0].start
    sums: dict[int, list[float]] = {}
    for row, slab in zip(rows.tolist(), chunk[np.ix_(*(support[p] for p in place))], strict=True):
        entries = slab[slab != 0].astype(np.float64).tolist()
        parts = []
        while part := math.fsum(entries):
            parts.append(part)
            entries.append(-part)
        sums[row] = parts
    return sums
