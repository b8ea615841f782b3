"""Decide which lines above a table's data are titles, and which are damaged rows."""

import re

from mtensor.formats.lines import Line, is_number, why_no_number
from mtensor.formats.missing import is_missing
from mtensor.formats.options import LineError

MOST_TITLE_LINES = 50


def is_damaged_row(title: Line, first: Line) -> bool:
    """Say whether a line above the `first` line of numbers may have been meant as numbers."""
    numbers = sum(title.numeric)
    count = len(title.fields)
    begins_as_number = bool(re.match(r"[\"(]?[-+]?\.?\d", title.text))
    mostly_numbers = 2 * numbers >= count and (begins_as_number or count == len(first.fields))
    no_words = not re.search(r"[^\W\d_]{2}", title.text)
    missing = all(is_missing(field) or field[0] == "#" for field in title.fields)
    return missing or mostly_numbers or (no_words and (begins_as_number or numbers > count / 2))


def refuse_damaged_rows(titles: list[Line], first: Line) -> None:
    for title in titles:
        if is_damaged_row(title, first):
            field = next((f for f in title.fields if not is_number(f)), "")
            raise LineError(title.number, f"{why_no_number(field)} (start a title with #)")
