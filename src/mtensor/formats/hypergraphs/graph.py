"""Read a graph's edge list, with two nodes a line, and a weight or networkx's attributes."""

import ast
import re
from typing import Any

import numpy as np

from mtensor.errors import InputError
from mtensor.formats.fields import BLANK, Fields
from mtensor.formats.hypergraphs import words
from mtensor.formats.hypergraphs.edges import Edges
from mtensor.formats.hypergraphs.roles import Roles
from mtensor.formats.options import Options
from mtensor.validation import Array

_ONLY_A_WEIGHT = re.compile(r"\{'weight': (\d[\d.]{0,30}(?:e[-+]\d\d?)?)\}")
_NUMPY_SCALAR = re.compile(r"\b(?:np|numpy)\.(?:float|u?int)\d+\(([^()]*)\)")
_LONGEST_ATTRIBUTES = 10_000


def has_attributes(rows: Fields) -> bool:
    last = rows.words[rows.ids[rows.pointers[1] - 1]]
    return rows.widths[0] > 1 and bool(re.fullmatch(r"\{(\}|.*:.*\})", last))


def has_weights(rows: Fields) -> bool:
    """Say whether a third column has decimal points, beside two that could be nodes."""
    if not (rows.is_rectangular and rows.widths[0] == 3) or BLANK in rows.ids:
        return False
    sample = rows.rows(0, 10_000)
    kinds = sample.each(words.spelling).reshape(-1, 3)
    has_points = (kinds == words.WHOLE_FLOAT) | (kinds == words.FRACTION)
    if kinds[:, 2].max() == words.NAME or has_points[:, :2].any() or not has_points[:, 2].any():
        return False
    # In a table of edge, node and weight, no edge is a node, and an edge has one weight.
    first, second, weight = (sample.column(k) for k in range(3))
    has_one_weight = len(set(zip(first, weight, strict=True))) == len(set(first)) < sample.count
    has_own_names = kinds[:, :2].max() < words.NAME or not np.isin(first, second).any()
    if has_one_weight and has_own_names:
        raise InputError(
            "it can be read in two ways: each line as two nodes and a weight, with --layout graph, "
            "or as an edge, a node and a weight, with --layout incidences (layout= in Python)"
        )
    return True


def read_bare(rows: Fields, options: Options) -> Edges:
    """Read a graph's edge list that has no header."""
    if has_attributes(rows):
        if (wrong := rows.widths != 3).any():
            cause = "expected two nodes and their attributes; names with spaces need delimiter=','"
            raise rows.row_fault(wrong, cause)
        return read(rows, [0, 1], _attribute_weights(rows, options), options)
    rows = rows.filled()
    wrong = (rows.widths != rows.widths[0]) | (rows.widths < 2) | (rows.widths > 3)
    if wrong.any():
        raise rows.row_fault(wrong, "expected two nodes, and a weight on all lines or on none")
    weights = words.weights(rows, rows.column(2)) if rows.widths[0] == 3 else None
    return read(rows, [0, 1], weights, options)


def read(rows: Fields, ends: list[int], weights: Array | None, options: Options) -> Edges:
    options.source["format"] = "graph edge list"
    pairs = np.column_stack([rows.column(k) for k in ends])
    if (blank := (pairs == BLANK).any(axis=1)).any():
        raise rows.row_fault(blank, "a field is missing: an edge needs both of its nodes")
    if any(re.match(r"\s*Directed graph", comment) for comment in rows.comments):
        options.notes.append(
            "it calls its graph directed; each line was read as an undirected edge"
        )
    return Edges(np.full(rows.count, 2), *words.nodes(rows, pairs.ravel()), weights)


def refuse_directions(rows: Fields, roles: Roles, options: Options) -> None:
    """Refuse an edge that a column calls directed, as Gephi's column Type does."""
    if options.layout is not None:
        return
    for k in roles.unused:
        is_directed = rows.each(lambda word: word.lower() == "directed", rows.column(k)) == 1
        if is_directed.any():
            cause = "this edge is directed; only undirected graphs have this tensor"
            raise rows.row_fault(is_directed, f"{cause}. --layout graph drops the directions")


def _attribute_weights(rows: Fields, options: Options) -> Array:
    key = options.weight_column or "weight"
    unused = set[str]()
    is_used = False
    distinct, places = words.in_order_of_appearance(rows.column(2))
    weights = np.empty(distinct.size)
    for k, word_id in enumerate(distinct.tolist()):
        attributes = _attributes(rows.words[word_id])
        weight = -1 if attributes is None else attributes.get(key, 1)
        if attributes is None or not (is_number(weight) and 0 <= weight < 1e308):
            shown = rows.words[word_id][:60]
            cause = f"expected attributes whose {key} is a number >= 0, not {shown!r}"
            raise rows.row_fault(places == k, cause)
        weights[k] = weight
        is_used = is_used or key in attributes
        if attributes.keys() != {key}:
            unused |= {str(n) for n, value in attributes.items() if n != key and is_number(value)}
    if options.weight_column and not is_used:
        raise InputError(f"no edge has the attribute {key!r}")
    if unused:
        names = ", ".join(sorted(unused)[:8])
        options.notes.append(f"the attributes {names} were not used; --weight-column picks one")
    return weights[places]


def is_number(value: Any) -> bool:
    return type(value) in (int, float)


def _attributes(text: str) -> dict[Any, Any] | None:
    try:
        if match := _ONLY_A_WEIGHT.fullmatch(text):
            return {"weight": float(match[1])}
        attributes = ast.literal_eval(_NUMPY_SCALAR.sub(r"\1", text[:_LONGEST_ATTRIBUTES]))
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return None
    return attributes if isinstance(attributes, dict) else None
