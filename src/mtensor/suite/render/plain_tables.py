"""Write a table as plain text, for the terminal. It has no titles, and no text across columns."""

from mtensor.suite.render.table import Line, Table
from mtensor.suite.render.text import Text

_ALIGNED = {"l": str.ljust, "c": str.center, "r": str.rjust}


def lines(table: Table) -> list[str]:
    """Return each block under its heading and the heads, with an empty line after it."""
    every = [_cells(line) for line in (table.head_line, *table.lines)]
    widths = [max(map(len, column)) for column in zip(*every, strict=True)]

    def aligned(line: Line) -> str:
        columns = zip(_cells(line), widths, table.alignments, strict=True)
        return "  ".join(_ALIGNED[alignment](cell, width) for cell, width, alignment in columns)

    written = []
    for block in table.blocks:
        written.append(Text(block.heading).plain)
        written += map(aligned, [table.head_line, *block.lines])
        written.append("")
    return written


def _cells(line: Line) -> list[str]:
    cells = list(line.leading)
    for entry in line.cells:
        cells += entry if isinstance(entry, list) else [entry]
    return [Text(words).plain for words in cells]
