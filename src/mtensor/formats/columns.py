"""Find what a table's header row says of its columns, and read only some of them."""

import csv
import io
import re
from typing import NamedTuple

import numpy as np

from mtensor.errors import InputError
from mtensor.formats.lines import Reader, is_number, why_no_number
from mtensor.formats.options import LineError

_VALUE_NAMES = ("value", "values", "val", "vals", "v", "data", "entry", "coefficient", "weight")
_INDEX_NAME = re.compile(r"|unnamed: 0(\.\d+)?|index|row\.names")
_NUMBERED_NAME = re.compile(r"([a-z_ ]+)(\d\d?)")
_AXES = (("row", "rows"), ("col", "cols", "column"), ("tube", "page", "slice", "depth", "layer"))


class Cells(NamedTuple):
    """This holds a table with a header, as text. `lines` has each row's line."""

    names: list[str]
    rows: list[list[str]]
    lines: list[int]
    delimiter: str

    def column(self, k: int) -> list[str]:
        return [row[k] for row in self.rows]

    def is_worded(self, k: int) -> bool:
        return not any(is_number(cell.replace(",", ".")) for cell in self.column(k))

    def reader(self, columns: list[int]) -> Reader:
        """Return a reader of these columns alone, with the file's line numbers."""
        parts = []
        last = 0
        for row, line in zip(self.rows, self.lines, strict=True):
            cells = [row[k] for k in columns]
            if not all(cells):
                name = self.names[columns[cells.index("")]]
                raise LineError(line, f"a field is missing: the cell under {name!r} is blank")
            if bad := [cell for cell in cells if not is_number(cell.replace(",", "."))]:
                raise LineError(line, why_no_number(bad[0]))
            text = ";".join(cells) + ";" if self.delimiter == ";" else " ".join(cells)
            parts.append("\n" * (line - last - 1) + text + "\n")
            last = line
        return Reader(io.StringIO("".join(parts)))


def delimiter_of(line: str) -> str:
    bare = re.sub(r'"[^"]*"', "", line)
    return next((mark for mark in "\t;," if mark in bare), " ")


def split(line: str, delimiter: str) -> list[str]:
    fields = next(
        csv.reader([line.replace("\0", "")], delimiter=delimiter, skipinitialspace=True), []
    )
    return [field.strip(" '") for field in fields]


def cells(text: str, header_line: int) -> Cells:
    """Split the text from its header on. R's unnamed column of row names gets an empty name."""
    lines = io.StringIO(text.replace("\0", " ")).readlines()[header_line - 1 :]
    delimiter = delimiter_of(lines[0])
    source = (line if delimiter != " " else line.strip() + "\n" for line in lines)
    parser = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    rows = []
    numbers = []
    try:
        for row in parser:
            if "".join(row).strip(" \x1a") and not re.match(r"%|#(?![A-Z])", row[0]):
                rows.append([cell.strip() for cell in row])
                numbers.append(header_line - 1 + parser.line_num)
    except csv.Error as error:
        raise LineError(header_line - 1 + parser.line_num, str(error)) from None
    if len(rows) < 2:
        raise InputError("it holds no numbers")
    names = [name.strip("'\ufeff").lower() for name in rows.pop(0)]
    if names[0] and all(len(row) == len(names) + 1 and row[-1] for row in rows):
        names.insert(0, "")
    while names and not names[-1] and not any(any(row[len(names) - 1 :]) for row in rows):
        names.pop()
    if not names:
        raise LineError(header_line, "the header names no column")
    for row, line in zip(rows, numbers[1:], strict=True):
        if any(row[len(names) :]):
            raise LineError(line, f"{len(row)} fields under a header of {len(names)}")
        row += [""] * (len(names) - len(row))
    return Cells(names, rows, numbers[1:], delimiter)


def label_columns(table: Cells) -> int:
    """Count the first columns that label the rows. A table that was saved twice has two."""
    names = table.names
    count = 0
    while count < len(names) - 1 and _INDEX_NAME.fullmatch(names[count]):
        count += 1
    # Any name will do above labels that are the names of the other columns, or beside 0, 1, 2.
    if not count and len(names) > 2 and not is_number(names[0]):
        labels = sorted(label.lower() for label in table.column(0))
        is_counting = names[1:] == [str(k) for k in range(len(names) - 1)]
        return int(labels == sorted(names[1:]) or is_counting)
    return count


def check_row_order(table: Cells, count: int) -> None:
    """Refuse rows whose labels are out of order, as they could be meant in two ways."""
    labels = [label.lower() for label in table.column(count - 1)]
    names = table.names[count:]
    if labels == names:
        return
    if sorted(labels) == sorted(names):
        row = next(k for k, label in enumerate(labels) if label != names[k])
        cause = f"the row {labels[row][:40]!r} stands where the columns have {names[row][:40]!r}"
        raise LineError(table.lines[row], f"{cause}; sort the rows and the columns alike")
    if not all(label.isdecimal() for label in labels):
        return
    falling = np.diff([float(label) for label in labels]) <= 0
    if falling.any():
        cause = "the row labels are out of order, so rows could count as they stand or by label"
        raise LineError(
            table.lines[falling.argmax() + 1], f"{cause}; sort them, or drop the labels"
        )


def value_column(names: list[str]) -> int | None:
    # In u, v, w the letters name the coordinates, and the last the value.
    valid = [name for name in _VALUE_NAMES if name != "v" or names[-1:] not in (["w"], ["x"])]
    return next((names.index(name) for name in valid if name in names), None)


def mode_columns(names: list[str]) -> list[int] | None:
    """Return the columns named i, j, k, or i1, i2, i3, or row and column, in the modes' order."""
    letters = [(letter,) for letter in "ijklmn"]
    for series in (letters, _AXES):
        modes: list[int] = []
        for choices in series:
            present = [k for k, name in enumerate(names) if name in choices]
            if not present:
                break
            modes.append(present[0])
        if len(modes) > 1:
            return modes
    numbers: dict[int, int] = {}
    stem = None
    for k, name in enumerate(names):
        if match := _NUMBERED_NAME.fullmatch(name):
            stem = stem or match[1]
            if match[1] == stem:
                numbers[k] = int(match[2])
    return sorted(numbers, key=lambda k: numbers[k]) if len(numbers) > 1 else None
