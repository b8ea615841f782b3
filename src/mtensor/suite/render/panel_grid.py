"""Arrange the panels and the legend of an experiment's figure. Lengths are in inches."""

import math
import textwrap
from typing import NamedTuple

from mtensor.suite.render import style

_POINTS_AN_INCH = 72.27
_MOST_COLUMNS = 3
# Without a given width, so many panels fill a page.
_PANELS_A_PAGE = 12
# LaTeX shrinks a figure, and its type, beyond 0.8 of the text's height. That is so much on the
# lowest page of the usual classes.
_MOST_HEIGHT = 5.95
_LEAST_PANEL_WIDTH = 1.5
_PANEL_HEIGHT = 2.05
# With a given width the panels may be as low as this, so that one more line of them fits a page.
_LEAST_PANEL_HEIGHT = 1.75
_MARGINS = 0.3
_LEGEND_LINE = 0.17
# A single panel fits one column of a journal's two.
_SINGLE_WIDTH = 3.4
_SINGLE_HEIGHT = 2.5
# So many letters fit across an inch.
_TITLE_LETTERS = 16
_LEGEND_LETTERS = 19
# A legend's handle is as wide as so many of its letters.
_HANDLE_LETTERS = 10


class PanelGrid(NamedTuple):
    width: float
    height: float
    lines: int
    columns: int
    legend_columns: int

    @classmethod
    def of(cls, panels: int, labels: list[str], points: float | None) -> "PanelGrid":
        """Return the grid for so many panels and this legend. `points` is its width, if given."""
        longest = max(map(style.letters, labels)) + _HANDLE_LETTERS
        columns = 2 if panels == 4 else min(panels, _MOST_COLUMNS)
        if points is None:
            width = _SINGLE_WIDTH if panels == 1 else style.WIDTH
            width = min(style.WIDTH, max(width, longest / _LEGEND_LETTERS))
        else:
            width = points / _POINTS_AN_INCH
            columns = min(columns, int(width / _LEAST_PANEL_WIDTH))
        lines = math.ceil(panels / columns)
        legend_lines = math.ceil(len(labels) / max(1, int(width * _LEGEND_LETTERS / longest)))
        legend = _LEGEND_LINE * legend_lines
        height = legend + (_SINGLE_HEIGHT if panels == 1 else _MARGINS + _PANEL_HEIGHT * lines)
        if points is not None and height > _MOST_HEIGHT:
            height = max(_MOST_HEIGHT, legend + _MARGINS + _LEAST_PANEL_HEIGHT * lines)
        return cls(width, height, lines, columns, math.ceil(len(labels) / legend_lines))

    def broken(self, title: str) -> str:
        """Return a panel's title in lines, which end at its commas where that is enough."""
        glued = title.replace(" ", "\0").replace(",\0", ", ")
        return self.filled(glued).replace("\0", " ")

    def filled(self, text: str) -> str:
        """Return a text in lines that are as wide as a panel. Its own line breaks stay."""
        letters = int(_TITLE_LETTERS * self.width / self.columns)
        lines = (textwrap.fill(line, letters, break_on_hyphens=False) for line in text.split("\n"))
        return "\n".join(lines)

    def wrapped(self, label: str) -> str:
        """Return a legend's label in lines that fit the figure. One with a formula stays whole."""
        letters = int(_LEGEND_LETTERS * self.width) - _HANDLE_LETTERS
        return label if "$" in label else textwrap.fill(label, letters)


def pages(panels: int, labels: list[str], points: float | None) -> list[slice]:
    """Return the panels of each page. A figure of a given width is never so high as to shrink."""
    most = _PANELS_A_PAGE
    if points:
        while most > 1:
            grid = PanelGrid.of(min(most, panels), labels, points)
            if grid.height <= _MOST_HEIGHT:
                break
            most -= 1
    return [slice(start, start + most) for start in range(0, panels, most)]
