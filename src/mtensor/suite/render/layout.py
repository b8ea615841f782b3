"""Cut a table to fit a page. Nothing is scaled.

A table that is too wide is cut into parts, which stand one below the other. One that is too long
goes on in further floats. Widths are in points at a size of 7 pt, and heights are in lines.
"""

from collections.abc import Iterator
from dataclasses import replace

from mtensor.suite.render import widths
from mtensor.suite.render.table import Block, Cells, Group, Line, Table
from mtensor.suite.render.text import Markup, Text, Words
from mtensor.suite.render.widths import width

# On either side of a column.
PADDING = 3
# Two groups with titles stand so much further apart than two columns.
_GAP = 5
# Columns fill at least this share of their estimated width.
_SURELY_FILLED = 0.9
# The leading columns are broken into lines if together they are wider than this.
_LEADING = 140
# So is a cell that is wider than this.
_CELL = 150
# So is a title, if it is also wider than its columns.
_TITLE = 60
# A head that runs upwards is as wide as a line is high.
_TURNED_HEAD = 8
# A rule with its spaces takes this share of a line.
_RULE = 0.6


class _Span:
    """A span is the columns of one group that stand in one part."""

    def __init__(self, table: Table, number: int, columns: list[int]) -> None:
        self.number = number
        self.columns = columns
        self._group = table.groups[number]
        entries = [line.cells[number] for line in table.lines]
        filled = [cells for cells in entries if isinstance(cells, list)]
        across = [cells for cells in entries if not isinstance(cells, list)]
        self._rooms = [self._room_of(column, filled) for column in columns]
        natural = sum(self._rooms) + 2 * PADDING * (len(columns) - 1)
        widest = max(map(width, [self._group.title, *across]))
        # This is the width of what stands across the columns.
        self.room = max(natural, min(_TITLE, widest))
        # TeX would give the room that a title needs to the last column, whose values would then
        # stand beside the next group's first. So the first column gets it, and the gap too.
        self._indent = 0.0
        if self._group.title and len(columns) > 1:
            title = min(self.room + _GAP, width(self._group.title))
            self._indent = max(0, title - _SURELY_FILLED * natural) + _GAP
            self.room = max(self.room, natural + self._indent)
        self.width = self.room + 2 * PADDING

    def _room_of(self, column: int, filled: list[list[Words]]) -> float:
        head = _TURNED_HEAD if self._group.is_turned else width(self._group.heads[column])
        return min(_CELL, max([head, *(width(cells[column]) for cells in filled)]))

    def group(self) -> Group:
        heads = [self._group.heads[column] for column in self.columns]
        if not self._group.is_turned:
            heads = [widths.wrapped(head, _CELL) for head in heads]
        if self._indent:
            space = self._indent + max(
                0, self._rooms[0] - width(self._group.heads[self.columns[0]])
            )
            heads[0] = Text(Markup(rf"\hspace{{{space:.0f}pt}}", "", ""), heads[0])
        title = widths.wrapped(self._group.title, self.room, is_centred=True)
        alignment = "".join(self._group.alignments[column] for column in self.columns)
        return replace(self._group, heads=heads, title=title, alignment=alignment)

    def cells(self, cells: Cells) -> Cells:
        if isinstance(cells, list):
            return [widths.wrapped(cells[column], _CELL) for column in self.columns]
        return widths.wrapped(cells, self.room, is_centred=True)

    def height(self, cells: Cells) -> int:
        if isinstance(cells, list):
            return max(widths.lines(cells[column], _CELL) for column in self.columns)
        return widths.lines(cells, self.room)


class Part:
    """A part is one tabular, with the leading columns and some of the others."""

    def __init__(self, whole: Table, rooms: list[float], spans: list[_Span]) -> None:
        self._whole = whole
        self.leading_widths = rooms
        self._spans = spans
        self.width = sum(rooms) + 2 * PADDING * len(rooms) + sum(span.width for span in spans)
        self._heading_room = max(self.width, _CELL) - 2 * PADDING

    def table(self, blocks: list[Block] | None = None) -> Table:
        """Return it with these blocks of the whole table, or with all. Long cells are broken."""
        return replace(
            self._whole,
            leading=list(map(widths.wrapped, self._whole.leading, self.leading_widths)),
            groups=[span.group() for span in self._spans],
            blocks=list(map(self._block, self._whole.blocks if blocks is None else blocks)),
        )

    def _block(self, block: Block) -> Block:
        lines = []
        for line in block.lines:
            leading = list(map(widths.wrapped, line.leading, self.leading_widths))
            cells = [span.cells(line.cells[span.number]) for span in self._spans]
            lines.append(Line(leading, cells))
        return Block(lines, widths.wrapped(block.heading, self._heading_room))

    def header_height(self) -> float:
        """Return the height of all but the blocks."""
        height = self._height(self._whole.head_line) + 4 * _RULE
        if self._whole.has_titles:
            titles = (span.height(self._whole.groups[span.number].title) for span in self._spans)
            height += max(titles) + _RULE
        return height

    def _height(self, line: Line) -> int:
        heights = list(map(widths.lines, line.leading, self.leading_widths))
        heights += [span.height(line.cells[span.number]) for span in self._spans]
        return max(heights)

    def pieces(self, most_lines: float) -> Iterator[tuple[Block, float]]:
        """Yield each block with its height. A higher one is cut, and each piece has its heading."""
        for block in self._whole.blocks:
            start = _RULE
            if block.heading:
                start += widths.lines(block.heading, self._heading_room)
            piece = Block([], block.heading)
            height = start
            for line in block.lines:
                if piece.lines and height + self._height(line) > most_lines:
                    yield piece, height
                    piece = Block([], block.heading)
                    height = start
                piece.lines.append(line)
                height += self._height(line)
            yield piece, height


def parts(table: Table, most_width: float) -> list[Part]:
    """Return as few parts as have this width."""
    rooms = _leading_rooms(table)
    free = most_width - Part(table, rooms, []).width
    spans: list[_Span] = []
    for number in range(len(table.groups)):
        spans += _spans(table, number, free)
    packed = _packed(spans, free)
    # Parts of like width look better than full ones and a remainder.
    while len(packed) > 1 and free > PADDING:
        free -= PADDING
        tighter = _packed(spans, free)
        if len(tighter) > len(packed):
            break
        packed = tighter
    return [Part(table, rooms, spans_of_a_part) for spans_of_a_part in packed]


def _leading_rooms(table: Table) -> list[float]:
    """Return the widths of the leading columns. If they are too wide, the widest give way."""
    names = [table.leading, *(line.leading for line in table.lines)]
    rooms = [max(map(width, column)) for column in zip(*names, strict=True)]
    widest = max(rooms) - 1
    while sum(rooms) > _LEADING and widest > _TITLE:
        rooms = [min(room, widest) for room in rooms]
        widest -= 1
    return rooms


def _spans(table: Table, number: int, free: float) -> Iterator[_Span]:
    columns: list[int] = []
    for column in range(len(table.groups[number].heads)):
        if columns and _Span(table, number, [*columns, column]).width > free:
            yield _Span(table, number, columns)
            columns = []
        columns.append(column)
    yield _Span(table, number, columns)


def _packed(spans: list[_Span], free: float) -> list[list[_Span]]:
    packed: list[list[_Span]] = []
    for span in spans:
        if not packed or sum(other.width for other in packed[-1]) + span.width > free:
            packed.append([])
        packed[-1].append(span)
    return packed


def floats(all_parts: list[Part], first_height: float, later_height: float) -> list[list[Table]]:
    """Return the tabulars of each float. The first has less room, as it holds the notes."""
    filled: list[list[Table]] = [[]]
    left = first_height
    for part in all_parts:
        header = part.header_height()
        pieces = list(part.pieces(first_height - header))
        whole = header + sum(height for _, height in pieces)
        # A part that can stay in one piece starts a new float rather than being cut.
        is_better_whole = whole <= later_height or left < header + pieces[0][1]
        if filled[-1] and left < whole and is_better_whole:
            filled.append([])
            left = later_height
        left -= header
        blocks: list[Block] = []
        for block, height in pieces:
            if blocks and height > left:
                filled[-1].append(part.table(blocks))
                filled.append([])
                left = later_height - header
                blocks = []
            blocks.append(block)
            left -= height
        filled[-1].append(part.table(blocks))
    return filled
