"""Generate diffusion problems on grids and meshes, with convection or a rough coefficient."""

import itertools

import numpy as np
import scipy.sparse

from mtensor.errors import InputError
from mtensor.gallery.lifting import laplacian, lifted
from mtensor.gallery.recipe import Recipe
from mtensor.validation import Array, choice, integer, number


def mesh(
    n: int,
    order: int = 3,
    seed: int = 0,
    dims: int = 2,
    kind: str = "grid",
    convection: float = 0.0,
    decades: float = 0.0,
    numbering: str = "natural",
) -> Recipe:
    """Build u^(l-2) (-div(a grad u) + w . grad u) = f on the unit square or cube, u = 0 around.

    The wind w turns about the centre, at the cell Peclet number `convection`, and is upwinded.
    The coefficient a is constant on each of 8^dims blocks, and spans `decades`.
    """
    if dims not in (2, 3):
        raise InputError(f"dims must be 2 or 3, not {dims!r}")
    generator = np.random.default_rng(seed)
    dims = int(dims)
    side = round(n ** (1 / dims))
    if choice(kind, "kind", ("grid", "unstructured")) == "grid":
        points, (first, second), outer = grid(n, side, dims)
    else:
        points = generator.random((integer(n, "n", dims + 2), dims))
        points = points[np.argsort(points[:, 0])]
        first, second = triangulation(points)
        margins = np.minimum(points, 1 - points).min(axis=1)
        outer = 1.0 * (margins <= max(1 / side, margins.min()))
    blocks = 10 ** (number(decades, "decades", 0, 100) * generator.random((8,) * dims))
    a = blocks[tuple((8 * points).astype(int).T)]
    diffusion = 2 / (1 / a[first] + 1 / a[second])
    middle = (points[first] + points[second]) / 2 - 0.5
    along = points[second] - points[first]
    wind = 2 * side * (middle[:, 0] * along[:, 1] - middle[:, 1] * along[:, 0])
    wind *= number(convection, "convection", 0)
    weights = np.concatenate([diffusion + np.maximum(sign * wind, 0) for sign in (-1, 1)])
    matrix = laplacian(n, np.r_[first, second], np.r_[second, first], weights)
    return lifted(matrix + scipy.sparse.diags_array(a * outer), order, seed, numbering)


def grid(n: int, side: int, dims: int) -> tuple[Array, Array, Array]:
    """Return the points, their links, and how many of each one's neighbours lie on the boundary."""
    if side**dims != n:
        raise InputError(f"on a grid, n must be side^{dims}, not {n}")
    nodes = np.arange(n, dtype=np.int32).reshape((side,) * dims)
    lines = [np.moveaxis(nodes, axis, 0) for axis in range(dims)]
    links = np.hstack([[line[:-1].ravel(), line[1:].ravel()] for line in lines])
    points = (np.indices(nodes.shape).reshape(dims, n).T + 0.5) / side
    return points, links, 2.0 * dims - np.bincount(links.ravel(), minlength=n)


def triangulation(points: Array) -> Array:
    """Return the edges of the Delaunay triangulation, as two rows."""
    from scipy.spatial import Delaunay

    corners = np.sort(Delaunay(points).simplices, axis=1).astype(np.int64).T
    keys = np.concatenate([i * len(points) + j for i, j in itertools.combinations(corners, 2)])
    keys.sort()
    return np.array(np.divmod(keys[np.r_[True, keys[1:] != keys[:-1]]], len(points)))
