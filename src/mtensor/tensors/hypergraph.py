"""The adjacency and Laplacian tensors of a hypergraph are kept as its edges."""

import functools
import itertools
import math
import types
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import scipy.sparse

from mtensor.compiled import frozen
from mtensor.errors import InputError, NotStrongError
from mtensor.tensors import hypergraph_kernels as kernels
from mtensor.tensors.base import Linearization, Tensor
from mtensor.tensors.incidence import Incidence, from_matrix, numbered
from mtensor.tensors.units import NEGLIGIBLE, UNDERFLOW, InUnits, powers_in_units, relative_rounding
from mtensor.threads import split
from mtensor.validation import Array, integer, number, require_memory

# Some seconds a pass. More is refused where a few large edges are the cause.
_MOST_WORK = 5e9
# If each node of each edge takes no more than this, the cost comes from the hypergraph's size.
_USUAL_WORK = 2000
_CAP = "max_size (--max-size) leaves out the larger edges"


class EdgeTensor(Tensor):
    """This is diag(shift) + sign * B, for the adjacency tensor B of some edges."""

    storage = "hypergraph"

    def __init__(
        self,
        edges: Incidence,
        order: int,
        sign: float = 1.0,
        shift: Array | None = None,
        is_relative: bool = False,
    ) -> None:
        self.edges = edges
        self.order = order
        self.dim = edges.dim
        self._sign = sign
        self._shift = shift
        self.is_relative = is_relative

    def relative(self) -> "EdgeTensor":
        return EdgeTensor(self.edges, self.order, self._sign, self._shift, True)

    def subtensor(self, indices: Array) -> "EdgeTensor":
        edges = self.edges.within(indices)
        shift = self._shift
        if shift is not None:
            shift = shift[indices]
        return EdgeTensor(edges, self.order, self._sign, shift, self.is_relative)

    def contract(self, x: Array) -> Array:
        return self._pass(x, jacobian=False).value

    def linearize(self, x: Array) -> Linearization:
        return self._pass(x, jacobian=True)

    def in_units(self, x: Array, exponents: Array, jacobian: bool) -> InUnits:
        value, matrix, _ = self._pass(x, jacobian, exponents)
        ones = np.ones(self.dim)
        return InUnits(value, matrix, ones, ones, relative_rounding(self), NEGLIGIBLE)

    def has_cheap_passes(self) -> bool:
        return True

    def degree_in_x(self) -> int:
        return 0 if self.is_relative else self.order - 1

    def underflow(self, x: Array) -> float:
        return 0.0 if self.is_relative else super().underflow(x)

    def span(self) -> float:
        return math.inf

    def depth(self) -> Array:
        return self._depth

    @functools.cached_property
    def _depth(self) -> Array:
        """This counts the roundings of a row's costliest edge and of two compensated sums."""
        edges = self.edges
        most = np.zeros(self.dim, np.int16)
        counts = kernels.roundings(edges.sizes, self.order).astype(np.int16)
        np.maximum.at(most, edges.members, np.repeat(counts, edges.sizes))
        return most + 8

    def rounding(self, x: Array, magnitude: Array) -> Array:
        # An edge's term is a number up to 1, which may underflow, times its weight and a power.
        power = kernels.LARGEST_FACTOR if self.is_relative else x.max() ** (self.order - 1)
        return super().rounding(x, magnitude) + (UNDERFLOW * power) * self._degrees + UNDERFLOW

    def diagonal(self) -> Array:
        edges = self.edges
        loops = self._sums(np.repeat(edges.weights * (edges.sizes == 1), edges.sizes))
        return self._sign * loops + (0 if self._shift is None else self._shift)

    def majorization(self) -> Any:
        pairs = self.edges.only(self.edges.sizes == 2)
        values = np.repeat(self._sign * pairs.weights / (2.0 ** (self.order - 1) - 1), 2)
        where = pairs.members, pairs.members.reshape(-1, 2)[:, ::-1].ravel()
        matrix = scipy.sparse.csr_array((values, where), self.shape[:2])
        return matrix + scipy.sparse.diags_array(self.diagonal())

    def coupling(self, support: Array | None = None) -> Any:
        return self.edges.links()

    def check_entries(self) -> None:
        if self._sign > 0 and self.edges.sizes.max(initial=0) > 1:
            raise NotStrongError("an adjacency tensor is no M-tensor; H.laplacian(mu) is one")

    def check_nonnegative(self) -> None:
        if self._sign < 0 and self.edges.sizes.size:
            raise InputError("a Laplacian has negative entries; try smallest_eigenvalue")

    def nonzeros(self) -> Iterator[tuple[Array, Array]]:
        edges = self.edges
        order = self.order
        count = sum(int(n) * s**order for s, n in enumerate(np.bincount(edges.sizes)))
        require_memory(100 * order * count, f"listing the entries of {self}")
        shares = (
            self._signed_weights * kernels.scales(order)[edges.sizes] / math.factorial(order - 1)
        )
        entries = {(i,) * order: d for i, d in enumerate(self.diagonal()) if d}
        for e in np.flatnonzero(edges.sizes > 1):
            nodes = edges.members[edges.pointers[e] : edges.pointers[e + 1]].tolist()
            for index in itertools.product(nodes, repeat=order):
                if len(set(index)) == len(nodes):
                    entries[index] = entries.get(index, 0) + shares[e]
        indices = sorted(entries)
        yield np.array(indices, int).reshape(-1, order), np.array([entries[i] for i in indices])

    @functools.cached_property
    def _work(self) -> int:
        return int(kernels.work(self.edges.sizes, self.order).sum())

    @functools.cached_property
    def _degrees(self) -> Array:
        return self._sums(np.repeat(self.edges.weights, self.edges.sizes))

    @functools.cached_property
    def _signed_weights(self) -> Array:
        return self._sign * self.edges.weights

    def _pass(self, x: Array, jacobian: bool, exponents: Array | None = None) -> Linearization:
        """Return the value, and perhaps the Jacobian. `exponents` are as for `in_units`."""
        edges = self.edges
        weights = self._signed_weights
        degree = self.order - 1
        none = np.empty(0, np.int32)
        rows, columns, starts = edges.cliques if jacobian else (none, none, none)
        terms = np.empty(edges.members.size)
        partials = np.empty(columns.size)
        form = kernels.RELATIVE if self.is_relative else kernels.PLAIN
        scaling = (form, none) if exponents is None else (kernels.IN_UNITS, exponents)
        rest = kernels.scales(self.order), frozen(x), *scaling, terms, starts, partials

        def task(i: int, j: int) -> None:
            kernels.edge_terms(edges.pointers[i : j + 1], edges.members, weights[i:j], *rest)

        split(task, weights.size, 2 * self._work, fine=True)
        value = self._sums(terms)
        of_the_shift: Array | float
        slopes: Array | float
        if self._shift is None:
            of_the_shift = slopes = 0.0
        elif exponents is not None:
            of_the_shift = slopes = powers_in_units(self._shift, x, degree, exponents)
        elif self.is_relative:
            of_the_shift = self._shift
            slopes = self._shift / x
        else:
            of_the_shift = self._shift * x**degree
            slopes = self._shift * x ** (degree - 1)
        if not jacobian:
            return Linearization(value + of_the_shift, None)
        partials[rows[:-1]] = degree * slopes
        matrix = scipy.sparse.csr_array((partials, columns, rows), self.shape[:2])
        return Linearization(value + of_the_shift, matrix)

    def reached(self, support: Array) -> Array:
        """Return the rows outside the support that have an edge whose other nodes are inside."""
        edges = self.edges
        reached = np.zeros(self.dim, bool)
        outside = ~support[edges.members]
        reaching = (edges.counts(~support) == 1) & (edges.sizes > 1)
        reached[edges.members[outside & np.repeat(reaching, edges.sizes)]] = True
        return reached

    def _sums(self, terms: Array) -> Array:
        (pointers, incidences) = self.edges.by_node
        sums = np.empty(self.dim)

        def task(i: int, j: int) -> None:
            kernels.node_sums(pointers[i : j + 1], incidences, terms, sums[i:j])

        split(task, self.dim, 6 * terms.size, fine=True)
        return sums


class Laplacian(EdgeTensor):
    """This is diag(degrees + mu) - B. An edge of one node would add to both, and is left out."""

    storage = "laplacian"

    def __init__(self, hypergraph: "HypergraphTensor", mu: float) -> None:
        self.hypergraph = hypergraph
        self.nodes = hypergraph.nodes
        self.mu = number(mu, "mu", 0)
        super().__init__(hypergraph.edges.only(hypergraph.edges.sizes > 1), hypergraph.order, -1.0)
        self._shift = self._degrees + self.mu

    def has_no_positive_sum(self, support: Array) -> bool:
        """Decide it by definition: a row sums to mu, or more if an edge leaves the support."""
        inside = self.edges.counts(support)
        leaving = (inside > 0) & (inside < self.edges.sizes)
        return self.mu == 0 and not leaving.any()


class HypergraphTensor(EdgeTensor):
    """This is the adjacency tensor of weighted edges of any size (Banerjee, Char and Mondal).

    Its order is the size of the largest edge, and its attribute ``nodes`` has the name of each
    index. Repeated edges add their weights, a node that is repeated in an edge counts once, and an
    edge of one node is an entry on the diagonal.

    Parameters
    ----------
    edges : iterable or sparse matrix
        Collections of nodes, or a SciPy sparse incidence matrix with a row for each node and a
        column for each edge.
    weights : array_like, optional
        A nonnegative weight for each edge.
    nodes : iterable, optional
        Names to list first, such as those of isolated nodes. For a matrix, those of its rows.
    max_size : int, optional
        Leave out larger edges, and accept whatever the others cost.
    labels : dict, optional
        A text for some of the names, which rankings show.

    Examples
    --------
    >>> import mtensor
    >>> H = mtensor.HypergraphTensor([("a", "b"), ("b", "c", "d")])
    >>> H.order, H.nodes, H.apply([1, 1, 1, 1])
    (3, ('a', 'b', 'c', 'd'), array([1., 2., 1., 1.]))
    """

    labels: Mapping[Hashable, str] = types.MappingProxyType({})

    def __init__(
        self,
        edges: Any,
        weights: Any = None,
        *,
        nodes: Iterable[Hashable] = (),
        max_size: int | None = None,
        labels: Mapping[Hashable, str] | None = None,
    ) -> None:
        self.labels = {node: str(text) for node, text in (labels or {}).items()}
        if isinstance(edges, Incidence):
            self.nodes = tuple(nodes)
        elif scipy.sparse.issparse(edges):
            count = edges.shape[0]
            self.nodes = tuple(nodes) or tuple(range(count))
            if not len(self.nodes) == len(set(self.nodes)) == count:
                raise InputError(
                    f"the incidence matrix has {count} rows; each needs a name of its own"
                )
            edges = Incidence.of(*from_matrix(edges), weights, count)
        else:
            sizes, members, self.nodes = numbered(edges, nodes)
            edges = Incidence.of(sizes, members, weights, len(self.nodes))
        if not self.nodes:
            raise InputError("the hypergraph has no nodes")
        if max_size is not None:
            edges = edges.only(edges.sizes <= integer(max_size, "max_size", 1))
        super().__init__(edges, int(edges.sizes.max(initial=2)))
        if self.order > kernels.MAX_SIZE:
            raise InputError(
                f"an edge has {self.order} nodes, and the limit is {kernels.MAX_SIZE}; {_CAP}"
            )
        if max_size is None and self._work > max(_MOST_WORK, _USUAL_WORK * edges.members.size):
            self._refuse_the_cost()

    def laplacian(self, mu: float) -> Tensor:
        """Return diag(weighted degrees + mu) less this tensor, a strong M-tensor if mu > 0."""
        return Laplacian(self, mu)

    def degrees(self) -> Array:
        """Return the weight of each node's edges."""
        return self._degrees.copy()

    def _refuse_the_cost(self) -> None:
        counts = np.bincount(self.edges.sizes)
        sizes = np.arange(self.order + 1)
        costs = [counts[: r + 1] @ kernels.work(sizes[: r + 1], r) for r in sizes.tolist()]
        cap = max(2, int(np.flatnonzero(np.array(costs) <= _MOST_WORK)[-1]))
        raise InputError(
            f"an edge of {self.order} nodes sets the order for all, and a pass would take "
            f"{self._work:.0e} operations. {_CAP}: {cap} leaves out {counts[cap + 1 :].sum()} and "
            f"is quick; {self.order} accepts the cost"
        )
