"""Turn an M-matrix into a tensor problem of any order."""

from typing import Any

import numpy as np
import scipy.sparse

from mtensor.gallery.recipe import Recipe
from mtensor.tensors import SparseTensor
from mtensor.validation import Array, choice


def laplacian(n: int, sources: Array, targets: Array, weights: Array) -> Any:
    """Row i sums weight * (x_i - x_j) over the links from i to j."""
    links = scipy.sparse.csr_array((weights, (sources, targets)), shape=(n, n))
    return scipy.sparse.diags_array(links.sum(axis=1)) - links


def lifted(matrix: Any, order: int, seed: int, numbering: str) -> Recipe:
    """Build x^[l-2] * (M x) = b, with b uniform on [0.5, 1.5)."""
    n = matrix.shape[0]
    entries = matrix.tocoo()
    generator = np.random.default_rng([seed, 1])
    b = 0.5 + generator.random(n)
    place = np.arange(n, dtype=np.int32)
    if choice(numbering, "numbering", ("natural", "shuffled")) == "shuffled":
        generator.shuffle(place)
        b[place] = b.copy()
    coords = np.column_stack([place[entries.row]] * (order - 1) + [place[entries.col]])
    return Recipe(order, b, np.ones(n), SparseTensor(coords, entries.data, n))


def powered(matrix: Any, order: int) -> SparseTensor:
    """Return the tensor with A x^(l-1) = M x^[l-1]."""
    entries = matrix.tocoo()
    coords = np.column_stack([entries.row] + [entries.col] * (order - 1))
    return SparseTensor(coords, entries.data, matrix.shape[0])
