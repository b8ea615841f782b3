"""Generate shifted Laplacians of networks, of the kinds that people have."""

import numpy as np
import scipy.sparse

from mtensor.gallery.lifting import laplacian, lifted
from mtensor.gallery.meshes import triangulation
from mtensor.gallery.recipe import Recipe
from mtensor.validation import Array, choice, integer, positive


def _tree(n: int, generator: np.random.Generator) -> Array:
    """Each node hangs on an earlier one, and one in a hundred has a further link."""
    nodes = np.arange(1, n)
    return np.hstack(
        [[nodes, generator.integers(nodes)], generator.integers(n, size=(2, n // 100))]
    )


def _road(n: int, generator: np.random.Generator) -> Array:
    """Link random towns by their shortest spanning tree, and add some other short links."""
    from scipy.sparse.csgraph import minimum_spanning_tree

    points = generator.random((n, 2))
    links = triangulation(points)
    lengths = np.linalg.norm(points[links[0]] - points[links[1]], axis=1)
    tree = minimum_spanning_tree(scipy.sparse.csr_matrix((lengths, tuple(links)), shape=(n, n)))
    further = (generator.random(lengths.size) < 0.2) & (lengths < 3 / np.sqrt(n))
    return np.hstack([tree.nonzero(), links[:, further]])


def _web(n: int, generator: np.random.Generator) -> Array:
    """Draw sites of very different size. Pages link to their parent, home and near pages."""
    sizes = (10 * (1 + generator.pareto(1.1, n))).astype(int).clip(max=max(n // 10, 2))
    homes = np.r_[0, sizes.cumsum()]
    homes = homes[homes < n]
    pages = np.arange(n)
    home = homes[homes.searchsorted(pages, "right") - 1]
    parent = home + (pages - home) // 6
    near = [np.maximum(pages - generator.integers(1, 6, n), home) for _ in range(2)]
    leaving = generator.integers(n, size=n // 15)
    popular = homes[(homes.size * generator.random(leaving.size) ** 3).astype(int)]
    inner = [[pages, other] for other in (parent, home, *near)]
    return np.hstack([*inner, [parent, pages], [leaving, popular]])


def _power_law(n: int, generator: np.random.Generator) -> Array:
    """Draw from Chung and Lu's model, with degrees of exponent 2.25."""
    weights = np.arange(1, n + 1) ** -0.8
    return generator.choice(n, (2, 4 * n), p=weights / weights.sum())


_KINDS = {"web": _web, "road": _road, "tree": _tree, "directed": _web, "power-law": _power_law}


def network(
    n: int,
    order: int = 3,
    seed: int = 0,
    kind: str = "web",
    mu: float = 1e-6,
    numbering: str = "natural",
) -> Recipe:
    """Build x^[l-2] * ((L + mu I) x) = b. For "directed", L is PageRank's I - P^T."""
    links = _KINDS[choice(kind, "kind", _KINDS)](integer(n, "n", 4), np.random.default_rng(seed))
    if kind != "directed":
        links = np.hstack([links, links[::-1]])
    keys = np.unique(links[0].astype(np.int64) * n + links[1])
    sources, targets = np.divmod(keys[keys // n != keys % n], n)
    weights = np.ones(sources.size)
    if kind == "directed":
        matrix = laplacian(n, sources, targets, weights / np.bincount(sources)[sources]).T
    else:
        matrix = laplacian(n, sources, targets, weights)
    return lifted(matrix + positive(mu, "mu") * scipy.sparse.eye_array(n), order, seed, numbering)
