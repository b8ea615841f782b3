"""Read edges as JSON lists: a list of them, an object from names to them, or under "edges"."""

from typing import Any

from mtensor.errors import InputError
from mtensor.formats.fields import Fields
from mtensor.formats.hypergraphs import evidence, records
from mtensor.formats.hypergraphs.edges import Edges
from mtensor.formats.options import LineError, Options

# So many edges are looked at for signs of a matrix or of weights.
_SAMPLE_EDGES = 2000
_EDGE_KEYS = ("edges", "hyperedges", "edge-dict")


def lists_in(content: Any) -> list[list[Any]] | None:
    if isinstance(content, dict):
        content = next((content[key] for key in _EDGE_KEYS if key in content), content)
    lists = list(content.values()) if isinstance(content, dict) else content
    if not (isinstance(lists, list) and lists and all(isinstance(edge, list) for edge in lists)):
        return None
    return None if any(isinstance(item, dict | list) for item in lists[0]) else lists


def may_be_a_matrix(content: Any) -> bool:
    if (lists := lists_in(content)) is None or any(len(row) != len(lists) for row in lists):
        return False
    return all(type(entry) in (int, float) for row in lists for entry in row)


def read(content: Any, lists: list[list[Any]], options: Options) -> Edges:
    options.source["format"] = "JSON list of edges"
    beside = content if isinstance(content, dict) and set(content) & set(_EDGE_KEYS) else {}
    if options.layout is None:
        _check(content, lists, bool(beside), options)
    edges = [
        [records.name(node, f"a node of edge {k} (counted from 0)") for node in edge]
        for k, edge in enumerate(lists)
    ]
    weights = beside.get("weights")
    if weights is not None:
        if not isinstance(weights, list) or len(weights) != len(edges):
            raise InputError(f'its "weights" must be a list of {len(edges)} numbers')
        weights = [records.weight(value, k) for k, value in enumerate(weights)]
    nodes = beside.get("nodes", [])
    if not isinstance(nodes, list):
        raise InputError('its "nodes" must be a list')
    if unused := [key for key in beside if key not in (*_EDGE_KEYS, "weights", "nodes")]:
        options.notes.append(f"its {', '.join(map(repr, unused[:8]))} were not used")
    return Edges.of_lists(edges, weights, [records.name(node, "a node") for node in nodes])


def _check(content: Any, lists: list[list[Any]], is_named: bool, options: Options) -> None:
    if isinstance(content, dict) and not is_named:
        nodes = {str(node) for edge in lists for node in edge}
        is_columns = {"edge", "node"} <= content.keys() or {"source", "target"} <= content.keys()
        if is_columns or nodes <= content.keys():
            raise InputError(
                "its lists may be columns or each node's neighbours. Write a table with to_csv, or "
                "give --layout edges (layout= in Python) if they are edges"
            )
    sample = Fields.of_lists(lists[:_SAMPLE_EDGES]).filled().nonempty()
    try:
        if sample.count:
            evidence.check_floats(sample, is_bare=False)
            evidence.check(sample, options, is_bare=False)
    except LineError as error:
        raise InputError(f"in list {error.line}, {error.cause}") from None
