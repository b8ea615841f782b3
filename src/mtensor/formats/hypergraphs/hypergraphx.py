"""Read hypergraphx's JSON, a list with a record for the whole, each node and each edge."""

from typing import Any

from mtensor.errors import InputError
from mtensor.formats.hypergraphs import records
from mtensor.formats.hypergraphs.edges import Edges
from mtensor.formats.options import Options


def is_recognised(content: Any) -> bool:
    if not (isinstance(content, list) and all(isinstance(record, dict) for record in content)):
        return False
    return any("hypergraph_type" in record or "interaction" in record for record in content)


def read(content: list[dict[str, Any]], options: Options) -> Edges:
    options.source["format"] = "hypergraphx JSON"
    kind = next((r["hypergraph_type"] for r in content if "hypergraph_type" in r), "Hypergraph")
    if kind == "DirectedHypergraph":
        raise InputError(records.DIRECTED)
    if kind != "Hypergraph":
        raise InputError(f"it holds a {str(kind)[:40]}; aggregate it into a Hypergraph first")
    nodes = [record for record in content if record.get("type") == "node"]
    edges = [record for record in content if record.get("type") == "edge"]
    names = [records.name(record.get("idx"), "a node's idx") for record in nodes]
    records.note_unused_weights(nodes, "nodes", options)
    key = records.weight_key(edges, options)
    members = []
    weights = []
    for k, record in enumerate(edges):
        if not isinstance(record.get("interaction"), list):
            raise InputError(f"edge {k} (counted from 0) has no list as its interaction")
        members.append(
            [records.name(node, f"a node of edge {k}") for node in record["interaction"]]
        )
        weights.append(records.weight(records.attribute(record, key), k))
    return Edges.of_lists(members, weights, names)._replace(labels=records.labels(names, nodes))
