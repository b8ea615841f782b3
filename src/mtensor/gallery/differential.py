"""Generate finite-difference problems of the form u^(l-2) (-Laplace u) = f."""

import math

import numpy as np

from mtensor.errors import InputError
from mtensor.gallery.recipe import Recipe
from mtensor.tensors import SparseTensor
from mtensor.validation import Array, integer

GM = 6.67e-11 * 5.98e24
EARTH_RADIUS = 6.37e6


def gravity(n: int) -> Recipe:
    """A body is thrown up and is back in a second: x^2 (-x'') = GM, x(0) = x(1) = R."""
    tensor, inner = _laplacian((integer(n, "n", 3),), 4)
    b = np.where(inner, GM / (n - 1) ** 2, EARTH_RADIUS**3)
    return Recipe(4, b, np.full(n, EARTH_RADIUS), tensor)


def poisson(n: int, order: int = 3, dims: int = 1) -> Recipe:
    """Build the problem whose solution is 1 + prod sin(pi t) on the unit interval or square.

    The dimension n counts all nodes, also those on the boundary.
    """
    if dims not in (1, 2):
        raise InputError(f"dims must be 1 or 2, not {dims!r}")
    side = n if dims == 1 else math.isqrt(n)
    if side**dims != n or side < 3:
        raise InputError(f"n must be side^{dims} for a side of at least 3 nodes, not {n}")
    tensor, inner = _laplacian((side,) * int(dims), order)
    wave = np.sin(np.pi * np.linspace(0, 1, side))
    bump = wave if dims == 1 else np.outer(wave, wave).ravel()
    f = (1 + bump) ** (order - 2) * dims * np.pi**2 * bump
    return Recipe(order, np.where(inner, f / (side - 1) ** 2, 1.0), np.ones(n), tensor)


def _laplacian(grid: tuple[int, ...], order: int) -> tuple[SparseTensor, Array]:
    """Inner rows are x_i^(l-2) times the difference stencil; boundary rows are x_i^(l-1)."""
    n = math.prod(grid)
    nodes = np.arange(n).reshape(grid)[(slice(1, -1),) * len(grid)].ravel()
    inner = np.zeros(n, dtype=bool)
    inner[nodes] = True
    coords = [np.column_stack([np.arange(n)] * order)]
    for stride in (1, grid[0])[: len(grid)]:
        coords += [np.column_stack([nodes] * (order - 1) + [nodes + s]) for s in (-stride, stride)]
    diagonal = np.where(inner, 2.0 * len(grid), 1.0)
    values = np.concatenate((diagonal, np.full(2 * len(grid) * nodes.size, -1.0)))
    return SparseTensor(np.concatenate(coords), values, n), inner
