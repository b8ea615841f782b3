"""Generate the paper's three examples, and their harder relatives."""

import dataclasses
import functools
import itertools
import math
import sys
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from mtensor.equations.spectral import spectral_radius
from mtensor.errors import InputError
from mtensor.gallery.recipe import Recipe, Slabs, lazy_array, stacked
from mtensor.tensors import HankelTensor, SparseTensor
from mtensor.validation import Array, integer, positive, require_memory


def random(
    n: int, order: int = 3, seed: int = 0, symmetric: bool = False, factor: float = 2.0
) -> Recipe:
    """Build Example 5.1: A = s I - B, B uniform on [0, 1), s = factor * the largest row sum."""
    positive(factor, "factor")
    if not isinstance(symmetric, bool | np.bool_):
        raise InputError(f"symmetric must be True or False, not {symmetric!r}")
    draw = functools.partial(_symmetric_slabs if symmetric else _uniform_slabs, n, order, seed)
    return _shifted(draw, n, order, lambda on_dask: factor * _largest_sum(draw, n, order, on_dask))


def triangular(n: int, order: int = 3, seed: int = 0, factor: float = 2.0) -> Recipe:
    """Build `random` with B[i, j, k, ...] = 0 wherever a trailing index exceeds i."""
    positive(factor, "factor")
    draw = functools.partial(_triangular_slabs, n, order, seed)
    return _shifted(draw, n, order, lambda on_dask: factor * _largest_sum(draw, n, order, on_dask))


def near_singular(n: int, order: int = 3, seed: int = 0, gap: float = 1e-4) -> Recipe:
    """Build A = s I - B with B uniform on [0, 1) and s = (1 + gap) rho(B)."""
    positive(gap, "gap")
    draw = functools.partial(_uniform_slabs, n, order, seed)
    return _shifted(draw, n, order, lambda on_dask: (1 + gap) * _radius(draw, n, order, on_dask))


def polynomial(n: int, order: int = 3, seed: int = 0, factor: float = 2.0) -> Recipe:
    """Add to `random` a term -B_k of each lower order k, uniform on [0, 1) with seed + k."""
    highest = random(n, integer(order, "order", 3), seed, factor=factor)

    def term(k: int) -> Recipe:
        draw = functools.partial(_uniform_slabs, n, k, seed + k)
        return _shifted(draw, n, k, lambda on_dask: 0.0)

    return dataclasses.replace(highest, lower_terms=tuple(map(term, range(order - 1, 1, -1))))


def sparse(n: int) -> Recipe:
    """Build Example 5.2: a[i,i,i] = 8, a[i+1,i,i] = a[i,i-1,i] = a[i,i,i+1] = -1/3 inside."""
    every = np.arange(n, dtype=np.int32)
    i = np.arange(1, n - 1, dtype=np.int32)
    parts = [(every, every, every), (i + 1, i, i), (i, i - 1, i), (i, i, i + 1)]
    coords = np.concatenate([np.column_stack(part) for part in parts])
    values = np.concatenate((np.full(n, 8.0), np.full(3 * i.size, -1 / 3)))
    return Recipe(3, np.ones(n), np.ones(n), SparseTensor(coords, values, n))


def sine(n: int, order: int = 3) -> Recipe:
    """Build Example 5.3: A = n^(l-1) I - B, b[i,j,k] = |sin(i + j + k)|, indices from 1."""
    if n ** (order - 1) > sys.float_info.max:
        raise InputError(f"the diagonal of sine, {n}^{order - 1}, is beyond the range of float64")
    h = -np.abs(np.sin(np.arange(order, order * n + 1)))
    tensor = HankelTensor(h, float(n) ** (order - 1), order)
    return Recipe(order, np.ones(n), np.full(n, 1 / n), tensor)


def tan(n: int = 10) -> Recipe:
    """Build A = 1500 I - B, b[i,j,k] = |tan(i + j + k)|. At n = 10 it is strong, not dominant."""
    h = -np.abs(np.tan(np.arange(3, 3 * n + 1)))
    return Recipe(3, np.ones(n), np.ones(n), HankelTensor(h, 1500, 3))


def _uniform_slabs(n: int, order: int, seed: int, rows: range) -> Iterator[Array]:
    # Each entry takes one step of the generator, so the stream can be entered at any slab.
    bits = np.random.PCG64(seed)
    bits.advance(rows.start * n ** (order - 1))
    generator = np.random.Generator(bits)
    return (generator.random((n,) * (order - 1)) for _ in rows)


def _triangular_slabs(n: int, order: int, seed: int, rows: range) -> Iterator[Array]:
    for i, slab in zip(rows, _uniform_slabs(n, order, seed, rows), strict=True):
        for axis in range(slab.ndim):
            slab.swapaxes(0, axis)[i + 1 :] = 0
        yield slab


def _symmetric_slabs(n: int, order: int, seed: int, rows: range) -> Iterator[Array]:
    """Draw once for each sorted index s, whose number is the sum of C(s_k + k, k + 1)."""
    count = math.comb(n + order - 1, order)
    require_memory(8 * count, f"a symmetric tensor of order {order} and dimension {n}")
    values = np.random.default_rng(seed).random(count)
    binomials = np.array([[math.comb(s + k, k + 1) for s in range(n)] for k in range(order)])
    trailing = np.sort(np.indices((n,) * (order - 1), dtype=np.int32), axis=0)
    for i in rows:
        # With i put among the sorted trailing indices, entry k is i clipped to its neighbours.
        neighbours = itertools.pairwise([0, *trailing, n])
        yield values[sum(binomials[k][np.clip(i, *ends)] for k, ends in enumerate(neighbours))]


def _shifted(draw: Slabs, n: int, order: int, shift: Callable[[bool], float]) -> Recipe:
    def make_slabs(on_dask: bool) -> Slabs:
        # Drawing twice is cheaper than keeping B.
        return functools.partial(_shifted_slabs, draw, shift(on_dask))

    require_memory(16 * n ** (order - 1), f"one slab of a tensor of order {order}, dimension {n}")
    return Recipe(order, np.ones(n), np.ones(n), make_slabs=make_slabs)


def _shifted_slabs(draw: Slabs, shift: float, rows: range) -> Iterator[Array]:
    for i, slab in zip(rows, draw(rows), strict=True):
        np.negative(slab, out=slab)
        slab[(i,) * slab.ndim] += shift
        yield slab


def _largest_sum(draw: Slabs, n: int, order: int, on_dask: bool) -> float:
    def largest(slabs: Iterable[Array]) -> Array:
        return np.full((1,) * order, max(slab.sum() for slab in slabs))

    if not on_dask:
        return largest(draw(range(n))).item()
    B = lazy_array(draw, order, n)
    return B.map_blocks(largest, chunks=(1,) * order, dtype=float).max().compute()


def _radius(draw: Slabs, n: int, order: int, on_dask: bool) -> float:
    """B is let go before A is built, so the peak of memory is that of one tensor."""
    if on_dask:
        return spectral_radius(lazy_array(draw, order, n), tol=0).value
    require_memory(8 * n**order, f"a tensor of order {order} and dimension {n}")
    return spectral_radius(stacked(draw, range(n), order, n), tol=0).value
