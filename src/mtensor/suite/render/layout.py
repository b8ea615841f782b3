"""Setting a table so that it fits a journal's page, in one column or in two. It needs booktabs.

Nothing is scaled. A table that is too wide is set in parts, one below the other, and one that is
too long goes on in further floats.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from mtensor.suite.render import latex, widths
from mtensor.suite.render.widths import width

# Points. The narrowest text is the article class's 345.
_TEXT = 343
# The narrowest column is elsarticle's 222.
_COLUMN = 220
# Their lowest page has 541 points.
_PAGE = 535
# A line at 8 pt.
_LINE = 9.6
# On either side of a column.
_PADDING = 3
# The leading columns are broken into lines if together they are wider than this.
_LEADING = 140
# So is a cell that is wider than this.
_CELL = 150
# So is a title, if it is also wider than its columns.
_TITLE = 60
# Type at 8 pt is so much wider than at 7 pt.
_LARGER = 8 / 7
# A caption is set in the 12 pt of a preprint.
_CAPTION_LETTER = 5.6
_CAPTION_LINE = 14.5
# A rule with its spaces takes this share of a line.
_RULE = 0.6
# A float holds so many lines under any caption.
_FEWEST_LINES = 12
_INTEGER = re.compile(r"\$\d+\$")


@dataclass
class Group:
    """Columns that stay together if they can, perhaps under a title."""

    heads: list[str]
    title: str = ""
    alignment: str = "r"


@dataclass
class Line:
    leading: list[str]
    # For each group its cells, or one text that spans them.
    cells: list[list[str] | str]


@dataclass
class Block:
    """Lines between two rules, perhaps under a heading."""

    lines: list[Line] = field(default_factory=list)
    heading: str = ""


@dataclass
class Table:
    label: str
    caption: str
    # The heads of the leading columns, which every part repeats.
    leading: list[str]
    groups: list[Group]
    blocks: list[Block]
    # Under the table.
    notes: str = ""
    # Of the journal's text in points, if that is known.
    text_width: float | None = None


def typeset(table: Table) -> str:
    parts = _parts(table)
    widest = max(part.width for part in parts)
    kind, room = ("table", _COLUMN) if widest <= _COLUMN else ("table*", table.text_width or _TEXT)
    caption_lines = math.ceil(len(table.caption) * _CAPTION_LETTER / room) + 1
    taken = caption_lines * _CAPTION_LINE / _LINE + widths.lines(table.notes, room / _LARGER)
    texts = []
    for number, bodies in enumerate(_floats(parts, _PAGE / _LINE - taken), 1):
        caption, label = table.caption, table.label
        if number > 1:
            caption, label = "(continued)", f"{label}-{number}"
            texts.append(r"\addtocounter{table}{-1}")
        texts += [
            rf"\begin{{{kind}}}[{'htbp' if kind == 'table' else 'tp'}]",
            rf"\caption{{{caption}}}\label{{{label}}}",
            rf"\smallskip\centering\linespread{{1}}\setlength{{\tabcolsep}}{{{_PADDING}pt}}",
            rf"\ifdim\linewidth<{_LARGER * widest:.0f}pt\fontsize{{7}}{{8.4}}"
            r"\else\fontsize{8}{9.6}\fi\selectfont",
            "\n\\par\\medskip\n".join(bodies),
            *(
                [rf"\par\smallskip\raggedright {table.notes}\par"]
                if table.notes and number == 1
                else []
            ),
            rf"\end{{{kind}}}",
        ]
    return "\n".join(texts) + "\n"


class _Span:
    """The columns of one group that stand in one part."""

    def __init__(self, table: Table, group: int, columns: list[int]) -> None:
        self.number, self.columns, self.group = group, columns, table.groups[group]
        rows = [line.cells[group] for block in table.blocks for line in block.lines]
        filled = [self.group.heads, *(cells for cells in rows if not isinstance(cells, str))]
        natural = sum(min(_CELL, max(width(cells[k]) for cells in filled)) for k in columns)
        spanning = [self.group.title, *(cells for cells in rows if isinstance(cells, str))]
        # Of what spans the columns.
        self.room = max(
            natural + 2 * _PADDING * (len(columns) - 1), min(_TITLE, max(map(width, spanning)))
        )
        self.width = self.room + 2 * _PADDING

    def across(self, text: str) -> tuple[str, int]:
        """With the number of its lines."""
        paragraph = widths.wrapped(text, self.room, centred=True)
        return latex.spanning(len(self.columns), paragraph), widths.lines(text, self.room)

    def cells(self, own: list[str] | str) -> list[tuple[str, int]]:
        if isinstance(own, str):
            return [self.across(own)]
        return [_fitted(own[k], _CELL) for k in self.columns]


def _fitted(text: str, room: float) -> tuple[str, int]:
    return widths.wrapped(text, room), widths.lines(text, room)


class _Part:
    """One tabular, with the leading columns and some of the others."""

    def __init__(self, table: Table, rooms: list[float], spans: list[_Span]) -> None:
        self._table, self._rooms, self._spans = table, rooms, spans
        self.width = sum(rooms) + 2 * _PADDING * len(rooms) + sum(span.width for span in spans)
        self._count = len(rooms) + sum(len(span.columns) for span in spans)

    def header(self) -> tuple[list[str], float]:
        """With its height in lines, the three rules included."""
        heads, height = self.line(Line(self._table.leading, [g.heads for g in self._table.groups]))
        if not any(span.group.title for span in self._spans):
            return [heads], height + 4 * _RULE
        titles = [span.across(span.group.title) for span in self._spans]
        rules, first = "", len(self._rooms) + 1
        for span in self._spans:
            rules += rf"\cmidrule(lr){{{first}-{first + len(span.columns) - 1}}}"
            first += len(span.columns)
        top = latex.line([""] * len(self._rooms) + [text for text, _ in titles])
        return [top, rules, heads], height + max(count for _, count in titles) + 5 * _RULE

    def line(self, line: Line) -> tuple[str, int]:
        cells = list(map(_fitted, line.leading, self._rooms))
        cells += [cell for span in self._spans for cell in span.cells(line.cells[span.number])]
        return latex.line(text for text, _ in cells), max(count for _, count in cells)

    def heading(self, text: str) -> tuple[str, int]:
        text, height = _fitted(text, max(self.width, _CELL) - 2 * _PADDING)
        return latex.line([rf"\multicolumn{{{self._count}}}{{l}}{{{text}}}"]), height

    def tabular(self, body: list[str]) -> str:
        leading = zip(*(line.leading for b in self._table.blocks for line in b.lines), strict=True)
        columns = "".join("r" if all(map(_INTEGER.fullmatch, own)) else "l" for own in leading)
        columns += "".join(span.group.alignment * len(span.columns) for span in self._spans)
        top = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", *self.header()[0]]
        return "\n".join([*top, *body, r"\bottomrule", r"\end{tabular}"])

    def pieces(self, most: float) -> Iterator[tuple[list[str], float]]:
        """Each block with its height. One of over `most` lines is cut, and keeps its heading."""
        for block in self._table.blocks:
            title, base = self.heading(block.heading) if block.heading else ("", 0)
            start = [latex.RULE, title] if title else [latex.RULE]
            texts, height = list(start), base + _RULE
            for text, count in map(self.line, block.lines):
                if height + count > most and texts != start:
                    yield texts, height
                    texts, height = list(start), base + _RULE
                texts, height = [*texts, text], height + count
            yield texts, height


def _parts(table: Table) -> list[_Part]:
    leading = [table.leading, *(line.leading for block in table.blocks for line in block.lines)]
    rooms = [max(map(width, column)) for column in zip(*leading, strict=True)]
    widest = max(rooms)
    while sum(rooms) > _LEADING and (widest := widest - 1) > _TITLE:
        rooms = [min(room, widest) for room in rooms]
    free = (table.text_width or _TEXT) - _Part(table, rooms, []).width
    spans = [span for k in range(len(table.groups)) for span in _spans(table, k, free)]
    packed = _packed(spans, free)
    # Parts of like width look better than full ones and a remainder.
    while (free := free - _PADDING) > 0 and len(tighter := _packed(spans, free)) == len(packed) > 1:
        packed = tighter
    return [_Part(table, rooms, own) for own in packed]


def _spans(table: Table, group: int, free: float) -> Iterator[_Span]:
    columns: list[int] = []
    for k in range(len(table.groups[group].heads)):
        if columns and _Span(table, group, [*columns, k]).width > free:
            yield _Span(table, group, columns)
            columns = []
        columns.append(k)
    yield _Span(table, group, columns)


def _packed(spans: list[_Span], free: float) -> list[list[_Span]]:
    parts: list[list[_Span]] = []
    for span in spans:
        if not parts or sum(other.width for other in parts[-1]) + span.width > free:
            parts.append([])
        parts[-1].append(span)
    return parts


def _floats(parts: list[_Part], first_room: float) -> list[list[str]]:
    """The tabulars of each float. Only the first has the whole caption above it."""
    later_room, left = _PAGE / _LINE - 4, max(first_room, _FEWEST_LINES)
    floats: list[list[str]] = [[]]
    most = left
    for part in parts:
        header, body = part.header()[1], list[str]()
        pieces = list(part.pieces(most - header))
        whole = header + sum(height for _, height in pieces)
        # A part that can stay in one piece starts a new float rather than being cut.
        if floats[-1] and left < whole and (whole <= later_room or left < header + pieces[0][1]):
            floats, left = [*floats, []], later_room
        left -= header
        for texts, height in pieces:
            if body and height > left:
                floats[-1].append(part.tabular(body))
                floats, left, body = [*floats, []], later_room - header, []
            body, left = body + texts, left - height
        floats[-1].append(part.tabular(body))
    return floats
