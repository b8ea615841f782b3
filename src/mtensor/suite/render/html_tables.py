"""Write a table as HTML. The classes are those of the page's style sheet."""

from mtensor.suite.render import layout
from mtensor.suite.render.table import Line, Table
from mtensor.suite.render.text import Markup, Text, Words

# In the points of `layout`. At the page's size of type, such a part fills a laptop's window.
_WIDEST_PART = 530
# Those points are at a size of 7, and a screen's type is about a tenth wider than that of print.
_EMS_A_POINT = 1.1 / 7
# On both sides of a cell together, as in the style sheet.
_PADDING_EMS = 1
_SPAN = Markup("", "<span>", "")
_END_OF_SPAN = Markup("", "</span>", "")


def written(table: Table) -> str:
    """Return its parts, each in a frame that scrolls, and then its notes."""
    frames = []
    for part in layout.parts(table, _WIDEST_PART):
        frames.append(framed(_table(part), part.width))
    if table.notes:
        frames.append(f'<p class="notes">{Text(table.notes).html}</p>')
    return "\n".join(frames)


def framed(table: str, width: float) -> str:
    """Return the HTML of a table in its frame. In print, its width decides the size of its type."""
    return f'<div class="frame" style="--width: {width:.0f}">{table}</div>'


def _table(part: layout.Part) -> str:
    table = part.table()
    places = _places(part.leading_widths)
    header = []
    if table.has_titles:
        header.append(_row(table, table.title_line, places, "th"))
    header.append(_row(table, table.head_line, places, "th"))
    bodies = []
    for block in table.blocks:
        rows = [_row(table, line, places, "td") for line in block.lines]
        if block.heading:
            heading = Text(_SPAN, block.heading, _END_OF_SPAN)
            rows.insert(0, f"<tr>{_cell('th', heading, ['heading'], len(table.alignments))}</tr>")
        bodies.append(f"<tbody>{''.join(rows)}</tbody>")
    return f"<table><thead>{''.join(header)}</thead>{''.join(bodies)}</table>"


def _places(widths: list[float]) -> list[str]:
    """Return a style for each leading column, which holds it in view while the others scroll."""
    *others, last = (round(width * _EMS_A_POINT, 1) for width in widths)
    styles = []
    left = 0.0
    for ems in others:
        styles.append(f"left: {left:.1f}em; min-width: {ems}em")
        left += ems + _PADDING_EMS
    # No other place depends on the last column's width, so on a phone its names may be broken.
    return [*styles, f"left: {left:.1f}em; min-width: min({last}em, 36vw); white-space: normal"]


def _row(table: Table, line: Line, places: list[str], tag: str) -> str:
    cells = []
    for words, alignment, style in zip(line.leading, table.alignments, places, strict=False):
        cells.append(_cell(tag, words, [alignment, "name"], style=style))
    for group, entry in zip(table.groups, line.cells, strict=True):
        # A group with a title stands apart from the one before it.
        apart = ["first"] if group.title else []
        if not isinstance(entry, list):
            cells.append(_cell(tag, entry, ["c", *apart], len(group.heads)))
            continue
        for column, words in enumerate(entry):
            classes = [group.alignments[column]]
            if column == 0:
                classes += apart
            if tag == "th" and group.is_turned:
                classes.append("turned")
                words = Text(_SPAN, words, _END_OF_SPAN)
            cells.append(_cell(tag, words, classes))
    return f"<tr>{''.join(cells)}</tr>\n"


def _cell(tag: str, words: Words, classes: list[str], columns: int = 1, style: str = "") -> str:
    attributes = f'class="{" ".join(classes)}"'
    if columns > 1:
        attributes += f' colspan="{columns}"'
    if style:
        attributes += f' style="{style}"'
    return f"<{tag} {attributes}>{Text(words).html}</{tag}>"
