"""Read a plain table as coordinates, a matrix, an unfolding or a vector."""

import itertools
import re
from pathlib import Path

import numpy as np

from mtensor.errors import InputError
from mtensor.formats import columns, market, text
from mtensor.formats.lines import Line, Reader, is_number, open_text, whole_text, why_no_number
from mtensor.formats.options import MAX_ORDER, LineError, Options
from mtensor.formats.titles import MOST_TITLE_LINES, refuse_damaged_rows
from mtensor.formats.variables import from_array, unfolding_order
from mtensor.tensors import Tensor
from mtensor.validation import Array

# So many characters of a line show how its fields are laid out.
_HEAD_OF_A_LINE = 100_000


def read_tensor(path: Path, options: Options) -> Tensor:
    listed = options.layout == "coordinates" or (
        options.layout is None and ".tns" in map(str.lower, path.suffixes)
    )
    with open_text(path) as reader:
        titles = _titles(reader)
        if (first := reader.peek()) is None:
            raise _no_numbers(titles)
        if keyword := text.keyword(titles, first):
            options.source["format"] = "Tensor Toolbox text"
            return text.read_tensor(reader, titles[-1].number, keyword, options)
        if table := _headed(path, titles, first):
            return _from_cells(table, options, listed)
        refuse_damaged_rows(titles, first)
        if re.match(r"[,;]", first.text):
            raise LineError(first.number, "the first cell is blank, where a number is expected")
        if options.layout is None and not listed:
            market.refuse_a_missing_banner(path, first)
        if options.layout != "matrix" and text.has_llvm_header(path, first, listed):
            options.source["format"] = "coordinate list"
            return text.read_llvm(reader, options)
        names = []
        if titles:
            names = columns.split(titles[-1].text, columns.delimiter_of(titles[-1].text))
        named = columns.value_column([name.lower() for name in names]) is not None
        return _either(reader, options, listed or (named and options.layout is None))


def _no_numbers(titles: list[Line]) -> InputError:
    for title in titles:
        if bracketed := re.search(r"\([\d.,]+\)", title.text):
            return LineError(title.number, why_no_number(bracketed[0]))
    return InputError("it holds no numbers")


def _titles(reader: Reader) -> list[Line]:
    """Return the lines above the numbers, up to a header row of named columns."""
    titles: list[Line] = []
    while (line := reader.peek()) is not None and not _is_data(line, titles):
        if len(titles) == MOST_TITLE_LINES or "\0" in line.text:
            raise LineError(line.number, "this is not a text file of numbers")
        titles.append(line)
        reader.take()
    return titles


def _is_pandas_header(line: Line) -> bool:
    """Say whether it numbers columns beside an index: one unnamed, or named beside 0, 1, 2."""
    start = line.text[:200].replace('"', "")
    if re.fullmatch(r"([,;]Unnamed: 0[.\d]*)*([,;]\d+)+[,;]?", start):
        return True
    name, *numbers = re.split(r"[,;\t]", start)[:20]
    is_name = bool(re.match(r"[^\W\d]", name)) and not is_number(name)
    return is_name and len(numbers) > 1 and numbers == [str(k) for k in range(len(numbers))]


def _is_data(line: Line, titles: list[Line]) -> bool:
    if _is_pandas_header(line) and not any(map(_is_pandas_header, titles)):
        return False
    if all(line.numeric):
        return True
    if not titles or not any(line.numeric):
        return False
    delimiter = "\t" if "\t" in line.text else columns.delimiter_of(titles[-1].text)
    names, fields = (
        columns.split(part.text[:_HEAD_OF_A_LINE], delimiter) for part in (titles[-1], line)
    )
    unnamed = len(fields) == len(names) + 1 and not is_number(fields[0])
    worded = not any(map(is_number, names)) or not names[0] or _is_pandas_header(titles[-1])
    return worded and len(fields) > 1 and (len(names) >= len(fields) or unnamed)


def _headed(path: Path, titles: list[Line], first: Line) -> columns.Cells | None:
    """Return the cells, if a header row shows that the numbers cannot be taken as they stand."""
    if not titles:
        # With tabs, the blank above pandas' index is lost with the line's margin.
        numbered = first.fields == [str(k) for k in range(len(first.fields))]
        if numbered and (whole := whole_text(path)).lstrip("\ufeff").startswith("\t"):
            return columns.cells(whole, first.number)
        return None
    # A row of units may lie between the names and the numbers.
    for title in titles[:-1]:
        words = [field.lower() for field in title.fields]
        if columns.mode_columns(words) and columns.value_column(words) is not None:
            return columns.cells(whole_text(path), title.number)
    delimiter = columns.delimiter_of(titles[-1].text)
    names = [name.lower() for name in columns.split(titles[-1].text[:_HEAD_OF_A_LINE], delimiter)]
    if delimiter == " " and len(names) == 1:
        delimiter = columns.delimiter_of(first.text).replace(",", " ").replace(";", " ")
    width = len(columns.split(first.text[:_HEAD_OF_A_LINE].rstrip(",;"), delimiter))
    modes = columns.mode_columns(names)
    value = columns.value_column(names)
    if modes and value is None and names[0] == "i" and width == len(modes):
        raise LineError(first.number, "a field is missing: an entry needs its indices and a value")
    if all(first.numeric) and [*(modes or []), value] == list(range(width)) and width == len(names):
        return None
    # R quotes its row names, and gives them no heading.
    unnamed = width == len(names) + 1 and (first.text[0] == '"' or delimiter == "\t")
    known = bool(modes) or value is not None
    fits = width == len(names) or (width < len(names) and (known or not names[-1]))
    if len(names) == 2 and not names[0] and width == 1:
        return columns.cells(whole_text(path), titles[-1].number)
    if width < 2 or not (unnamed or fits):
        return None
    is_indexed = names[0] == "" or _is_pandas_header(titles[-1])
    if not (known or unnamed or is_indexed) and any(map(is_number, names)):
        return None
    refuse_damaged_rows(titles[:-1], first)
    return columns.cells(whole_text(path), titles[-1].number)


def _from_cells(table: columns.Cells, options: Options, listed: bool) -> Tensor:
    names = table.names
    labelled = columns.label_columns(table)
    modes = columns.mode_columns(names)
    value = columns.value_column(names)
    rest = [k for k in range(labelled, len(names)) if k != value and not table.is_worded(k)]
    if value is None and modes and names[modes[0]] in ("i", "row") and options.layout != "matrix":
        others = [k for k in rest if k not in modes]
        if len(others) != 1:
            raise LineError(table.lines[0], "a field is missing, or no column is named value")
        value = others[0]
    if value is not None and options.layout != "matrix":
        indices = modes or rest
        if not modes and indices and indices[0] < value < indices[-1]:
            before = [k for k in indices if k < value]
            if options.order not in (len(before), len(indices)):
                raise InputError(
                    f"the columns after {names[value]!r} may be indices, with --order "
                    f"{len(indices)}, or notes, with --order {len(before)} (order= in Python)"
                )
            indices = indices[: options.order]
        return _either(table.reader([*indices, value]), options, True)
    if labelled and len(table.rows) <= len(rest) and not listed:
        columns.check_row_order(table, labelled)
    if not rest:
        raise InputError("it holds no numbers")
    return _either(table.reader(rest), options, listed)


def _either(reader: Reader, options: Options, listed: bool) -> Tensor:
    """Read coordinates or a matrix, whichever the numbers allow, and never guess between them."""
    blocks = reader.blocks()
    first = reader.peek()
    table = next(blocks, np.empty((0, 0)))
    numbered = bool(table.size) and np.array_equal(table[0], np.arange(table.shape[1]))
    as_matrix = options.layout == "matrix" or table.shape[1] > MAX_ORDER + 1
    if as_matrix or len(table) <= table.shape[1] + 1:
        table = np.concatenate([table, *blocks])
    matrix = table[1:] if numbered and _is_matrix(table[1:], options.order) else table
    possible = not listed and _is_matrix(matrix, options.order)
    if possible and not as_matrix and matrix is table:
        as_matrix = not _are_coordinates(table, options)
        if not as_matrix and _is_plausible(table, options):
            raise InputError(
                f"it can be read in two ways: as a {len(table)} x {table.shape[1]} matrix, with "
                f"--layout matrix, or as {len(table)} entries of a tensor of order "
                f"{table.shape[1] - 1}, with --layout coordinates (layout= in Python)"
            )
    if not listed and (as_matrix or (possible and matrix is not table)):
        options.source["format"] = "table"
        return from_array(matrix, options, "F")
    if numbered and first and "," in first.text and options.layout is None:
        raise LineError(first.number, "this may be an entry or column numbers; name the columns")
    options.source["format"] = "coordinate list"
    return text.entries(reader, itertools.chain([table], blocks), options)


def _is_matrix(table: Array, order: int | None) -> bool:
    rows, width = table.shape
    if order:
        return rows > 0 and width == rows ** (order - 1)
    return rows == width > 0 or bool(unfolding_order(table.shape))


def _are_coordinates(table: Array, options: Options) -> bool:
    indices = table[:, :-1]
    if options.order not in (None, indices.shape[1]) or indices.shape[1] < 2:
        return False
    if not ((indices >= 0) & (indices % 1 == 0)).all():
        return False
    highs = indices.max(axis=0)
    sizes = highs + (indices.min(axis=0) == 0)
    return bool(options.dim or (highs == highs[0]).all() or (sizes == sizes[0]).all())


def _is_plausible(matrix: Array, options: Options) -> bool:
    """Say whether it has the signs of an M-tensor or, if that serves, of a nonnegative one."""
    n, width = matrix.shape
    off_diagonal = matrix.copy()
    off_diagonal[np.arange(n), np.arange(n) * ((width - 1) // max(n - 1, 1))] = 0
    return bool(off_diagonal.max() <= 0 or (not options.m_tensor and matrix.min() >= 0))


def read_vector(path: Path, dim: int | None, notes: list[str]) -> Array:
    """Read a row or a column. `dim` is the length that is needed, where that is known."""
    with open_text(path) as reader:
        titles = _titles(reader)
        if (first := reader.peek()) is None:
            raise InputError("it holds no numbers")
        if keyword := text.keyword(titles, first):
            return text.read_vector(reader, titles[-1].number, keyword)
        if table := _headed(path, titles, first):
            reader = _vector_cells(table)
        else:
            refuse_damaged_rows(titles, first)
        numbers = reader.table()
    if len(numbers) == 2 and np.array_equal(numbers[0], np.arange(max(numbers.shape[1], 3))):
        numbers = numbers[1:]
    if min(numbers.shape) > 1:
        cause = f"a vector is one row or one column, not {len(numbers)} x {numbers.shape[1]}"
        raise LineError(reader.line_of(1), f"{cause} (in a column, use decimal points)")
    if table is None and numbers.shape[1] == 1:
        if dim == len(numbers) - 1 and first.text == "0" and not titles:
            notes.append(f"the 0 that begins {path.name} was taken for pandas' column name")
            numbers = numbers[1:]
        _refuse_blanks(whole_text(path), first.number, titles, len(numbers), dim)
    return numbers.ravel()


def _vector_cells(table: columns.Cells) -> Reader:
    count = len(table.rows)
    counting = ([str(k + start) for k in range(count)] for start in (0, 1))
    labelled = columns.label_columns(table) or int(count > 1 and table.column(0) in counting)
    used = [k for k in range(labelled, len(table.names)) if count == 1 or not table.is_worded(k)]
    if labelled:
        columns.check_row_order(table, labelled)
    used = [k for k in used if table.names[k]]
    named = [k for k in range(len(table.names)) if table.names[k] in ("b", "rhs")]
    if count > 1 and len(named) == 1:
        used = named
    return table.reader(used or [len(table.names) - 1])


def _refuse_blanks(whole: str, start: int, titles: list[Line], count: int, dim: int | None) -> None:
    """Refuse an empty cell in a column, which is an empty line that must not close up."""
    lines = whole.split("\n")
    filled = [k for k in range(start - 1, len(lines)) if lines[k].strip(' \t",;\x1a\ufeff')]
    top = titles[-1].number if titles else 0
    blank = [k for k in range(top, len(lines) - 1) if not lines[k].strip(' \t",;\ufeff')]
    quoted = [k for k in blank if lines[k].strip() == '""']
    gaps = set(np.diff(filled).tolist())
    inner = [k for k in blank if filled[0] < k < filled[-1]]
    double_spaced = gaps == {2} and count > 2
    if count == dim and not quoted:
        return
    lost = quoted
    if not (quoted or double_spaced):
        is_short = dim and count < dim
        lost = blank if is_short and not inner else inner
    if lost:
        raise LineError(lost[0] + 1, "a cell among the numbers is blank")
    if titles and dim and count < dim <= count + len(titles):
        cause = f"{titles[-1].text[:40]!r} is not a number; as a header it leaves {count} of {dim}"
        raise LineError(titles[-1].number, cause)
