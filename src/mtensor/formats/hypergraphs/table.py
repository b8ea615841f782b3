"""Read a table with a row for each node of each edge, or with an edge's nodes in one cell."""

import re

import numpy as np

from mtensor.formats.columns import split
from mtensor.formats.fields import BLANK, Fields
from mtensor.formats.hypergraphs import edge_list, words
from mtensor.formats.hypergraphs.edges import Edges
from mtensor.formats.missing import WRITTEN_BY_PROGRAMS
from mtensor.formats.options import LineError, Options
from mtensor.validation import Array

_LIST = re.compile(r"(?:frozenset\(|c)?[\[({](.*?)[\])}]+", re.S)


def read(rows: Fields, edge: int, node: int, weights: Array | None, options: Options) -> Edges:
    edge_ids = rows.column(edge)
    node_ids = rows.column(node)
    if (blank := (edge_ids == BLANK) | (node_ids == BLANK)).any():
        raise rows.row_fault(blank, "a field is missing: a row needs its edge and its node")
    distinct, edges = words.in_order_of_appearance(edge_ids)
    if distinct.size == rows.count and (lists := _cells_as_lists(rows, node_ids)):
        return _read_lists(lists, weights, options)
    options.source["format"] = "table of edge and node"
    _refuse_missing_values(rows, node_ids)
    order = np.argsort(edges, kind="stable")
    sizes = np.bincount(edges)
    if weights is not None:
        firsts = weights[order[sizes.cumsum() - sizes]]
        if (differs := weights != firsts[edges]).any():
            name = rows.words[edge_ids[differs.argmax()]][:40]
            raise rows.row_fault(differs, f"the edge {name!r} has two different weights")
        weights = firsts
    return Edges(sizes, *words.nodes(rows, node_ids[order]), weights)


def read_printed_lists(rows: Fields, options: Options) -> Edges | None:
    """Read a column of quoted lists, as pandas saves tuples, or return None."""
    if rows.count < 2 or rows.widths.max() > 2:
        return None
    if not _LIST.fullmatch(rows.row(0)[-1]):
        rows = rows.rows(1)
    last = rows.pointers[1:] - 1
    is_list = rows.each(lambda word: bool(_LIST.fullmatch(word)), rows.ids[last[:1]]).all()
    if not is_list or not rows.quoted[last].all():
        return None
    lists = _cells_as_lists(rows, rows.ids[last])
    if not lists:
        return None
    labels = rows.column(0).tolist()
    if rows.widths[0] == 2 and [rows.words[k] for k in labels] != list(map(str, range(rows.count))):
        return None
    return _read_lists(lists, None, options)


def _read_lists(lists: Fields, weights: Array | None, options: Options) -> Edges:
    edges = edge_list.read(lists, options, weights, has_header=True)
    options.source["format"] = "table with an edge in a cell"
    return edges


def _refuse_missing_values(rows: Fields, node_ids: Array) -> None:
    """NA may be a name among names, but among numbers it is R's word for a gap."""
    distinct = np.flatnonzero(np.bincount(node_ids))
    worded = distinct[rows.each(words.spelling, distinct) == words.NAME]
    if worded.size == 1 and distinct.size > 1 and rows.words[worded[0]] in WRITTEN_BY_PROGRAMS:
        raise rows.row_fault(node_ids == worded[0], "a field is missing: the node is not a number")


def _cells_as_lists(rows: Fields, ids: Array) -> Fields | None:
    """Split each cell into nodes, if they stand as Python prints them or with a delimiter."""
    cells = [rows.words[k] for k in ids.tolist()]
    cells = [match[1] if (match := _LIST.fullmatch(cell)) else cell for cell in cells]
    whole = "".join(cells)
    marks = [mark for mark in ";|, " if mark in whole]
    if not marks:
        return None
    lists = []
    for line, cell in zip(rows.lines.tolist(), cells, strict=True):
        cell = re.sub(r"np\.(?:u?int\d+|str_)\(([^()]*)\)", r"\1", cell)
        # Python quotes with ' unless the text has one.
        parts = split(re.sub(r"(?<![^\s,])'([^'\"]*)'(?![^\s,])", r'"\1"', cell), marks[0])
        if "\n" in cell or "..." in parts:
            raise LineError(line, "the list of nodes in this cell is broken or cut short")
        lists.append([part for part in parts if part])
    return Fields.of_lists(lists, rows.lines)
