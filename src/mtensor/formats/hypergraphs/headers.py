"""Tell a text table's titles and its header row from its first edges."""

import string

import numpy as np

from mtensor.errors import InputError
from mtensor.formats import titles
from mtensor.formats.columns import split
from mtensor.formats.fields import BLANK, Fields
from mtensor.formats.hypergraphs import roles, words
from mtensor.formats.hypergraphs.roles import Roles
from mtensor.formats.missing import WRITTEN_BY_PROGRAMS
from mtensor.formats.options import LineError, Options

# So many rows below a header show what kind of data it stands over.
_SAMPLE_ROWS = 500
# Titles may outnumber the rows of numbers below them only if there are so many of those.
_LEAST_ROWS = 3
_PADDING = ("", *WRITTEN_BY_PROGRAMS)


def find(fields: Fields, options: Options) -> tuple[Roles | None, Fields]:
    """Return the columns' roles, if a header or the flags give them, and the rows of data."""
    flags = [f for f in (options.edge_column, options.node_column, options.weight_column) if f]
    by_number = bool(flags) and all(flag.isdecimal() for flag in flags)
    for top in range(min(fields.count - 1, titles.MOST_TITLE_LINES)):
        names = _names(fields, top)
        body = fields.rows(top + 1)
        if by_number and not _is_a_header(fields, top):
            continue
        columns = roles.named(names, options) or _numbered(fields, top, names, options)
        if columns and _may_be_titles(fields, top, columns):
            _skip(fields, top, options, has_header=True)
            return columns, body
    fields = _without_titles(fields, options)
    if by_number:
        return _by_flags([f"column {k + 1}" for k in range(fields.widths.max())], options), fields
    if columns := _in_a_comment(fields, options):
        return columns, fields
    if flags and options.layout not in ("edges", "graph"):
        if flags == [options.weight_column] and "{" in fields.row(0)[-1]:
            return None, fields  # it names one of networkx's attributes
        _by_flags(fields.row(0), options)
    if flags or _is_a_header(fields, 0):
        return _unknown_header(fields, options)
    return None, fields


def _names(fields: Fields, top: int) -> list[str]:
    names = fields.row(top)
    below = fields.rows(top + 1, top + _SAMPLE_ROWS)
    names[0] = names[0].lstrip("#% ")
    # R's write.table gives its row names no heading. They are quoted, or count from 1.
    if below.count and (below.widths == len(names) + 1).all():
        labels = [below.words[k] for k in below.column(0).tolist()]
        is_counting = labels == [str(k + 1) for k in range(below.count)]
        if below.quoted[below.pointers[:-1]].all() or (is_counting and not names[0].isdecimal()):
            names.insert(0, "")
    return names


def _by_flags(names: list[str], options: Options) -> Roles:
    if columns := roles.named(names, options):
        return columns
    for given in (options.edge_column, options.node_column, options.weight_column):
        if given and roles.place(given, names) is None:
            raise InputError(f"it has no column {given!r}; its first row is {_listed(names)}")
    if options.layout in ("edges", "graph") and options.weight_column:
        weight = roles.place(options.weight_column, names)
        return Roles(names, [k for k in range(len(names)) if k != weight], None, weight)
    raise InputError(f"give both {roles.FLAGS}, or --layout edges if each row is an edge")


def _may_be_titles(fields: Fields, top: int, columns: Roles) -> bool:
    """Say whether the rows above a header are titles. If not, it is just one more edge."""
    if top == 0:
        return True
    above = fields.rows(0, top)
    body = fields.rows(top + 1, top + _SAMPLE_ROWS)
    names = above.ids[(above.each(words.spelling) == words.NAME) & (above.ids != BLANK)]
    is_like_edges = np.isin(names, body.ids).sum() * 2 >= max(names.size, 1) or not names.size
    return not is_like_edges and bool(body.filled().widths.max() <= len(columns.names))


def _is_unlike(body: Fields, stem: str) -> bool:
    """Say whether no word below is spelt like the numbered columns, as v7 is like v1."""
    is_usual = roles.is_usual_stem(stem)

    def is_alike(word: str) -> bool:
        word_stem = word.rstrip(string.digits)
        return word_stem != word and (word_stem == stem or (bool(word_stem) and not is_usual))

    return not body.each(is_alike).any()


def _numbered(fields: Fields, top: int, names: list[str], options: Options) -> Roles | None:
    """Recognise columns 0, 1, 2 or V1, V2, V3, unless those could be the nodes of an edge."""
    if options.edge_column or options.node_column:
        return None
    columns = roles.numbered(names, options)
    if columns is None:
        return None
    body = fields.rows(top + 1, top + _SAMPLE_ROWS)
    if body.widths.max() > len(names):
        return None
    if len(columns.members) < sum(map(bool, names)) or not names[0]:
        return columns
    members = body.columns(columns.members)
    if _is_unlike(members, names[columns.members[0]].rstrip(string.digits)):
        return columns
    if names[0] != "0" or fields.delimiter == " " or not body.is_rectangular:
        return None
    # pandas writes a column with gaps as floats, and its name as an integer.
    if (members.each(words.spelling) == words.WHOLE_FLOAT).any():
        return columns
    if options.layout is None and (BLANK in body.ids or not fields.recurs_below(top)):
        raise LineError(
            int(fields.lines[top]),
            "this may be an edge, or pandas' numbers of the columns. Save the table with "
            "header=False, or give --layout edges if it is an edge",
        )
    return None


def _is_a_header(fields: Fields, top: int) -> bool:
    """Say whether a row's words occur nowhere below, and name columns or head numbers."""
    names = _names(fields, top)
    body = fields.rows(top + 1, top + _SAMPLE_ROWS)
    if not body.count or body.widths.max() > len(names) or fields.recurs_below(top):
        return False
    if any(words.spelling(name) != words.NAME for name in names):
        return False
    if len(names) > 1 and not any(names[1:]):
        return False  # a title that a spreadsheet has padded
    if any(map(roles.is_generic, names)) or not names[0]:
        return True
    # V3, V1, V2 above words that are not spelt so.
    stems = [name.rstrip(string.digits) for name in names if name[-1:].isdecimal()]
    is_series = len(stems) > 1 and len(set(stems)) == 1
    if is_series and _is_unlike(body, stems[0]):
        return True
    is_number = body.each(lambda word: word in _PADDING or words.spelling(word) != words.NAME)
    worded = np.isin(body.positions, body.positions[is_number == 0])
    is_filled = body.ids != BLANK
    # Where numbers and names share a column, numbers are just names.
    numbers_among_names = worded & is_filled & (body.each(words.spelling) != words.NAME)
    is_mixed = numbers_among_names.mean() > words.FEW_NUMBERS
    return bool((is_filled & ~worded).any() and not is_mixed)


def _unknown_header(fields: Fields, options: Options) -> tuple[Roles | None, Fields]:
    """Give roles by the layout to columns whose names say nothing."""
    names = _names(fields, 0)
    body = fields.rows(1)
    used = [k for k, name in enumerate(names) if name]
    if options.weight_column:
        columns = _by_flags(names, options)
        columns = columns._replace(members=[k for k in columns.members if k in used])
    elif options.layout == "incidences" and len(used) == 2:
        columns = Roles(names, used[1:], used[0])
    elif options.layout == "graph" and len(used) in (2, 3):
        columns = Roles(names, used[:2], None, used[2] if used[2:] else None)
    elif options.layout == "edges":
        if (body.filled().each(words.spelling) == words.NAME).any() and names[0]:
            return None, fields  # among names, the plain reading takes every row for an edge
        columns = Roles(names, used)
    else:
        raise LineError(
            int(fields.lines[0]),
            f"{_listed(names)} look like the names of columns, but not of edge and node, or source "
            f"and target. Say which they are with {roles.FLAGS}, and perhaps --weight-column; give "
            "--layout graph for two nodes and a weight a row, or --layout edges for an edge a row",
        )
    _skip(fields, 0, options, has_header=True)
    return columns, body


def _without_titles(fields: Fields, options: Options) -> Fields:
    """Drop the titles.

    Above numbers they are told as for tensors, and above names by their lack of delimiters.
    """
    sample = fields.rows(0, _SAMPLE_ROWS)
    top = 0
    is_name = sample.each(lambda word: word not in _PADDING and words.spelling(word) == words.NAME)
    worded = np.flatnonzero(np.add.reduceat(is_name.astype(int), sample.pointers[:-1]))
    most = min(titles.MOST_TITLE_LINES, max(sample.count // 2, sample.count - _LEAST_ROWS))
    are_on_top = worded.size == worded.max(initial=-1) + 1
    if are_on_top and worded.size <= most:
        first = sample.as_line(worded.size)
        while top < worded.size and not titles.is_damaged_row(sample.as_line(top), first):
            top += 1
        # The last of them may be a header.
        if top and _is_as_wide(sample, top - 1):
            top -= 1
    elif options.layout != "edges" or fields.delimiter != " ":
        widths = sample.filled().widths
        top = int((widths > 1).argmax())
        is_phrase = all(" " in sample.as_line(k).text for k in range(top))
        is_node = any(fields.recurs_below(k) for k in range(top))
        if is_node or not is_phrase or (widths[top:] == 1).any():
            top = 0
    _skip(fields, top, options, has_header=False)
    return fields.rows(top)


def _is_as_wide(sample: Fields, row: int) -> bool:
    """Say whether a row has a word above each column of a rectangular table."""
    body = sample.rows(row + 1)
    width = sample.filled().widths[row]
    if not body.is_rectangular or sample.widths[row] != body.widths[0]:
        return False
    return bool(width >= max(2, body.widths[0] - 1))  # an index has no name


def _in_a_comment(fields: Fields, options: Options) -> Roles | None:
    """SNAP and NumPy write the header as the last comment above the data."""
    if not fields.comments or not fields.is_rectangular:
        return None
    comment = fields.comments[-1].strip()
    names = split(comment, fields.delimiter) if fields.delimiter in ",;" else comment.split()
    return roles.named(names, options) if len(names) == fields.widths[0] else None


def _skip(fields: Fields, top: int, options: Options, has_header: bool) -> None:
    options.skipped.extend(f"the title {fields.as_line(k).text[:40]!r}" for k in range(top))
    if has_header:
        options.skipped.append(f"the header on line {fields.lines[top]}")


def _listed(names: list[str]) -> str:
    shown = ", ".join(repr(name[:30]) for name in names[:8])
    return f"{shown}, ..." if len(names) > 8 else shown
