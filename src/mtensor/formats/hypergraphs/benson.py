"""Read Benson's pair of files, with the size of each edge in one and their nodes in the other."""

import re
from pathlib import Path

import numpy as np

from mtensor.errors import InputError
from mtensor.formats.hypergraphs.edges import Edges
from mtensor.formats.lines import open_text
from mtensor.formats.options import LineError, Options
from mtensor.validation import Array

_NAME = re.compile(r"(.*)(nverts|simplices)(\.txt(?:\.gz)?)", re.I)


def is_recognised(path: Path) -> bool:
    return bool(_NAME.fullmatch(path.name))


def read(path: Path, options: Options) -> Edges:
    """Read the pair, given either of its files."""
    options.source["format"] = "Benson's pair"
    match = _NAME.fullmatch(path.name)
    assert match is not None
    stem, _, ending = match.groups()
    sizes = _column(path.with_name(f"{stem}nverts{ending}"))
    nodes = _column(path.with_name(f"{stem}simplices{ending}"))
    total = sum(sizes.tolist())
    if total != nodes.size:
        raise InputError(f"the sizes add up to {total}, but there are {nodes.size} nodes")
    names, members = np.unique(nodes, return_inverse=True)
    return Edges(sizes, members.astype(np.int32), names.tolist())


def _column(file: Path) -> Array:
    if not file.is_file():
        raise InputError(f"its partner {file.name} is missing")
    try:
        with open_text(file) as reader:
            numbers = reader.table(1).ravel()
            if (bad := (numbers % 1 != 0) | (numbers < 0) | (numbers > 2**53)).any():
                raise LineError(reader.line_of(int(bad.argmax())), "expected a whole number")
    except LineError as error:
        raise InputError(f"in {file.name}, {error}") from None
    return numbers.astype(np.int64)
