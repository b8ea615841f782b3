"""Score a hypergraph's nodes by the Perron vector of each component."""

import dataclasses
import math
import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse

from mtensor.core.eigen import Eigenpair
from mtensor.core.loop import warn_unless_converged
from mtensor.core.system import TINY
from mtensor.equations.common import Rule, checked_clock, checked_rule
from mtensor.equations.ranking import Component, Ranking, ranked
from mtensor.equations.spectral import eigenpair, groups, strong_components
from mtensor.errors import ConvergenceWarning, InputError
from mtensor.formats import load_hypergraph
from mtensor.formats.hypergraphs import objects
from mtensor.tensors import HypergraphTensor, as_tensor, packages_of
from mtensor.tensors.hypergraph import EdgeTensor
from mtensor.tensors.incidence import Incidence

# Scores are vouched for if six digits are proven, or half of those that `tol` asks for.
_VOUCHED = 1e-6


def centrality(
    H: Any,
    tol: float = 1e-12,
    *,
    max_iter: int = 1000,
    time_limit: float | None = None,
    progress: bool = False,
) -> Ranking:
    """Rank the nodes of a hypergraph by H-eigenvector centrality.

    Each component is a hypergraph of its own, of the order of its own largest edge, and its scores
    sum to 1. So scores compare within a component only, and an isolated node has the score 1.

    Parameters
    ----------
    H : hypergraph
        A list of edges, the path of a file, a `HypergraphTensor`, an XGI hypergraph, a networkx
        graph, or a pandas data frame with the columns edge and node, and perhaps weight.
    tol, max_iter, time_limit, progress
        As for `spectral_radius`.

    Returns
    -------
    Ranking
        A dict from each node's name to its score. A `ConvergenceWarning` says when the scores are
        not proven to six digits.

    Examples
    --------
    >>> import mtensor
    >>> ranking = mtensor.centrality([(1, 2), (2, 3, 4)])
    >>> [(node, round(score, 4)) for node, score in ranking.top(2)]
    [(2, 0.3014), (1, 0.2446)]
    """
    rule = checked_rule(tol, max_iter, None, clock=checked_clock(time_limit, progress))
    hypergraph = _as_hypergraph(H)
    parts = list(components(hypergraph, rule))
    for component in parts:
        if component.pair:
            warn_unless_converged(component.pair)
        if doubt := doubt_about(component, tol):
            warnings.warn(doubt, ConvergenceWarning, stacklevel=2)
    return ranked(hypergraph, parts)


def _as_hypergraph(H: Any) -> HypergraphTensor:
    if isinstance(H, str | os.PathLike):
        return load_hypergraph(H)
    if isinstance(H, list | tuple | set | dict):
        return HypergraphTensor(H)
    if "networkx" in packages_of(H):
        return objects.from_networkx(H) if hasattr(H, "is_directed") else HypergraphTensor(H)
    if "pandas" in packages_of(H) and hasattr(H, "columns"):
        return objects.from_frame(H)
    if scipy.sparse.issparse(H):
        raise InputError(
            "a sparse matrix may mean several things. For an incidence matrix, with a row for each "
            "node, pass HypergraphTensor(matrix); for an adjacency matrix, try spectral_radius"
        )
    tensor = as_tensor(H)
    if not isinstance(tensor, HypergraphTensor):
        raise InputError(f"centrality needs a hypergraph, not {tensor}; try spectral_radius")
    return tensor


def doubt_about(component: Component, tol: float) -> str:
    """Return a warning if the radius is known but the scores are not, and else nothing."""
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
    """Yield the components with their scores, the largest first."""
    labels = strong_components(H.coupling())
    firsts = H.edges.members[H.edges.pointers[:-1]]
    counts = np.bincount(labels[firsts], minlength=labels.max() + 1)
    every = groups(labels, np.ones(counts.size, bool))
    for indices in sorted(every, key=lambda nodes: (-nodes.size, nodes[0])):
        if indices.size == 1 or counts[labels[indices[0]]] == 1:
            yield Component(indices, np.full(indices.size, 1 / indices.size), None)
            continue
        pair = _perron_pair(H.edges.within(indices), rule)
        yield Component(indices, pair.x, pair)


def _perron_pair(edges: Incidence, rule: Rule) -> Eigenpair:
    """Return it for weights that are centred on 1 by a power of two, and so have no unit."""
    exponent = (math.frexp(edges.weights.min())[1] + math.frexp(edges.weights.max())[1]) // 2 - 1
    edges = dataclasses.replace(edges, weights=np.ldexp(edges.weights, -exponent))
    pair = eigenpair(EdgeTensor(edges, int(edges.sizes.max())), -1, rule)
    with np.errstate(all="ignore"):
        value, lower, upper = np.ldexp([pair.value, pair.lower, pair.upper], exponent).tolist()
    # Only a result outside the normal range is rounded.
    lower = min(max(lower - TINY, 0.0), sys.float_info.max)
    upper = upper + TINY
    return dataclasses.replace(pair, value=value, lower=lower, upper=upper)
