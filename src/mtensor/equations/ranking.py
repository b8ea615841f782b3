"""A `Ranking` holds the scores of a hypergraph's nodes, their order, and their error bound."""

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mtensor.core.eigen import Eigenpair
from mtensor.errors import InputError
from mtensor.tensors import HypergraphTensor
from mtensor.tensors.base import UNIT_ROUNDOFF
from mtensor.validation import Array, integer, printable

_PRINTED_ROWS = 10
# Without a bound, only scores that agree to this share are taken for equal.
_UNPROVEN_TIE = 1e-9


class Component(NamedTuple):
    """`pair` is None where there is at most one edge, so that all nodes are alike."""

    indices: Array
    scores: Array
    pair: Eigenpair | None

    @property
    def error_bound(self) -> float:
        return UNIT_ROUNDOFF if self.pair is None else self.pair.error_bound

    def ranked(self) -> tuple[Array, Array]:
        """Return the places of its nodes, best first, and their ranks: 1, 2, 2, 4 if two tie.

        A rank goes to the best node that is left, and to all that the bound cannot part from it.
        """
        order = np.argsort(-self.scores, kind="stable")
        bound = self.error_bound
        scores = self.scores[order]
        bound = bound if bound < math.inf else _UNPROVEN_TIE
        # The true score of x lies between x / (1 + bound) and x / (1 - bound).
        first_worse = np.searchsorted(
            -scores * (1 + bound), -scores * (1 - bound), "right"
        ).tolist()
        ranks = np.zeros(order.size, int)
        leader = 0
        while leader < order.size:
            ranks[leader] = leader + 1
            leader = first_worse[leader]
        return order, np.maximum.accumulate(ranks)


class Ranking(dict[Hashable, float]):
    """`centrality` returns this dict from each node's name to its score.

    Scores compare within a component only, so use `top` and do not sort the dict yourself.

    Attributes
    ----------
    components : list
        The names in each component. The largest component and the best node come first.
    error_bound : float
        A proven bound on the relative error of every score. Two nodes share a rank only if it
        cannot tell their scores apart.

    Examples
    --------
    >>> import mtensor
    >>> mtensor.centrality([("a", "b"), ("b", "c"), ("y", "z")]).components
    [['b', 'a', 'c'], ['y', 'z']]
    """

    error_bound = math.inf
    # These stay empty in one that is made as a dict is, which some tools do to copy it.
    _nodes: Sequence[Hashable] = ()
    _parts: Sequence[Component] = ()
    _labels: dict[Hashable, str]
    _degrees: Array

    @property
    def components(self) -> list[list[Hashable]]:
        indices = (part.indices[part.ranked()[0]].tolist() for part in self._parts)
        return [[self._nodes[i] for i in part] for part in indices]

    def top(self, count: int = 10) -> list[tuple[Hashable, float]]:
        """Return the names and scores of the best nodes of the largest component."""
        return [(row["node"], row["score"]) for row in self._rows_of(0, integer(count, "count", 0))]

    def to_frame(self) -> Any:
        """Return a pandas data frame of node, label, component, rank, score and degree.

        The best nodes come first.
        """
        try:
            import pandas
        except ImportError:
            raise InputError("to_frame needs pandas: pip install pandas") from None
        columns = ["node", "label", "component", "rank", "score", "degree"]
        return pandas.DataFrame(list(rows(self)), columns=columns)

    def __repr__(self) -> str:
        return "\n".join(table(self, _PRINTED_ROWS)) if self._parts else super().__repr__()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))  # IPython would print any dict as one

    def _rows_of(self, k: int, most: int | None = None) -> Iterator[dict[str, Any]]:
        part = self._parts[k]
        order, ranks = part.ranked()
        for place, rank in zip(order[:most].tolist(), ranks.tolist(), strict=False):
            node = self._nodes[part.indices[place]]
            yield {
                "component": k + 1,
                "rank": rank,
                "node": node,
                "score": float(part.scores[place]),
                "degree": float(self._degrees[part.indices[place]]),
                "label": self._labels.get(node, str(node)),
            }


def ranked(hypergraph: HypergraphTensor, parts: list[Component]) -> Ranking:
    scores = np.empty(hypergraph.dim)
    for part in parts:
        scores[part.indices] = part.scores
    ranking = Ranking(zip(hypergraph.nodes, scores.tolist(), strict=True))
    ranking._nodes = hypergraph.nodes
    ranking._labels = dict(hypergraph.labels)
    ranking._degrees = hypergraph.degrees()
    ranking._parts = parts
    ranking.error_bound = max(part.error_bound for part in parts)
    return ranking


def rows(ranking: Ranking, most: int | None = None) -> Iterator[dict[str, Any]]:
    """Yield a row for each node, or for the first `most`, by component and then by rank."""
    for k, part in enumerate(ranking._parts):
        if most is not None and most <= 0:
            return
        yield from ranking._rows_of(k, most)
        if most is not None:
            most -= part.indices.size


def table(ranking: Ranking, most: int) -> list[str]:
    """Return a line on the largest component, and the first rows."""
    first = ranking._parts[0]
    count = len(ranking._parts)
    summary = "One component" if count == 1 else f"The largest of {count} components"
    summary += f": {first.indices.size} nodes"
    if first.pair is not None:
        summary += f", spectral radius {first.pair.value:.12g}"
    if first.error_bound < math.inf:
        summary += f"; scores within {first.error_bound:.0e}, relative."
    else:
        summary += "; the scores have no error bound."
    lines = ["component  rank         score    degree  node"]
    for row in rows(ranking, most):
        numbers = f"{row['rank']:>4}  {row['score']:>12.6g}  {row['degree']:>8.6g}"
        name = str(row["node"])
        if row["label"] != name:
            name = f"{row['label']} ({name})"
        lines.append(f"{row['component']:>9}  {numbers}  {printable(name)}")
    if count == 1:
        lines = [line[len("component  ") :] for line in lines]
    if len(ranking) > most:
        lines.append(f"... and {len(ranking) - most} more nodes")
    return [summary, *lines]
