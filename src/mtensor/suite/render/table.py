"""This is the one model of a table, from which LaTeX, HTML and terminal text are written."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from mtensor.suite.render.text import Text, Words

# What a line has under one group: a cell for each column, or one text across them all.
Cells = list[Words] | Words


@dataclass
class Group:
    """A group holds columns that stay together if they can, perhaps under a title."""

    heads: list[Words]
    title: Words = ""
    # The letters l, c or r: one for each column, or one for all.
    alignment: str = "r"
    # Whether the heads run upwards, above columns that are narrower than they are.
    is_turned: bool = False

    @property
    def alignments(self) -> str:
        return self.alignment * len(self.heads) if len(self.alignment) == 1 else self.alignment


@dataclass
class Line:
    # The cells that name the line. Each part of a wide table repeats them.
    leading: list[Words]
    cells: list[Cells]


@dataclass
class Block:
    """A block is the lines between two rules, perhaps under a heading."""

    lines: list[Line] = field(default_factory=list)
    heading: Words = ""


@dataclass
class Table:
    label: str
    caption: Words
    # The heads of the leading columns.
    leading: list[Words]
    groups: list[Group]
    blocks: list[Block]
    # They stand under the table.
    notes: Words = ""
    # A letter for each leading column. Without any, all are set flush left.
    alignment: str = ""

    @property
    def alignments(self) -> str:
        """This has a letter for each column."""
        of_the_leading = self.alignment or "l" * len(self.leading)
        return of_the_leading + "".join(group.alignments for group in self.groups)

    @property
    def has_titles(self) -> bool:
        return any(group.title for group in self.groups)

    @property
    def lines(self) -> list[Line]:
        return [line for block in self.blocks for line in block.lines]

    @property
    def title_line(self) -> Line:
        return Line([""] * len(self.leading), [group.title for group in self.groups])

    @property
    def head_line(self) -> Line:
        return Line(self.leading, [group.heads for group in self.groups])

    def texts(self) -> Iterator[Text]:
        """Yield all its words."""
        yield Text(self.caption)
        yield Text(self.notes)
        yield from (Text(group.title) for group in self.groups)
        yield from (Text(block.heading) for block in self.blocks)
        for line in (self.head_line, *self.lines):
            for cells in (line.leading, *line.cells):
                yield from map(Text, cells if isinstance(cells, list) else [cells])
