"""An edge list must look like one. Each check here refuses rows that look like something else."""

import re

import numpy as np

from mtensor.errors import InputError
from mtensor.formats.fields import Fields
from mtensor.formats.hypergraphs import roles
from mtensor.formats.hypergraphs.words import (
    FEW_NUMBERS,
    FRACTION,
    NAME,
    WHOLE,
    WHOLE_FLOAT,
    spelling,
)
from mtensor.formats.missing import is_missing
from mtensor.formats.options import LineError, Options
from mtensor.validation import Array

FORCE = "--layout edges (layout= in Python) takes every field for a node"
MATRIX_FLAGS = (
    "give --layout node-by-edge if its rows are the nodes, or --layout edge-by-node if they are "
    "the edges (layout= in Python)"
)
# What a word can be that a name hardly is: signs alone; half of a pair of brackets; "e1:" or "w=2".
_PLAIN, _SIGNS, _OPENS, _CLOSES, _KEY = range(5)
_NUMBERS_RUN_TOGETHER = re.compile(r"[\d.]+([\s,;|:]+[\d.]+)+")
# A column's pattern means something only over so many rows.
_ENOUGH_ROWS = 20
# Patterns that hold of all rows are looked for in so many.
_SAMPLE_ROWS = 1000
# A node ends so many rows, and stands nowhere else, hardly ever by chance.
_MANY = 6
_ORDINAL_ENDINGS = {1: "st", 2: "nd", 3: "rd"}
_SMALL_WORDS = {"the", "of", "and", "is", "for", "in", "by", "with", "from", "this", "list"}


def check(rows: Fields, options: Options, is_bare: bool) -> None:
    """Refuse rows that look like something other than edges.

    `rows` has no blanks and no padding. `is_bare` says that they had no header.
    """
    kinds = rows.each(spelling)
    _refuse_markup(rows)
    if rows.count > 1 and rows.widths.max() == 1:
        raise InputError(
            f"no line has two nodes, so it is no edge list, or is split oddly; {FORCE}"
        )
    if rows.count == 1 and all(map(roles.is_generic, rows.row(0))):
        raise InputError("it holds a header, but no edges")
    # R quotes every name, so that NA without quotes is a gap.
    if rows.quoted.any() and not rows.quoted.all():
        gaps = ~rows.quoted
        if rows.each(lambda word: word == "NA")[gaps].all():
            raise rows.fault(gaps, f"{{}} is a gap here, but not at the end of a row; {FORCE}")
    if kinds.max() < NAME:
        _refuse_a_matrix(rows, kinds)
        _refuse_zero_padding(rows, kinds)
        if is_bare:
            _refuse_a_count_line(rows, kinds)
    else:
        _refuse_a_column_of_numbers(rows, kinds)
        _refuse_strays_among_numbers(rows, kinds)
        _refuse_names_of_edges(rows)
        _refuse_prose(rows)
        if is_bare:
            _refuse_a_title(rows)
    if (kinds == WHOLE).any() and (kinds == FRACTION).any():
        cause = "a fraction may be a weight or a node: {}"
        raise rows.fault(kinds == FRACTION, f"{cause}; {_for_weights(rows)}. {FORCE}")
    _note_doubts(rows, kinds, options)


def _for_weights(rows: Fields) -> str:
    if rows.is_rectangular and rows.widths[0] == 3:
        return "for two nodes and a weight, give --layout graph"
    return (
        "for weights in a column of their own, give --layout edges and --weight-column with its "
        "number, or else write a table of edge, node and weight"
    )


def _markup(word: str) -> int:
    if word.isalnum():
        return _PLAIN
    if re.fullmatch(r"[][{}()<>=|:*~-]+|```.*", word):
        return _SIGNS
    if re.search(r" # [^\W\d]", word):
        return _SIGNS  # perhaps a comment, with a delimiter in it
    depth = sum(map(word.count, "([{<")) - sum(map(word.count, ")]}>"))
    if depth:
        return _OPENS if depth > 0 else _CLOSES
    return _KEY if re.fullmatch(r".+:|[^\W\d]\w*[=:][\d.]+", word) else _PLAIN


def _refuse_markup(rows: Fields) -> None:
    """Refuse brackets and markup. One odd name, such as atp[c] or a=b, is no evidence."""
    marks = np.where(rows.quoted, _PLAIN, rows.each(_markup))
    wrong = marks == _SIGNS
    if (marks == _OPENS).any() and (marks == _CLOSES).any():
        wrong |= marks == _OPENS
    if np.logical_or.reduceat(marks == _KEY, rows.pointers[:-1]).all() and (marks != _KEY).any():
        wrong |= marks == _KEY
    if wrong.any():
        export = "write one edge a line as print(*edge) does, or all as JSON with json.dump"
        cause = "{} has brackets or markup, so is hardly a node"
        raise rows.fault(wrong, f"{cause}; {export}. {FORCE}")
    if rows.delimiter == " " and rows.each(spelling).max() == NAME:
        wrong = rows.each(lambda word: "," in word or ";" in word) & (rows.each(spelling) == NAME)
        wrong = (wrong == 1) & ~rows.quoted
        if wrong.any():
            raise rows.fault(wrong, "this line has commas or semicolons, where most have spaces")
    # A quoted list stands alone, or beside the index of its row.
    is_list = rows.each(lambda word: word[0] in "[({" and word[-1] in "])}") == 1
    if is_list.sum() >= rows.count and rows.widths.max() <= 2 and not is_list.all():
        raise rows.fault(
            is_list, f"{{}} looks like a whole edge; name the columns with {roles.FLAGS}"
        )


def _refuse_a_matrix(rows: Fields, kinds: Array) -> None:
    if not rows.is_rectangular or rows.count < 2:
        return
    sample = rows.rows(0, _SAMPLE_ROWS)
    table = np.sort(sample.ids.reshape(-1, rows.widths[0]), axis=1)
    repeats = (table[:, 1:] == table[:, :-1]).any(axis=1)
    is_binary = sample.each(lambda word: float(word.replace(",", ".")) in (0, 1)).all()
    if is_binary and rows.widths[0] > 2:
        raise InputError(
            f"it looks like a matrix of 0 and 1; for an incidence matrix, {MATRIX_FLAGS}"
        )
    is_square = rows.count == rows.widths[0] and repeats.mean() > 0.5
    if rows.widths[0] == 3 and repeats.any() and kinds.max() == WHOLE and not is_square:
        raise LineError(
            int(rows.lines[repeats.argmax()]),
            "a number occurs twice, so the third column may hold weights. Give --layout graph if "
            f"it does; {FORCE}",
        )
    if (rows.widths[0] > 2 and repeats.mean() > 0.5) or kinds.min() == FRACTION:
        raise InputError(
            f"it looks like a matrix or a tensor, which `mtensor radius` takes; {FORCE}"
        )


def _refuse_a_count_line(rows: Fields, kinds: Array) -> None:
    if rows.count < 3 or rows.widths[0] > 4 or kinds[: rows.widths[0]].max() > WHOLE:
        return
    counts = [int(word) for word in rows.row(0)]
    rest = rows.rows(1)
    used = np.flatnonzero(np.bincount(rest.ids[kinds[rows.widths[0] :] == WHOLE], minlength=1))
    top = max((int(rows.words[k]) for k in used.tolist()), default=0)
    of_nodes = {top, top + 1, used.size, rest.ids.size, rest.ids.size // 2}
    others = counts.copy()
    if rest.count in others:
        others.remove(rest.count)
    has_edge_count = len(others) < len(counts) and (not others or of_nodes & set(others))
    # In a short list, a first edge may have such numbers by chance, and they are nodes elsewhere.
    is_striking = rest.count >= _ENOUGH_ROWS or len(counts) == 1
    is_odd_one_out = rest.is_rectangular and rest.widths[0] != len(counts)
    is_count = has_edge_count and (is_striking or is_odd_one_out or len(counts) == 2)
    stands_above = rest.count >= _ENOUGH_ROWS and min(counts[:2]) >= top
    is_alone = len(counts) == 1 and counts[0] in of_nodes and rest.widths.min() > 1
    if is_count or is_alone or (stands_above and (len(counts) == 1 or max(counts) > top + 1)):
        raise LineError(
            int(rows.lines[0]),
            "this may count the edges or the nodes. If it does, remove it or start it with '# ', "
            f"or give --layout hmetis for that format; {FORCE}",
        )


def _refuse_a_column_of_numbers(rows: Fields, kinds: Array) -> None:
    is_number = kinds != NAME
    places = {"last": rows.pointers[1:] - 1, "first": rows.pointers[:-1]}
    if rows.is_rectangular:
        places |= {
            f"{k + 1}{_ORDINAL_ENDINGS.get(k + 1, 'th')}": rows.pointers[:-1] + k
            for k in range(min(rows.widths[0], 20))
        }
    numeric = {name: column for name, column in places.items() if is_number[column].all()}
    elsewhere = np.ones(kinds.size, bool)
    for column in numeric.values():
        elsewhere[column] = False
    # Where numbers are names in other columns too, they are no evidence.
    if numeric and rows.count > 1 and is_number[elsewhere].mean() <= FEW_NUMBERS:
        raise InputError(
            f"its {next(iter(numeric))} column holds numbers, beside names. They may be weights, "
            f"times or the numbers of the edges: {_for_weights(rows)}; a table of edge and node "
            f"takes {roles.FLAGS}. {FORCE}"
        )


def _refuse_strays_among_numbers(rows: Fields, kinds: Array) -> None:
    if 2 * np.count_nonzero(kinds == NAME) > kinds.size:
        return
    is_stray = rows.each(
        lambda word: (
            is_missing(word) or word.lower() == "inf" or bool(_NUMBERS_RUN_TOGETHER.fullmatch(word))
        )
    )
    is_stray = (is_stray == 1) & (kinds == NAME)
    # So is the only worded line, at the top or at the bottom.
    for row in (rows.rows(0, 1), rows.rows(rows.count - 1)):
        is_letters = row.each(
            lambda word: not word.lstrip("+-").isdecimal() and spelling(word) == NAME
        )
        if rows.count > 2 and is_letters.sum() == np.count_nonzero(kinds == NAME):
            raise row.fault(
                is_letters == 1, f"{{}} stands among numbers; start a remark with '# '. {FORCE}"
            )
    if is_stray.any():
        raise rows.fault(is_stray, f"{{}} stands among numbers, so is hardly a node; {FORCE}")


def _refuse_zero_padding(rows: Fields, kinds: Array) -> None:
    """MATLAB users fill up rows with 0. Where no row has two, 0 could as well be a node."""
    if not rows.is_rectangular or rows.widths[0] < 3 or kinds.max() > WHOLE:
        return
    sample = rows.rows(0, _SAMPLE_ROWS)
    table = np.array([int(rows.words[k]) for k in sample.ids.tolist()]).reshape(sample.count, -1)
    zeros = np.count_nonzero(table[:, -1] == 0)
    steps = np.diff(table[:, :-1], axis=1)
    if table[:, :-1].all() and zeros < sample.count and not (steps < 0).all():
        ends_in_order = (table[:, -1] > table[:, -2]) | (table[:, -1] == 0)
        is_sorted = (steps > 0).all() and ends_in_order.all()
        if zeros >= (2 if is_sorted else _MANY):
            raise InputError(
                f"0 only ever ends a row, so may be padding; pad with NaN instead. {FORCE}"
            )


def _refuse_names_of_edges(rows: Fields) -> None:
    """Refuse a first column e1, e2, e3, ... whose like occurs in no other column."""
    sample = rows.rows(0, _SAMPLE_ROWS)
    firsts = [rows.words[k] for k in sample.column(0).tolist()]
    stem = firsts[0].rstrip("01")
    counting = ([f"{stem}{k + start}" for k in range(sample.count)] for start in (0, 1))
    if sample.count > 2 and firsts in counting:
        is_alike = sample.each(lambda word: word.rstrip("0123456789") == stem)
        if is_alike.sum() == sample.count:
            raise InputError(
                f"its first column, {firsts[0][:20]}, {firsts[1][:20]}, ..., may name the edges. "
                f"Remove it, or write a table of edge and node; {FORCE}"
            )


def _refuse_prose(rows: Fields) -> None:
    words = [rows.words[k].lower() for k in rows.rows(0, _SAMPLE_ROWS).ids.tolist()]
    if len(_SMALL_WORDS & set(words)) > 2 and any(re.search(r"[a-z]{2}\.$", w) for w in words):
        raise InputError(f"it looks like sentences, not like edges; {FORCE}")


def _refuse_a_title(rows: Fields) -> None:
    """Refuse a first line that shares no name with the rest, and is set apart or unlike it."""
    first = rows.row(0)
    rest = rows.rows(1, _SAMPLE_ROWS)
    if rest.count < 2 or rows.recurs_below(0):
        return
    names = [rows.words[k] for k in np.unique(rest.ids).tolist()]
    shapes = {*map(_shape, names)}
    is_unlike = not {*map(_shape, first)} <= shapes and (
        len(shapes) == 1 or len(names) > _ENOUGH_ROWS
    )
    is_alone = len(first) == 1 and rest.widths.min() > 1
    is_set_apart = rest.lines[0] - rows.lines[0] > 1 and np.diff(rest.lines).max() == 1
    is_phrase = bool(_SMALL_WORDS & (set(first) - set(names)))
    if is_unlike or is_alone or is_set_apart or is_phrase:
        cause = "this may be a title, a header or an edge, as none of its words occurs again"
        raise LineError(
            int(rows.lines[0]), f"{cause}. Start it with '# ' unless it is an edge; {FORCE}"
        )


def _shape(word: str) -> tuple[bool, bool, bool]:
    return word[0].isupper(), any(map(str.isalpha, word)), any(map(str.isdecimal, word))


def check_corner(padded: Fields) -> None:
    """A blank above a full first column is the mark of a header over an index."""
    firsts = padded.column(0)
    if padded.count > 1 and not firsts[0] and firsts[1:].all() and padded.is_rectangular:
        cause = "this may be a header over an index; save the table without both"
        raise LineError(int(padded.lines[0]), f"{cause}. {FORCE}")


def check_floats(padded: Fields, is_bare: bool) -> None:
    """14.0 is a node where pandas or NumPy wrote it: in a column with gaps, or in all columns."""
    kinds = padded.each(spelling)
    filled = padded.ids != 0
    if not (kinds == WHOLE_FLOAT).any() or not (kinds == WHOLE).any():
        return
    last_whole = padded.positions[kinds == WHOLE].max()
    gaps = np.bincount(padded.positions[filled], minlength=padded.widths.max()) < padded.count
    is_expected = gaps[padded.positions] & (padded.positions > last_whole)
    wrong = (kinds == WHOLE_FLOAT) & ~(is_expected & padded.is_rectangular)
    if wrong.any():
        raise padded.fault(
            wrong, f"{{}} may be a weight or a node; {_for_weights(padded)}. {FORCE}"
        )
    first = [padded.words[k] for k in padded.column(0)[:_ENOUGH_ROWS].tolist()]
    if is_bare and padded.count > 2 and first == [str(k) for k in range(len(first))]:
        advice = "save it with its header, or with index=False"
        raise InputError(f"its first column may be pandas' index; {advice}. {FORCE}")


def _note_doubts(rows: Fields, kinds: Array, options: Options) -> None:
    """Note what could be something else, but is too often an edge list to be refused."""
    if rows.count < _ENOUGH_ROWS or kinds.max() > WHOLE or not rows.is_rectangular:
        return
    values_in_first = np.count_nonzero(np.bincount(rows.column(0)))
    values_in_last = np.count_nonzero(np.bincount(rows.column(rows.widths[0] - 1)))
    if rows.widths[0] == 3 and 10 * values_in_last < values_in_first:
        options.notes.append(
            "the third column has few values; if they are weights, give --layout graph"
        )
