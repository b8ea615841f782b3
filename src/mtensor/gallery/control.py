"""Generate a Bellman equation and two complementarity problems."""

import math

import numpy as np
import scipy.sparse

from mtensor.errors import InputError
from mtensor.gallery.lifting import laplacian, powered
from mtensor.gallery.meshes import grid
from mtensor.gallery.recipe import Recipe
from mtensor.tensors import SparseTensor
from mtensor.validation import Array, integer, require_memory


def controlled_diffusion(M: int) -> tuple[list[SparseTensor], list[Array]]:
    """Build Azimzadeh and Bayraktar's example of a Bellman equation.

    The two actions are the drifts -0.04 and 0.04.

    Parameters
    ----------
    M : int
        The nodes are t = 0, 1/M, ..., 1.

    Returns
    -------
    tuple
        The list of tensors and the list of right sides, for `solve_bellman`.

    Examples
    --------
    >>> import mtensor
    >>> mtensor.solve_bellman(*mtensor.gallery.controlled_diffusion(32)).iterations
    4
    """
    require_memory(500 * integer(M, "M", 2), f"the controlled diffusion at M = {M}")
    actions = [_action(int(M), drift) for drift in (-0.04, 0.04)]
    return [tensor for tensor, _ in actions], [b for _, b in actions]


def _action(M: int, drift: float) -> tuple[SparseTensor, Array]:
    i = np.arange(1, M)
    t = np.linspace(0, 1, M + 1)
    down = 0.02 * M**2 + M * max(-drift, 0)
    up = 0.02 * M**2 + M * max(drift, 0)
    coords = [np.column_stack([i, i, i + step]) for step in (0, -1, 1)] + [[[0] * 3, [M] * 3]]
    values = np.r_[np.repeat([down + up + 0.04, -down, -up], M - 1), 1, 1]
    b = (1 + t) ** 2 / (2 * (2 - t))
    b[[0, -1]] = 1
    return SparseTensor(np.concatenate(coords), values, M + 1), b


def diffusion_recipe(n: int) -> Recipe:
    """Build the first action alone, on n = M + 1 nodes."""
    tensor, b = _action(integer(n, "n", 3) - 1, -0.04)
    return Recipe(3, b, np.ones(n), tensor)


def obstacle(n: int) -> tuple[SparseTensor, Array]:
    """Build an obstacle problem on a square grid.

    A membrane of height u >= 0 is pushed up around (0.4, 0.45), and elsewhere presses on the floor:
    -div(u grad u) >= f. With the mean height on each link this is a tensor of order 3, to which the
    product of a node's neighbours on either side adds a small source.

    Parameters
    ----------
    n : int
        The number of nodes, which is a square.

    Returns
    -------
    tuple
        A and q, for `solve_complementarity`.

    Examples
    --------
    >>> import mtensor
    >>> import numpy as np
    >>> x = mtensor.solve_complementarity(*mtensor.gallery.obstacle(32**2)).x
    >>> print(np.count_nonzero(x))
    425
    """
    side = math.isqrt(integer(n, "n", 1))
    if side**2 != n:
        raise InputError(f"n must be a square, not {n}")
    require_memory(1000 * n, f"the obstacle problem at n = {n}")
    points, links, outer = grid(n, side, 2)
    both = np.hstack([links, links[::-1]])
    between_nodes = laplacian(n, both[0], both[1], np.ones(both.shape[1]))
    stiffness = between_nodes + scipy.sparse.diags_array(outer)
    entries = (stiffness * (side**2 / 2)).tocoo()
    i = np.arange(n).reshape(side, side)[:, 1:-1].ravel()
    coords = [
        np.column_stack([entries.row, entries.col, entries.col]),
        np.column_stack([i, i - 1, i + 1]),
    ]
    tensor = SparseTensor(np.concatenate(coords), np.r_[entries.data, np.full(i.size, -2.0)], n)
    squared_distances = (((points - [0.4, 0.45]) / 0.15) ** 2).sum(axis=1)
    return tensor, 1 - 6 * np.exp(-squared_distances)


def obstacle_recipe(n: int) -> Recipe:
    """Build the obstacle problem with b = -q, which has negative entries."""
    tensor, q = obstacle(n)
    return Recipe(3, -q, np.ones(n), tensor)


def string(n: int, order: int = 2) -> Recipe:
    """Build a string over a floor, with b = -q.

    A load under a tenth of it lifts nearly nine tenths.
    """
    n = integer(n, "n", 2)
    bands = [-(n**2), 2.0 * n**2, -(n**2)]
    matrix = scipy.sparse.diags_array(bands, offsets=[-1, 0, 1], shape=(n, n))
    loaded = np.abs((np.arange(n) + 0.5) / n - 0.5) < 0.05
    return Recipe(order, 8.99 * loaded - 1, np.ones(n), powered(matrix, order))
