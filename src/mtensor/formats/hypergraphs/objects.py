"""Take edges from a networkx graph or a data frame, without importing their packages."""

import warnings
from numbers import Real
from typing import Any

from mtensor.errors import InputError
from mtensor.formats.hypergraphs import roles
from mtensor.formats.options import Options
from mtensor.tensors import HypergraphTensor


def from_networkx(graph: Any) -> HypergraphTensor:
    """Convert an undirected graph. Parallel edges add their weights."""
    if graph.is_directed():
        raise InputError("the graph is directed; its to_undirected() has this tensor")
    edges = []
    weights = []
    for first, second, weight in graph.edges(data="weight", default=1.0):
        if not isinstance(weight, Real):
            raise InputError(f"the weight {weight!r} of the edge {(first, second)!r} is no number")
        edges.append((first, second))
        weights.append(float(weight))
    labels = {node: text for node, text in graph.nodes(data="label") if isinstance(text, str)}
    return HypergraphTensor(edges, weights, nodes=graph.nodes, labels=labels)


def from_frame(frame: Any) -> HypergraphTensor:
    """Convert a frame with the columns edge and node, or source and target, and any weight."""
    columns = list(frame.columns)
    if (layout := roles.named([str(column) for column in columns], Options())) is None:
        raise InputError(
            f"the data frame has the columns {columns[:8]}; it needs edge and node, or source and "
            "target, and may have weight. Rename them with rename(columns=...)"
        )
    if unused := [columns[k] for k in layout.unused if frame.iloc[:, k].dtype.kind in "fiu"]:
        warnings.warn(
            f"the columns {unused} were not used; weights must be called weight", stacklevel=4
        )

    def column(k: int) -> list[Any]:
        if (gaps := frame.iloc[:, k].isna()).any():
            raise InputError(f"the column {columns[k]!r} has no value in row {gaps.idxmax()!r}")
        return frame.iloc[:, k].tolist()

    members = [column(k) for k in layout.members]
    weights = None if layout.weight is None else column(layout.weight)
    if layout.edge is None:
        return HypergraphTensor(list(zip(*members, strict=True)), weights)
    edges: dict[Any, list[Any]] = {}
    edge_weights: dict[Any, Any] = {}
    for row, (edge, node) in enumerate(zip(column(layout.edge), members[0], strict=True)):
        edges.setdefault(edge, []).extend(node if isinstance(node, list | set) else [node])
        if weights is not None and edge_weights.setdefault(edge, weights[row]) != weights[row]:
            raise InputError(f"the edge {edge!r} has two different weights")
    return HypergraphTensor(edges, list(edge_weights.values()) or None)
