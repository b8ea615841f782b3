"""These text formats are not read, but would pass for one edge a line. Each is refused by name."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from mtensor.errors import InputError
from mtensor.formats.fields import BLANK, Fields
from mtensor.formats.hypergraphs import evidence, graph, roles, words
from mtensor.formats.lines import open_decoded
from mtensor.formats.missing import is_missing
from mtensor.formats.options import Options

_KONECT = re.compile(r"\s*(bip|sym|asym)\s+(\w*weighted|positive|\w*signed|dynamic)\b")
_PERCENTAGE = re.compile(r"[-+]?[\d.,]+\s?%")
# Each pattern holds of all rows, and is looked for in so many.
_SAMPLE_ROWS = 1000
# In fewer rows, two columns of an edge list may share no name with the others by chance.
_BEYOND_CHANCE = 6
# Seconds since 1970 have been above this since 1973.
_LEAST_TIME = 1e8
_HEAD_CHARACTERS = 4096


def refuse(path: Path, rows: Fields, options: Options) -> None:
    suffixes = {suffix.lower() for suffix in path.suffixes}
    sample = rows.rows(0, _SAMPLE_ROWS)
    kind = _konect_kind(rows.comments)
    # Two nodes and a weight are a graph's edge list like any other.
    if kind == "bip" or (kind and not graph.has_weights(rows)):
        advice = "--node-column 1 --edge-column 2" if kind == "bip" else "--layout graph"
        raise InputError(
            f"it is a KONECT network, whose third column is a weight and whose fourth is a time; "
            f"remove the times, and give {advice}"
        )
    if ".patoh" in suffixes or _is_patoh(rows):
        what = "in PaToH's format; convert it to that of hMETIS"
    elif ".hgf" in suffixes or _is_hgf(sample):
        what = "in the .hgf format of SimpleHypergraphs.jl; save it as HIF"
    elif roles.named(rows.row(0), options) is not None:
        return
    elif ".gmt" in suffixes or _is_gmt(sample):
        what = "a GMT file of gene sets; remove its first two columns, the name and the description"
    elif _ends_in_times(sample):
        what = "a table whose last column holds times, as KONECT's does; remove that column"
    elif all(_PERCENTAGE.fullmatch(rows.words[k]) for k in sample.ids[sample.pointers[1:] - 1]):
        what = "a table whose last column holds percentages; save them as plain numbers"
    else:
        return
    raise InputError(f"it is {what}. If it is not, {evidence.FORCE}")


def _konect_kind(comments: Iterable[str]) -> str | None:
    """Return bip, sym or asym, if a comment at the top of the file says so."""
    return next((match[1] for match in map(_KONECT.match, comments) if match), None)


def _is_patoh(rows: Fields) -> bool:
    """Look for a line "base cells nets pins [weights [constraints]]" that the rest bears out."""
    rows = rows.filled().nonempty()
    first = rows.row(0)
    if not 4 <= len(first) <= 6 or any(words.spelling(word) != words.WHOLE for word in first):
        return False
    base, cells, nets, pins, *optional = map(int, first)
    scheme = optional[0] if optional else 0
    constraints = optional[1] if len(optional) > 1 else 1
    if base not in (0, 1) or scheme not in range(4) or min(cells, nets) < 1:
        return False
    weights = 0
    if scheme in (1, 3):
        weights += cells * constraints
    if scheme in (2, 3):
        weights += nets
    return bool(rows.ids.size - len(first) == pins + weights and rows.count > nets)


def _is_hgf(rows: Fields) -> bool:
    """Below a line of two counts, each member is written as node=weight."""
    body = rows.rows(1).filled()
    is_member = body.each(lambda word: bool(re.fullmatch(r"\d+=\S+|\|\|", word)))
    return bool(is_member.size and is_member.all())


def _is_gmt(rows: Fields) -> bool:
    """Each row has a name of its own, a description, and then its members."""
    if rows.widths.min() < 3:
        return False
    names = rows.column(0)
    descriptions = rows.column(1)
    members = rows.ids[(rows.positions > 1) & (rows.ids != BLANK)]
    if np.unique(names).size < rows.count or np.isin([*names, *descriptions], members).any():
        return False
    if rows.each(words.spelling, names).min() < words.NAME:
        return False
    has_spaces = rows.each(lambda word: " " in word, members).any()

    def describes(word: str) -> bool:
        return not word or is_missing(word) or "://" in word or (" " in word and not has_spaces)

    if ((rows.each(describes, descriptions) == 1) | (descriptions == names)).mean() > 0.5:
        return True
    do_members_recur = np.unique(members).size < members.size
    is_ragged = rows.delimiter == "\t" and not rows.filled().is_rectangular
    return is_ragged and do_members_recur and rows.count >= _BEYOND_CHANCE


def _ends_in_times(rows: Fields) -> bool:
    if not rows.is_rectangular or rows.widths[0] < 3:
        return False
    if rows.each(words.spelling).max() > words.WHOLE:
        return False
    is_time = rows.each(lambda word: int(word) > _LEAST_TIME).reshape(rows.count, -1)
    return bool(is_time[:, -1].all() and not is_time[:, :-1].any())


def refuse_konect_as_tensor(path: Path) -> None:
    """Only a directed network with weights is a matrix as it stands."""
    with open_decoded(path) as stream:
        lines = stream.read(_HEAD_CHARACTERS).splitlines()
    kind = _konect_kind(line.lstrip("%") for line in lines if line.startswith("%"))
    first = next((line for line in lines if line.strip() and not line.startswith("%")), "")
    if kind and not (kind == "asym" and len(first.split()) == 3):
        raise InputError("it is a KONECT network, and no tensor; load_hypergraph says what to do")
