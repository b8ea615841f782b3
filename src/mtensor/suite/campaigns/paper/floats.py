"""Cut the paper's and the study's tables into floats and blocks."""

from collections.abc import Sequence
from typing import Any

from mtensor.suite.render.table import Block, Line
from mtensor.suite.render.text import Words

# So many methods or sizes stand side by side, as in the paper.
GROUPS_A_FLOAT = 3


def batches(items: Sequence[Any], size: int) -> list[list[Any]]:
    return [list(items[start : start + size]) for start in range(0, len(items), size)]


def block_of(lines: list[Line], *titles: Words) -> Block:
    """Return the lines with one more column in front, whose first cells hold the titles."""
    column = [*titles, *[""] * len(lines)]
    pairs = zip(column, lines, strict=False)
    return Block([Line([title, *line.leading], line.cells) for title, line in pairs])
