"""Read one edge a line, as plain text or as the ragged table that pandas, R and MATLAB pad."""

import numpy as np

from mtensor.errors import InputError
from mtensor.formats.fields import BLANK, Fields
from mtensor.formats.hypergraphs import evidence, words
from mtensor.formats.hypergraphs.edges import Edges
from mtensor.formats.missing import WRITTEN_BY_PROGRAMS
from mtensor.formats.options import Options
from mtensor.validation import Array

TWO_READINGS = (
    "it can be read in two ways: each line as an edge of two nodes, with --layout edges, "
    "or as an edge and one of its nodes, with --layout incidences (layout= in Python)"
)


def read(
    rows: Fields, options: Options, weights: Array | None = None, has_header: bool = False
) -> Edges:
    """Read an edge from each of `rows`, which hold nothing but nodes and padding."""
    options.source["format"] = "one edge a line"
    if has_header or options.layout is None:
        rows = _without_padding(rows, options)
    if options.layout is None:
        if not has_header:
            evidence.check_corner(rows)
        evidence.check_floats(rows, is_bare=not has_header)
        evidence.check(rows.filled().nonempty(), options, is_bare=not has_header)
    rows = rows.filled()
    if (broken := rows.each(lambda word: "\n" in word) == 1).any():
        raise rows.fault(broken, "{} runs over several lines; a quote may be missing")
    return Edges(rows.widths, *words.nodes(rows, rows.ids), weights)


def refuse_bare_pairs(edges: Edges, options: Options) -> None:
    if options.layout is None and (edges.sizes == 2).all():
        raise InputError(TWO_READINGS)


def _without_padding(rows: Fields, options: Options) -> Fields:
    """Blank out a word that only ever fills up the rows of a rectangular table."""
    if not rows.is_rectangular or rows.widths[0] < 2:
        return rows
    table = rows.ids.reshape(rows.count, -1)
    quoted = rows.quoted.reshape(rows.count, -1)
    for word_id in np.unique(table[:, -1]).tolist():
        word = rows.words[word_id]
        if word not in (*WRITTEN_BY_PROGRAMS, "0", "-1"):
            continue
        fills = (table == word_id) & (~quoted | (word not in WRITTEN_BY_PROGRAMS) | quoted.all())
        is_trailing = not (fills[:, :-1] & ~fills[:, 1:]).any() and not fills[:, 0].any()
        # 0 is a node unless it is repeated, and a number fills no column to the top.
        if word not in WRITTEN_BY_PROGRAMS:
            is_trailing &= not fills[:, -1].all() and (word == "-1" or fills[:, -2].any())
        if is_trailing and fills.any():
            options.skipped.append(f"the padding {word}")
            return rows.with_ids(np.where(fills.ravel(), BLANK, rows.ids))
    return rows
