"""Turn users' edges into arrays that say which node lies in which edge, and transpose those."""

import functools
import itertools
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import scipy.sparse

from mtensor.errors import InputError
from mtensor.tensors.base import ranges
from mtensor.tensors.hypergraph_kernels import jacobian_columns
from mtensor.validation import Array, real_array, require_memory


@dataclass(frozen=True, eq=False)
class Incidence:
    """Edge e has the distinct nodes members[pointers[e]:pointers[e + 1]], and a positive weight."""

    pointers: Array
    members: Array
    weights: Array
    dim: int

    @classmethod
    def of(cls, sizes: Array, members: Array, weights: Any, dim: int) -> "Incidence":
        """Check the weights, and drop repeated nodes and edges that are empty or weigh 0."""
        weights = np.ones(sizes.size) if weights is None else _weights(weights, sizes.size)
        parts = np.ones(members.size, bool), members.copy(), np.r_[0, sizes.cumsum()]
        matrix = scipy.sparse.csr_array(parts, shape=(sizes.size, max(dim, 1)))
        matrix.sum_duplicates()
        incidence = cls(
            matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), weights, dim
        )
        return incidence.only((incidence.sizes > 0) & (weights > 0))

    @functools.cached_property
    def sizes(self) -> Array:
        return np.diff(self.pointers)

    def counts(self, mask: Array) -> Array:
        """Count the nodes of each edge that lie in a mask."""
        return np.diff(np.concatenate(([0], mask[self.members].cumsum()))[self.pointers])

    def only(self, kept: Array) -> "Incidence":
        return self if kept.all() else self._with_edges(np.flatnonzero(kept))

    def _with_edges(self, edges: Array) -> "Incidence":
        sizes = self.sizes[edges]
        members = self.members[ranges(self.pointers[edges], sizes)]
        return Incidence(np.r_[0, sizes.cumsum()], members, self.weights[edges], self.dim)

    def within(self, nodes: Array) -> "Incidence":
        """Return the edges that lie wholly among sorted `nodes`, in time proportional to theirs."""
        if nodes.size == self.dim:
            return self
        pointers, incidences = self.by_node
        places = incidences[ranges(pointers[nodes], pointers[nodes + 1] - pointers[nodes])]
        edges, counts = np.unique(
            self.pointers.searchsorted(places, "right") - 1, return_counts=True
        )
        part = self._with_edges(edges[counts == self.sizes[edges]])
        members = nodes.searchsorted(part.members).astype(np.int32)
        return Incidence(part.pointers, members, part.weights, nodes.size)

    @functools.cached_property
    def by_node(self) -> tuple[Array, Array]:
        """These are pointers, and the places in `members` at which each node stands."""
        count = self.members.size
        parts = np.ones(count, bool), self.members, np.arange(count + 1, dtype=self.members.dtype)
        columns = scipy.sparse.csr_array(parts, shape=(count, self.dim)).tocsc()
        return columns.indptr.astype(np.int64), columns.indices

    @functools.cached_property
    def cliques(self) -> tuple[Array, Array, Array]:
        """These are the Jacobian's pointers and columns, and where each incidence starts in it.

        Each row begins with a spare place on the diagonal.
        """
        pointers, incidences = self.by_node
        entries = int(self.sizes @ self.sizes) + self.dim
        require_memory(16 * entries, "the Jacobian of this hypergraph, without a lower max_size,")
        index = np.int32 if entries < 2**31 else np.int64
        widths = np.repeat(self.sizes.astype(index), self.sizes)[incidences]
        ends = np.r_[index(0), widths.cumsum(dtype=index)]
        starts = np.empty(incidences.size, index)
        starts[incidences] = ends[:-1] + self.members[incidences] + 1
        rows = (ends[pointers] + np.arange(self.dim + 1)).astype(index)
        columns = np.empty(entries, index)
        columns[rows[:-1]] = np.arange(self.dim)
        jacobian_columns(self.pointers, self.members, starts, columns)
        return rows, columns, starts

    def links(self) -> Any:
        """Return a symmetric matrix with the hypergraph's components: each edge as a star."""
        firsts = np.repeat(self.members[self.pointers[:-1]], self.sizes)
        parts = np.ones(firsts.size, bool), (firsts, self.members)
        star = scipy.sparse.csr_array(parts, shape=(self.dim, self.dim))
        return star + star.T


def _weights(weights: Any, count: int) -> Array:
    array = real_array(weights, "weights").astype(np.float64)
    if array.size != count or max(array.shape, default=1) < count:
        raise InputError(f"there are {count} edges, but weights has shape {array.shape}")
    array = array.ravel()
    valid = (array >= 0) & (array < np.inf)
    if not valid.all():
        k = valid.argmin()
        cause = "is negative" if array[k] < 0 else "is not finite"
        raise InputError(f"the weight {array[k]:g} of edge {k} (counted from 0) {cause}")
    return array


def from_matrix(matrix: Any) -> tuple[Array, Array]:
    """Return the edges' sizes and their nodes, from a matrix with a row for each node."""
    if np.ndim(matrix) != 2:
        raise InputError(f"an incidence matrix has two axes, not the shape {np.shape(matrix)}")
    if not scipy.sparse.issparse(matrix):
        matrix = real_array(matrix, "the incidence matrix").astype(np.float64)
    columns = scipy.sparse.csc_array(matrix, copy=True)
    columns.sum_duplicates()
    columns.eliminate_zeros()
    if (wrong := columns.data != 1).any():
        raise InputError(
            f"the incidence matrix has the entry {columns.data[wrong.argmax()]}, but must hold "
            "only 0 and 1. Give weights apart, one for each edge"
        )
    return np.diff(columns.indptr).astype(np.int64), columns.indices.astype(np.int32)


def numbered(edges: Any, nodes: Iterable[Hashable]) -> tuple[Array, Array, tuple[Hashable, ...]]:
    """Return the edges' sizes, their nodes' numbers, and the names.

    Names keep the order of `nodes`, then that of first appearance; without `nodes`, whole
    numbers are sorted.
    """
    if isinstance(edges, np.ndarray):
        edges = edges.tolist()
    try:
        edges = list(edges.values() if isinstance(edges, Mapping) else edges)
        if text := next((edge for edge in edges if isinstance(edge, str | bytes)), None):
            raise InputError(f"the edge {text[:40]!r} is text, not a collection of nodes")
        edges = [edge if isinstance(edge, list | tuple) else list(edge) for edge in edges]
        given = list(dict.fromkeys(nodes))
        names = list(dict.fromkeys(itertools.chain(given, itertools.chain.from_iterable(edges))))
    except TypeError as error:
        raise InputError(f"edges must be collections of hashable nodes: {error}") from None
    names = [name.item() if isinstance(name, np.generic) else name for name in names]
    if any(name != name for name in names):
        raise InputError("a node is NaN, which equals no other")
    if not given and all(isinstance(name, Integral) for name in names):
        names.sort()
    numbers = {name: k for k, name in enumerate(names)}
    members = np.fromiter(map(numbers.__getitem__, itertools.chain.from_iterable(edges)), np.int32)
    return np.fromiter(map(len, edges), np.int64), members, tuple(names)
