"""Read an incidence matrix. Nothing in it says which way it lies, so the layout must."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import scipy.sparse

from mtensor.formats.fields import BLANK, Fields
from mtensor.formats.hypergraphs import words
from mtensor.formats.hypergraphs.edges import Edges
from mtensor.formats.options import LineError, Options
from mtensor.tensors.incidence import from_matrix
from mtensor.validation import Array

LAYOUTS = ("node-by-edge", "edge-by-node")
_OTHER = 2


def read_array(array: Any, options: Options) -> Edges:
    """Nodes are numbered from 1, as in MATLAB and Matrix Market."""
    options.source["format"] = "incidence matrix"
    matrix = array if options.layout == LAYOUTS[0] else array.T
    return Edges(*from_matrix(matrix), range(1, matrix.shape[0] + 1))


def looks_like_one(rows: Fields) -> bool:
    """Say whether all is 0 or 1, but for a row and a column of labels."""
    body = rows.rows(1, 1000)
    if body.count < 2 or not body.is_rectangular or body.widths[0] < 3:
        return False
    is_headed = rows.rows(0, 1).each(words.spelling).max() == words.NAME
    if not is_headed and rows.rows(0, 1).each(_entry).max() == _OTHER and body.count < 4:
        return False  # so few edges may have the nodes 0 and 1 by chance
    entries = body.each(_entry).reshape(body.count, -1)[:, 1:]
    return bool(entries.max() == 1 and (body.ids != BLANK).all() and entries.min() == 0)


def is_labelled_square(rows: Fields) -> bool:
    """Say whether numbers stand under names that are also those of the rows."""
    header = rows.rows(0, 1).filled().ids
    body = rows.rows(1)
    if body.count < 2 or not body.is_rectangular or body.widths[0] != body.count + 1:
        return False
    is_numbers = body.each(words.spelling).reshape(body.count, -1)[:, 1:].max() < words.NAME
    is_named = words.spelling(rows.words[header[-1]]) == words.NAME
    return bool(is_numbers and is_named and set(header[-body.count :]) == set(body.column(0)))


def read_text(rows: Fields, options: Options) -> Edges:
    """Read a matrix with or without a header and row labels, which name the nodes."""
    while rows.count > 1 and rows.filled().widths[0] == 1 and rows.widths[-1] > 2:
        options.skipped.append(f"the title {rows.as_line(0).text[:40]!r}")
        rows = rows.rows(1)
    first = rows.rows(0, 1)
    is_short = first.widths[0] < rows.widths[-1]
    has_header = rows.count > 1 and (
        is_short or not first.ids[0] or first.each(_entry)[1:].max(initial=0) == _OTHER
    )
    body = rows.rows(1) if has_header else rows
    if not body.is_rectangular:
        raise body.row_fault(body.widths != body.widths[0], "this row is not as long as the first")
    entries = body.each(_entry).reshape(body.count, -1)
    has_labels = entries[:, 0].max() == _OTHER or (has_header and (is_short or not first.ids[0]))
    if has_labels:
        entries[:, 0] = 0
    if (wrong := entries.ravel() == _OTHER).any():
        raise body.fault(wrong, "{} is neither 0 nor 1, as the entries of an incidence matrix are")
    if has_labels:
        entries = entries[:, 1:]
    edges = read_array(scipy.sparse.csr_array(entries), options)
    if options.layout == LAYOUTS[0] and has_labels:
        return _named(edges, body, body.column(0))
    if options.layout == LAYOUTS[1] and has_header:
        return _named(edges, first, first.ids[-entries.shape[1] :])
    return edges


def _entry(word: str) -> int:
    if word.lower() in ("", "false", "true"):
        return int(word.lower() == "true")
    if words.spelling(word) > words.WHOLE_FLOAT:
        return _OTHER
    value = float(word.replace(",", "."))
    return int(value) if value in (0, 1) else _OTHER


def _named(edges: Edges, rows: Fields, ids: Array) -> Edges:
    places, names = words.nodes(rows, ids)
    if len(names) != len(edges.nodes) or BLANK in ids:
        raise LineError(int(rows.lines[0]), "each node needs a label of its own")
    nodes: list[Hashable] = names
    return edges._replace(members=places[edges.members].astype(np.int32), nodes=nodes)
