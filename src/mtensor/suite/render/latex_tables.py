"""Write a table as LaTeX. It needs booktabs, and graphicx for heads that run upwards."""

import math
from collections.abc import Iterable, Sequence

from mtensor.suite.render import layout, widths
from mtensor.suite.render.table import Group, Line, Table
from mtensor.suite.render.text import Text, Words, markup

# Widths and heights are in points. The narrowest text is the article class's 345.
_TEXT = 343
# The narrowest column is elsarticle's 222.
_COLUMN = 220
# The lowest page of these classes has 541.
_PAGE = 535
# A line at 8 pt.
_LINE = 9.6
# Type at 8 pt is so much wider than at 7 pt.
_LARGER = 8 / 7
# A caption is set in the 12 pt of a preprint.
_CAPTION_LETTER = 5.6
_CAPTION_LINE = 14.5
# A float holds so many lines under any caption.
_FEWEST_LINES = 12
# The caption of a continued float takes so many.
_LINES_OF_A_SHORT_CAPTION = 4
_SAME_NUMBER = r"\addtocounter{table}{-1}"
_BETWEEN_PARTS = "\n\\par\\medskip\n"
_CONTINUED = "(continued)"


def fitted(table: Table, text_width: float | None = None) -> str:
    """Return floats that fit a journal's page, in one column or in two."""
    room = text_width or _TEXT
    parts = layout.parts(table, room)
    widest = max(part.width for part in parts)
    is_narrow = widest <= _COLUMN
    if is_narrow:
        room = _COLUMN
    caption_lines = math.ceil(len(Text(table.caption).latex) * _CAPTION_LETTER / room) + 1
    taken = caption_lines * _CAPTION_LINE / _LINE + widths.lines(table.notes, room / _LARGER)
    first_height = max(_PAGE / _LINE - taken, _FEWEST_LINES)
    later_height = _PAGE / _LINE - _LINES_OF_A_SHORT_CAPTION

    kind = "table" if is_narrow else "table*"
    places = "htbp" if is_narrow else "tp"
    lines = []
    for number, tabulars in enumerate(layout.floats(parts, first_height, later_height), 1):
        lines += _opening(table, number, rf"\begin{{{kind}}}[{places}]")
        lines += [
            rf"\smallskip\centering\linespread{{1}}\setlength{{\tabcolsep}}{{{layout.PADDING}pt}}",
            rf"\ifdim\linewidth<{_LARGER * widest:.0f}pt\fontsize{{7}}{{8.4}}"
            r"\else\fontsize{8}{9.6}\fi\selectfont",
            _BETWEEN_PARTS.join(map(tabular, tabulars)),
        ]
        if table.notes and number == 1:
            lines.append(rf"\par\smallskip\raggedright {Text(table.notes).latex}\par")
        lines.append(rf"\end{{{kind}}}")
    return "\n".join(lines) + "\n"


def as_in_the_paper(tables: Sequence[Table]) -> str:
    """Return a float for a table and for each that continues it. It has no notes.

    A float spans both columns, and is centred on the text even where it is wider.
    """
    if not tables:
        return "% No cell of this table was configured.\n"
    lines = []
    for number, table in enumerate(tables, 1):
        lines += [
            *_opening(tables[0], number, r"\begin{table*}[htbp]"),
            r"\smallskip\centering\scriptsize\setlength{\tabcolsep}{3.5pt}",
            rf"\makebox[\textwidth]{{{tabular(table)}}}",
            r"\end{table*}",
        ]
    return "\n".join(lines) + "\n"


def bare(table: Table, text_width: float | None = None) -> str:
    """Return the tabular, for a float of the author's own. It is cut only to a given width."""
    parts = layout.parts(table, text_width or math.inf)
    return _BETWEEN_PARTS.join(tabular(part.table()) for part in parts) + "\n"


def _opening(table: Table, number: int, begin: str) -> list[str]:
    """Return the first lines of a table's float with this number, which counts from 1."""
    if number == 1:
        return [begin, rf"\caption{{{Text(table.caption).latex}}}\label{{{table.label}}}"]
    return [_SAME_NUMBER, begin, rf"\caption{{{_CONTINUED}}}\label{{{table.label}-{number}}}"]


def tabular(table: Table) -> str:
    lines = [rf"\begin{{tabular}}{{{table.alignments}}}", r"\toprule"]
    if table.has_titles:
        lines += _titles(table)
    lines.append(_row(table, Line(table.leading, list(map(_heads, table.groups)))))
    for block in table.blocks:
        lines.append(r"\midrule")
        if block.heading:
            lines.append(_joined([_across(len(table.alignments), block.heading, "l")]))
        lines += [_row(table, line) for line in block.lines]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}"])


def _titles(table: Table) -> list[str]:
    rules = []
    first = len(table.leading) + 1
    for group in table.groups:
        last = first + len(group.heads) - 1
        if group.title:
            rules.append(rf"\cmidrule(lr){{{first}-{last}}}")
        first = last + 1
    return [_row(table, table.title_line), "".join(rules)]


def _heads(group: Group) -> list[Words]:
    if not group.is_turned:
        return group.heads
    return [markup(rf"\rotatebox{{90}}{{{Text(head).latex}}}", head) for head in group.heads]


def _row(table: Table, line: Line) -> str:
    cells = [Text(words).latex for words in line.leading]
    for group, entry in zip(table.groups, line.cells, strict=True):
        if isinstance(entry, list):
            cells += [Text(words).latex for words in entry]
        else:
            cells.append(_across(len(group.heads), entry, "c"))
    return _joined(cells)


def _across(columns: int, words: Words, alignment: str) -> str:
    return rf"\multicolumn{{{columns}}}{{{alignment}}}{{{Text(words).latex}}}"


def _joined(cells: Iterable[str]) -> str:
    row = " & ".join(cells)
    # After the \\ that ends the row before, a [ or a * would be read as its argument.
    guard = "{}" if row.startswith(("[", "*")) else ""
    return rf"{guard}{row} \\"
