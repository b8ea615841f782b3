"""Read hMETIS, which has a line "edges nodes [code]" and then one edge a line, counted from 1.

With the code 1 or 11 each edge starts with its weight. With 10 or 11 a line for each node's weight
follows the edges.
"""

from pathlib import Path

import numpy as np

from mtensor.errors import InputError
from mtensor.formats.fields import Fields
from mtensor.formats.hypergraphs import words
from mtensor.formats.hypergraphs.edges import Edges
from mtensor.formats.options import LineError, Options
from mtensor.validation import require_memory

_CODES = (0, 1, 10, 11)
# A first edge has the numbers of the lines and of the nodes by chance only in a shorter list.
_BEYOND_CHANCE = 20


def _counts(rows: Fields) -> tuple[int, int, int] | None:
    first = rows.row(0)
    if len(first) not in (2, 3) or any(words.spelling(word) != words.WHOLE for word in first):
        return None
    edges, nodes, code = (*map(int, first), 0)[:3]
    return (edges, nodes, code) if min(edges, nodes) >= 0 and code in _CODES else None


def is_recognised(path: Path, rows: Fields) -> bool:
    """Recognise a file by its name, or by a first line that the rest bears out.

    A match that may be chance is refused.
    """
    if ".hgr" in map(str.lower, path.suffixes):
        return True
    if (counts := _counts(rows)) is None or rows.count - 1 != _lines(counts):
        return False
    try:
        parsed = read(rows, Options())
    except InputError:
        return False
    edges, nodes, code = counts
    is_full = parsed.members.max(initial=-1) + 1 == nodes
    if not is_full and parsed.members.size == 2 * nodes:
        raise InputError("it looks like a METIS graph; write its edges, two nodes a line, instead")
    if code >= 10 or edges >= _BEYOND_CHANCE or (is_full and edges > nodes):
        return True
    raise InputError(
        "it can be read in two ways: with line 1 as the counts of an hMETIS file, with --layout "
        "hmetis, or as an edge, with --layout edges (layout= in Python)"
    )


def _lines(counts: tuple[int, int, int]) -> int:
    edges, nodes, code = counts
    return edges + nodes if code >= 10 else edges


def read(rows: Fields, options: Options) -> Edges:
    options.source["format"] = "hMETIS"
    line = int(rows.lines[0])
    rows = rows.filled()
    if (counts := _counts(rows)) is None:
        raise LineError(line, "expected hMETIS's counts of edges and nodes, and a code 1, 10 or 11")
    edges, nodes, code = counts
    if rows.count - 1 != _lines(counts):
        cause = f"it promises {_lines(counts)} more lines, but there are {rows.count - 1}"
        raise LineError(line, f"{cause}: it may be truncated")
    require_memory(100 * nodes, f"a hypergraph of {nodes} nodes")
    body = rows.rows(1, edges + 1)
    weights = None
    if code % 10 and edges:
        weights = words.weights(body, body.column(0))
        body = body.only(body.positions > 0)
    if code >= 10:
        if (wrong := rows.rows(edges + 1).widths != 1).any():
            raise rows.rows(edges + 1).row_fault(wrong, "expected the weight of one node")
        options.notes.append("the weights of its nodes were not used, only those of edges")
    is_node = body.each(lambda word: words.spelling(word) == words.WHOLE and 0 < int(word) <= nodes)
    if not is_node.all():
        raise body.fault(is_node == 0, f"{{}} is not a node from 1 to {nodes}")
    places, names = words.nodes(body, body.ids)
    members = (np.array(names, np.int32) - 1)[places]
    return Edges(body.widths, members, range(1, nodes + 1), weights)
