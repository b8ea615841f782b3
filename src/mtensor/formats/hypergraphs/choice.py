"""Choose the reader for a file of text or JSON. What no reader recognises is refused."""

import itertools
from pathlib import Path

from mtensor.errors import InputError
from mtensor.formats.columns import value_column
from mtensor.formats.fields import BLANK, Fields, read_fields
from mtensor.formats.hypergraphs import (
    benson,
    edge_list,
    evidence,
    foreign,
    graph,
    headers,
    hif,
    hmetis,
    hypergraphx,
    json_lists,
    matrix,
    records,
    roles,
    table,
    words,
)
from mtensor.formats.hypergraphs.edges import Edges
from mtensor.formats.hypergraphs.roles import Roles
from mtensor.formats.lines import open_text
from mtensor.formats.options import Options

# So many lines tell a hypergraph from a tensor.
_SAMPLE_LINES = 2000


def read_json(path: Path, options: Options, could_be_tensor: bool) -> Edges:
    """Read a JSON file. `could_be_tensor` says that the caller would take a tensor too."""
    content = records.load(path, options)
    if could_be_tensor and options.layout is None and json_lists.may_be_a_matrix(content):
        raise InputError(
            "it may be a matrix, which is not read from JSON; save that with numpy.save. If its "
            "lists are edges, give --layout edges (layout= in Python)"
        )
    if isinstance(content, dict) and "incidences" in content:
        return hif.read(content, options)
    if hypergraphx.is_recognised(content):
        return hypergraphx.read(content, options)
    if (lists := json_lists.lists_in(content)) is None:
        raise InputError(
            'it is JSON, but neither HIF (it has no "incidences"), nor a list of edges, nor from '
            "hypergraphx. Export it with XGI's write_hif, networkx's write_edgelist, or "
            "pandas' to_csv"
        )
    if options.names_columns:
        raise InputError(
            "its lists have no columns; for two nodes and a weight, give --layout graph"
        )
    if options.layout in matrix.LAYOUTS:
        return matrix.read_text(Fields.of_lists(lists), options)
    if options.layout == "graph":
        return graph.read_bare(Fields.of_lists(lists), options)
    if options.layout == "incidences":
        return _bare_table(Fields.of_lists(lists), options)
    return json_lists.read(content, lists, options)


def read_text(path: Path, options: Options) -> Edges:
    if benson.is_recognised(path):
        return benson.read(path, options)
    fields = read_fields(path, options)
    layout = options.layout
    is_undecided = layout is None and not options.names_columns
    if is_undecided:
        foreign.refuse(path, fields, options)
    if layout in matrix.LAYOUTS:
        return matrix.read_text(fields, options)
    if layout == "hmetis" or (is_undecided and hmetis.is_recognised(path, fields)):
        return hmetis.read(fields, options)
    if (
        is_undecided
        and roles.named(fields.row(0), options) is None
        and matrix.looks_like_one(fields)
    ):
        advice = f"For an incidence matrix, {evidence.MATRIX_FLAGS}"
        raise InputError(f"it looks like a matrix of 0 and 1. {advice}")
    if is_undecided and matrix.is_labelled_square(fields):
        raise InputError("it looks like an adjacency matrix, which `mtensor radius` takes")
    if is_undecided and (printed := table.read_printed_lists(fields, options)):
        return printed
    columns, rows = headers.find(fields, options)
    if columns is not None:
        return _by_roles(rows, columns, options)
    if layout == "incidences":
        return _bare_table(rows, options)
    if layout == "graph" or (layout is None and graph.has_attributes(rows)):
        return graph.read_bare(rows, options)
    _refuse_doubtful_marks(rows, options)
    if layout is None and graph.has_weights(rows):
        return graph.read_bare(rows, options)
    if layout is None and (rows.filled().widths == 2).all() and _are_plain_pairs(rows):
        raise InputError(edge_list.TWO_READINGS)
    edges = edge_list.read(rows, options)
    edge_list.refuse_bare_pairs(edges, options)
    return edges


def _are_plain_pairs(rows: Fields) -> bool:
    """Say whether no word opens a bracket. Such pairs get the refusal that fits them best."""
    return not rows.each(lambda word: word[:1] in tuple("[({<")).any()


def _by_roles(rows: Fields, columns: Roles, options: Options) -> Edges:
    beyond = (rows.positions >= len(columns.names)) & (rows.ids != BLANK)
    if beyond.any():
        raise rows.fault(beyond, f"{{}} lies beyond the header's {len(columns.names)} columns")
    is_pair_layout = options.layout in ("incidences", "graph")
    if is_pair_layout and columns.weight is None and len(columns.members) == 3:
        columns = columns._replace(members=columns.members[:2], weight=columns.members[2])
    if options.layout == "graph":
        columns = columns._replace(are_nodes=True)
    graph.refuse_directions(rows, columns, options)
    _tell_of_unused_columns(rows, columns, options)
    weights = None if columns.weight is None else words.weights(rows, rows.column(columns.weight))
    if columns.edge is not None:
        return table.read(rows, columns.edge, columns.members[0], weights, options)
    is_pairs = len(columns.members) == 2 and all(rows.column(k).all() for k in columns.members)
    if is_pairs and options.layout == "incidences":
        return table.read(rows, columns.members[0], columns.members[1], weights, options)
    if (
        len(columns.members) == 2
        and columns.are_nodes
        and (is_pairs or roles.named(columns.names, options))
    ):
        return graph.read(rows, columns.members, weights, options)
    if is_pair_layout and not is_pairs:
        raise InputError(
            f"its rows have more than two nodes; leave out --layout, or give {roles.FLAGS}"
        )
    edges = edge_list.read(rows.columns(columns.members), options, weights, has_header=True)
    if not columns.are_nodes:
        edge_list.refuse_bare_pairs(edges, options)
    return edges


def _tell_of_unused_columns(rows: Fields, columns: Roles, options: Options) -> None:
    sample = rows.rows(0, _SAMPLE_LINES)
    numeric = list[str]()
    worded = list[str]()
    for k in columns.unused:
        ids = sample.column(k)
        kinds = sample.each(words.spelling, ids[ids != BLANK])
        name = columns.names[k][:30]
        if kinds.size and kinds.max() < words.NAME:
            numeric.append(name)
        else:
            worded.append(name)
    if numeric and columns.weight is None:
        names = ", ".join(map(repr, numeric[:8]))
        options.notes.append(
            f"the numbers under {names} were not used; --weight-column takes weights"
        )
    else:
        worded += numeric
    options.skipped.extend(f"the column {name!r}" for name in worded[:8])


def _bare_table(rows: Fields, options: Options) -> Edges:
    rows = rows.filled()
    if not rows.is_rectangular or rows.widths[0] not in (2, 3):
        raise InputError(
            "a table without a header needs the columns edge and node, and perhaps weight, in that "
            f"order; {roles.FLAGS} take the numbers of others"
        )
    weights = words.weights(rows, rows.column(2)) if rows.widths[0] == 3 else None
    return table.read(rows, 0, 1, weights, options)


def _refuse_doubtful_marks(rows: Fields, options: Options) -> None:
    """Among names, a line that begins with #word may be a comment or an edge."""
    doubtful = rows if rows.delimiter == " " else rows.rows(0, 2)
    firsts = doubtful.pointers[:-1]
    is_marked = doubtful.each(lambda word: word[:1] in ("#", "%"), doubtful.ids[firsts]) == 1
    is_marked &= ~doubtful.quoted[firsts]
    if is_marked.any() and options.layout is None:
        cause = "this may be a comment or a name; put a space after #, or quote it"
        raise doubtful.row_fault(is_marked, f"{cause}. {evidence.FORCE}")


def looks_like_edges(path: Path) -> bool | None:
    """Say whether text is a hypergraph and no tensor, or return None if it could be either."""
    suffixes = {suffix.lower() for suffix in path.suffixes}
    if suffixes & {".tns", ".sptensor", ".mtx"}:
        return False
    if suffixes & {".hgr", ".patoh", ".hgf", ".gmt"} or benson.is_recognised(path):
        return True
    with open_text(path) as reader:
        lines = list(itertools.islice(iter(reader.take, None), _SAMPLE_LINES))
    for line in lines[:5]:
        if (columns := roles.named(line.fields, Options())) and columns.edge is not None:
            return True
    numeric = [flag for line in lines for flag in line.numeric]
    header = [field.lower() for line in lines[:1] for field in line.fields]
    has_ends = roles.named(header, Options()) is not None
    is_mostly_names = 2 * sum(numeric) < len(numeric)
    if is_mostly_names and (value_column(header) is None or has_ends or "{" in lines[0].text):
        return True
    fields = [field for line in lines for field in line.fields]
    if not all(words.spelling(field) == words.WHOLE and field[0] != "-" for field in fields):
        return False
    if any(len(set(line.fields)) < len(line.fields) for line in lines):
        return False
    is_ragged = len({len(line.fields) for line in lines}) > 1
    return True if is_ragged else None
