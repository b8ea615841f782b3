"""Hold the edges that a reader of a hypergraph has found, and build the tensor from them."""

import itertools
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mtensor.formats.options import Options
from mtensor.tensors import HypergraphTensor
from mtensor.tensors.incidence import Incidence, numbered
from mtensor.validation import Array


class Edges(NamedTuple):
    """Edge e has sizes[e] of the `members`, which are places in `nodes`."""

    sizes: Array
    members: Array
    nodes: Sequence[Hashable]
    weights: Array | Sequence[float] | None = None
    labels: Mapping[Hashable, str] | None = None

    @classmethod
    def of_lists(cls, edges: Any, weights: Any = None, nodes: Iterable[Hashable] = ()) -> "Edges":
        """Number the nodes of lists. `nodes` come first, but whole numbers are sorted."""
        names = list(dict.fromkeys(itertools.chain(nodes, itertools.chain.from_iterable(edges))))
        if all(isinstance(name, int) for name in names):
            names.sort()
        return cls(*numbered(edges, names), weights)

    @classmethod
    def of_hypergraph(cls, hypergraph: HypergraphTensor) -> "Edges":
        edges = hypergraph.edges
        return cls(edges.sizes, edges.members, hypergraph.nodes, edges.weights, hypergraph.labels)

    def as_lists(self) -> list[list[Hashable]]:
        members = [self.nodes[k] for k in self.members.tolist()]
        return [members[i:j] for i, j in itertools.pairwise([0, *self.sizes.cumsum().tolist()])]


def build(parsed: Edges, options: Options) -> HypergraphTensor:
    edges = Incidence.of(parsed.sizes, parsed.members, parsed.weights, len(parsed.nodes))
    if left_out := parsed.sizes.size - edges.sizes.size:
        options.skipped.append(f"{left_out} edges that are empty or weigh 0")
    if options.simple:
        edges = _simple(edges)
    cap = options.max_size
    if cap and (count := np.count_nonzero(edges.sizes > cap)):
        options.notes.append(f"{count} edges of over {cap} nodes were left out")
    return HypergraphTensor(edges, nodes=parsed.nodes, labels=parsed.labels, max_size=cap)


def _simple(edges: Incidence) -> Incidence:
    """Keep the first of equal edges with two or more nodes, and give it the weight 1."""
    firsts: dict[bytes, int] = {}
    for e, (i, j) in enumerate(itertools.pairwise(edges.pointers.tolist())):
        firsts.setdefault(edges.members[i:j].tobytes(), e)
    kept = np.zeros(edges.sizes.size, bool)
    kept[list(firsts.values())] = True
    edges = edges.only(kept & (edges.sizes > 1))
    return Incidence(edges.pointers, edges.members, np.ones(edges.sizes.size), edges.dim)
