"""Read the Hypergraph Interchange Format."""

from collections.abc import Hashable
from typing import Any

from mtensor.errors import InputError
from mtensor.formats.hypergraphs import records
from mtensor.formats.hypergraphs.edges import Edges
from mtensor.formats.options import Options


def read(content: dict[str, Any], options: Options) -> Edges:
    options.source["format"] = "HIF"
    incidences = records.listed(content, "incidences")
    edges = records.listed(content, "edges")
    nodes = records.listed(content, "nodes")
    kind = content.get("network-type")
    if kind == "directed" or (kind is None and any("direction" in r for r in incidences)):
        raise InputError(records.DIRECTED)
    if kind not in (None, "undirected", "asc"):
        raise InputError(f"its network-type {str(kind)[:40]!r} is not undirected, directed or asc")
    if kind == "asc":
        options.notes.append("the simplices that it lists are the edges; no faces were added")
    records.note_unused_weights(incidences, "incidences", options)
    records.note_unused_weights(nodes, "nodes", options)
    members: dict[Hashable, list[Hashable]] = {}
    incident = _names(incidences, "incidences", "node")
    for edge, node in zip(_names(incidences, "incidences", "edge"), incident, strict=True):
        members.setdefault(edge, []).append(node)
    weights = _weights(edges, options)
    listed = _names(nodes, "nodes", "node")
    edge_weights = [weights.get(edge, 1.0) for edge in members]
    parsed = Edges.of_lists(list(members.values()), edge_weights, listed + incident)
    return parsed._replace(labels=records.labels(listed, nodes))


def _names(entries: list[dict[str, Any]], part: str, key: str) -> list[Hashable]:
    names: list[Any] = [record.get(key) for record in entries]
    for k, name in enumerate(names):
        if type(name) not in (str, int):
            names[k] = records.name(name, f"the {key} of {part}[{k}]")
    return names


def _weights(edges: list[dict[str, Any]], options: Options) -> dict[Hashable, float]:
    """An edge may have several records, of which only some give its weight."""
    key = records.weight_key(edges, options)
    weights = dict[Hashable, float]()
    for edge, record in zip(_names(edges, "edges", "edge"), edges, strict=True):
        if (value := records.attribute(record, key)) is not None:
            weight = records.weight(value, edge)
            if weights.setdefault(edge, weight) != weight:
                raise InputError(f"the edge {edge!r} has two different weights")
    return weights
