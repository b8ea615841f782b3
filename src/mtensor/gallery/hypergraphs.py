"""Generate shifted Laplacians of hypergraphs."""

from typing import Any

import numpy as np

from mtensor.errors import InputError
from mtensor.gallery.recipe import Recipe
from mtensor.tensors import HypergraphTensor, SparseTensor
from mtensor.tensors.incidence import Incidence
from mtensor.validation import Array, integer, number, real_array, require_memory


def hypergraph_laplacian(edges: Any, mu: float, n: int | None = None) -> SparseTensor:
    """Build the shifted Laplacian of a hypergraph whose edges all have l nodes.

    Row i is :math:`x_i^{l-1}` times the node's degree plus mu. For each edge at i, the product of
    x over the edge's other nodes is subtracted.

    Parameters
    ----------
    edges : array_like
        The l distinct nodes of each edge, counted from 0.
    mu : float
        The shift. The tensor is strong for mu > 0.
    n : int, optional
        The number of nodes. By default the largest node plus one.

    Returns
    -------
    SparseTensor
        Of order l.

    Examples
    --------
    >>> import mtensor
    >>> mtensor.gallery.hypergraph_laplacian([(0, 1, 2)], mu=1).apply([1, 2, 3])
    array([-4.,  5., 16.])
    """
    number(mu, "mu", 0)
    if not isinstance(edges, np.ndarray):
        try:
            edges = [list(edge) for edge in edges]
        except TypeError:
            raise InputError("edges must be a list of edges, each a list of nodes") from None
        if len(sizes := sorted({len(edge) for edge in edges})) > 1:
            raise InputError(f"all edges must have one size, but the sizes are {sizes}")
    edges = real_array(edges, "edges (node numbers)")
    if edges.ndim != 2 or edges.shape[1] < 2 or not len(edges):
        raise InputError(f"edges must have shape (count, size), size >= 2, not {edges.shape}")
    invalid = ~((edges >= 0) & (edges < 2**31) & (edges == np.floor(edges))).all(axis=1)
    invalid |= _repeats_a_node(edges)
    if invalid.any():
        k = invalid.argmax()
        raise InputError(f"edge {k}, {edges[k].tolist()}, needs distinct whole numbers >= 0")
    edges = edges.astype(np.int32)
    order = edges.shape[1]
    n = integer(edges.max() + 1 if n is None else n, "n", int(edges.max()) + 1)
    require_memory(32 * order * n, f"a hypergraph with {n} nodes")
    diagonal = np.column_stack([np.arange(n, dtype=np.int32)] * order)
    coords = np.concatenate([diagonal, *(np.roll(edges, k, axis=1) for k in range(order))])
    degrees = np.bincount(edges.ravel(), minlength=n)
    return SparseTensor(coords, np.concatenate((degrees + mu, np.full(edges.size, -1.0))), n)


def hypergraph(n: int, order: int = 3, seed: int = 0, mu: float = 1.0, density: int = 10) -> Recipe:
    """Build the Laplacian of density * n random edges, with b uniform on [0.5, 1.5)."""
    integer(n, "n", order)
    generator = np.random.default_rng(seed)
    edges = generator.integers(n, size=(integer(density, "density", 1) * n, order))
    while (redraw := _repeats_a_node(edges)).any():
        edges[redraw] = generator.integers(n, size=(redraw.sum(), order))
    b = 0.5 + generator.random(n)
    return Recipe(order, b, np.ones(n), hypergraph_laplacian(edges, mu, n))


def _repeats_a_node(edges: Array) -> Array:
    return (np.diff(np.sort(edges, axis=1), axis=1) == 0).any(axis=1)


def random_hypergraph(
    n: int, seed: int = 0, density: int = 10, largest: int = 10, tail: float = 0.0
) -> HypergraphTensor:
    """Draw density * n edges of 2 to `largest` nodes. A size s has the odds s^-tail."""
    generator = np.random.default_rng(seed)
    sizes = np.arange(2, integer(largest, "largest", 2) + 1)
    odds = sizes ** -float(number(tail, "tail"))
    drawn = generator.choice(sizes, integer(density, "density", 1) * n, p=odds / odds.sum())
    members = generator.integers(integer(n, "n", largest), size=drawn.sum(), dtype=np.int32)
    # One edge of the largest size fixes the order, whatever was drawn.
    drawn = np.r_[largest, drawn]
    members = np.r_[np.arange(largest, dtype=np.int32), members]
    return HypergraphTensor(Incidence.of(drawn, members, None, n), nodes=range(n))


def mixed_hypergraph(
    n: int, seed: int = 0, mu: float = 1.0, density: int = 10, largest: int = 10, tail: float = 0.0
) -> Recipe:
    """Build the Laplacian of random edges of mixed size, with b uniform on [0.5, 1.5)."""
    tensor = random_hypergraph(n, seed, density, largest, tail).laplacian(mu)
    return Recipe(tensor.order, 0.5 + np.random.default_rng(seed).random(n), np.ones(n), tensor)


def loose_path(n: int, mu: float = 1.0) -> Recipe:
    """Build the Laplacian of (n - 1) / 2 edges of 3 nodes, each sharing one with the next."""
    if not integer(n, "n", 3) % 2:
        raise InputError(f"a loose path has an odd number of nodes, not {n}")
    edges = np.arange(0, n - 1, 2)[:, None] + np.arange(3)
    return Recipe(3, np.ones(n), np.ones(n), HypergraphTensor(edges).laplacian(mu))
