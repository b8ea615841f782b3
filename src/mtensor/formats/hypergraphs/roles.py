"""Tell from the names of a table's columns what they hold."""

import re
from typing import NamedTuple

from mtensor.errors import InputError
from mtensor.formats.options import Options

_ID = r"([ _.-]?(ids?|names?))?"
EDGE = re.compile(rf"((hyper)?edges?|simplex|group){_ID}")
NODE = re.compile(rf"(nodes?|vertex|vertices|members?){_ID}")
_WEIGHT = re.compile(r"((hyper)?edge[ _.-]?)?weights?")
_ENDS = [
    tuple(re.compile(rf"{end}([ _.-]?node)?{_ID}") for end in pair)
    for pair in (("source", "target"), ("from", "to"), ("src", "(dst|dest)"))
]
_INDEX = re.compile(r"|unnamed: \d+(\.\d+)?|index|id|row\.names|x(\.\d+)?")
_NUMBERED = re.compile(r"(\D*?)(\d{1,4})")
# Words that name a column far more often than a node.
_GENERIC = re.compile(
    r".*[ _.-](ids?|weight)|ids?|names?|label|value|count|time(stamp)?|date|type|first|second"
    r"|(author|paper|person|team|user|item|gene|protein)s?"
)

FLAGS = "--edge-column and --node-column (edge_column= and node_column= in Python)"


class Roles(NamedTuple):
    """These are the places of a table's columns.

    With an `edge`, a row is one node of that edge. Without one, a row is a whole edge.
    """

    names: list[str]
    members: list[int]
    edge: int | None = None
    weight: int | None = None
    # Whether two members are known to be an edge's ends, and not an edge and its node.
    are_nodes: bool = True

    @property
    def unused(self) -> list[int]:
        used = {*self.members, self.edge, self.weight}
        columns = enumerate(self.names)
        return [k for k, name in columns if k not in used and not _INDEX.fullmatch(name.lower())]


def is_generic(name: str) -> bool:
    patterns = (EDGE, NODE, _WEIGHT, _GENERIC, *(end for pair in _ENDS for end in pair))
    return any(pattern.fullmatch(name.lower()) for pattern in patterns)


def _only(pattern: re.Pattern[str], names: list[str]) -> int | None:
    matches = [k for k, name in enumerate(names) if pattern.fullmatch(name.lower())]
    return matches[0] if len(matches) == 1 else None


def place(given: str, names: list[str]) -> int | None:
    """Return the place of the column that a flag names, or numbers from 1."""
    if given.isdecimal():
        return int(given) - 1 if 0 < int(given) <= len(names) else None
    return _only(re.compile(re.escape(given.lower())), names)


def named(names: list[str], options: Options) -> Roles | None:
    """Find the roles by the flags and by the usual names: edge and node, or source and target."""
    flags = options.edge_column, options.node_column, options.weight_column
    places = [
        _only(pattern, names) if given is None else place(given, names)
        for given, pattern in zip(flags, (EDGE, NODE, _WEIGHT), strict=True)
    ]
    if any(given and column is None for given, column in zip(flags, places, strict=True)):
        return None
    edge, node, weight = places
    is_flagged = bool(options.edge_column or options.node_column)
    is_table = options.layout in (None, "incidences") or is_flagged
    if edge is not None and node is not None and is_table:
        if len({edge, node, weight}) < 3:
            raise InputError("the edge, the node and the weight need a column each")
        return Roles(names, [node], edge, weight)
    if is_flagged:
        return None
    for source, target in _ENDS:
        first = _only(source, names)
        second = _only(target, names)
        if first is not None and second is not None:
            if options.layout == "incidences":
                return Roles(names, [second], first, weight)
            return Roles(names, [first, second], None, weight)
    return None


def numbered(names: list[str], options: Options) -> Roles | None:
    """Find members in columns like 0, 1, 2 or V1, V2, V3, beside an index, edge or weight."""
    given = options.weight_column
    weight = _only(_WEIGHT, names) if given is None else place(given, names)
    aside = {weight, _only(EDGE, names)}
    others = [
        k for k, name in enumerate(names) if k not in aside and not _INDEX.fullmatch(name.lower())
    ]
    matches = [_NUMBERED.fullmatch(names[k]) for k in others]
    if len(others) < 2 or not all(matches) or (given and weight is None):
        return None
    stems, numbers = zip(*(match.groups() for match in matches if match), strict=True)
    first = int(numbers[0])
    is_series = [int(number) for number in numbers] == list(range(first, first + len(numbers)))
    if len(set(stems)) > 1 or first > 1 or not is_series:
        return None
    are_nodes = bool(NODE.fullmatch(stems[0].lower().strip(" _.-")))
    return Roles(names, others, None, weight, are_nodes)


def is_usual_stem(stem: str) -> bool:
    """Say whether numbered columns are often named so, as with V in V1, V2, V3."""
    stem = stem.strip(" _.-")
    return stem in ("", "V", "X") or stem.lower() in ("col", "column", "var") or is_generic(stem)
