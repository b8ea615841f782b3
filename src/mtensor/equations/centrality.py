"""`centrality`: the Perron vector of each component of a hypergraph."""

import dataclasses
import math
import sys
import warnings
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np

from mtensor.core.eigen import Eigenpair
from mtensor.core.loop import warn_unless_converged
from mtensor.core.system import TINY
from mtensor.equations.common import Rule, checked_rule
from mtensor.equations.spectral import eigenpair, groups, strong_components
from mtensor.errors import ConvergenceWarning, InputError
from mtensor.tensors import HypergraphTensor, as_tensor
from mtensor.tensors.hypergraph import EdgeTensor
from mtensor.tensors.incidence import Incidence
from mtensor.validation import Array

# Scores are vouched for if six digits are proven, or half of those that `tol` asks for.
_VOUCHED = 1e-6


class Component(NamedTuple):
    """`pair` is None where there is at most one edge, so that all nodes are alike."""

    indices: Array
    scores: Array
    pair: Eigenpair | None


def centrality(H: Any, tol: float = 1e-12, *, max_iter: int = 1000) -> dict[Hashable, float]:
    """H-eigenvector centrality: a score for each node's name.

    H: a `HypergraphTensor`, an XGI hypergraph, or a list of edges.

    Each component is a hypergraph of its own, of the order of its own largest edge, and its scores
    sum to 1. So scores compare within a component only, and an isolated node has the score 1.
    A `ConvergenceWarning` says when the scores are not proven to six digits.

    >>> {node: round(score, 4) for node, score in centrality([(1, 2), (2, 3, 4)]).items()}
    {1: 0.2446, 2: 0.3014, 3: 0.227, 4: 0.227}
    """
    hypergraph = HypergraphTensor(H) if isinstance(H, list | tuple | set | dict) else as_tensor(H)
    if not isinstance(hypergraph, HypergraphTensor):
        raise InputError(f"centrality needs a hypergraph, not {hypergraph}; try spectral_radius")
    scores = np.empty(hypergraph.dim)
    for component in components(hypergraph, checked_rule(tol, max_iter, None)):
        scores[component.indices] = component.scores
        if component.pair:
            warn_unless_converged(component.pair)
        if doubt := doubt_about(component, tol):
            warnings.warn(doubt, ConvergenceWarning, stacklevel=2)
    return dict(zip(hypergraph.nodes, scores.tolist(), strict=True))


def doubt_about(component: Component, tol: float) -> str:
    """What to tell the user if the radius is known but the scores are not; else nothing."""
    pair = component.pair
    if pair is None or not pair.converged or pair.error_bound <= max(_VOUCHED, math.sqrt(tol)):
        return ""
    bound = pair.error_bound
    known = (
        f"are known only to a relative {bound:.0e}" if bound < math.inf else "have no error bound"
    )
    return (
        f"The scores in a component of {component.indices.size} nodes {known}. That happens when "
        "two parts of nearly the same strength are only weakly linked, so that the least change "
        "moves the scores between them, or when some scores are too small for float64."
    )


def components(H: HypergraphTensor, rule: Rule) -> Iterator[Component]:
    """The largest first."""
    labels = strong_components(H.coupling())
    firsts = H.edges.members[H.edges.pointers[:-1]]
    counts = np.bincount(labels[firsts], minlength=labels.max() + 1)
    for indices in sorted(groups(labels, counts >= 0), key=lambda found: (-found.size, found[0])):
        if indices.size == 1 or counts[labels[indices[0]]] == 1:
            yield Component(indices, np.full(indices.size, 1 / indices.size), None)
            continue
        pair = _perron_pair(H.edges.within(indices), rule)
        yield Component(indices, pair.x, pair)


def _perron_pair(edges: Incidence, rule: Rule) -> Eigenpair:
    """The weights are centred on 1 by a power of two, so that their unit does not matter."""
    exponent = (math.frexp(edges.weights.min())[1] + math.frexp(edges.weights.max())[1]) // 2 - 1
    edges = dataclasses.replace(edges, weights=np.ldexp(edges.weights, -exponent))
    pair = eigenpair(EdgeTensor(edges, int(edges.sizes.max())), -1, rule)
    with np.errstate(all="ignore"):
        value, lower, upper = np.ldexp([pair.value, pair.lower, pair.upper], exponent).tolist()
    # Only a result outside the normal range is rounded.
    lower, upper = min(max(lower - TINY, 0.0), sys.float_info.max), upper + TINY
    return dataclasses.replace(pair, value=value, lower=lower, upper=upper)
