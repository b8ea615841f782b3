"""Text formats: FROSTT (with LLVM's header), Tensor Toolbox, CSV, and plain vectors."""

import math
import re
from pathlib import Path
from typing import IO

import numpy as np

from mtensor.errors import InputError
from mtensor.formats.coordinates import sparse_tensor, whole_indices
from mtensor.formats.lines import Line, Reader, open_text
from mtensor.formats.options import MAX_ORDER, LineError, Options
from mtensor.tensors import SparseTensor, Tensor, as_tensor
from mtensor.validation import Array, cubical, require_memory

_KEYWORDS = ("tensor", "sptensor", "matrix", "ktensor", "ttensor")
_VALUE_NAMES = ("value", "values", "val", "vals", "v", "weight", "data", "entry")
_MISSING = ("n/a", "na", "null", "none")
_MOST_TITLE_LINES = 50


def read_tensor(path: Path, options: Options) -> Tensor:
    with open_text(path) as reader:
        titles = _titles(reader)
        first = reader.peek()
        if first is None:
            raise InputError("it holds no numbers")
        keyword = " ".join(titles[-1].fields).lower() if titles else ""
        if keyword in _KEYWORDS and len(first.fields) == 1:
            return _toolbox(reader, titles[-1].number, keyword, options)
        if len(first.fields) == 2:
            order, count = _header(reader, 2, "LLVM's header, the order and the count of entries")
            shape = _shape(reader, order)
            return _entries(reader, options, shape, (count, first.number))
        return _entries(reader, options, columns=_columns(titles, first))


def read_vector(path: Path) -> Array:
    with open_text(path) as reader:
        _titles(reader)
        blocks = list(reader.blocks())
        if not blocks:
            raise InputError("it holds no numbers")
        table = np.concatenate(blocks)
        if min(table.shape) > 1:
            cause = f"a vector is one row or one column, not {len(table)} x {table.shape[1]}"
            raise LineError(reader.line_of(1), f"{cause} (in a column, use decimal points)")
        return table.ravel()


def write_tensor(file: IO[bytes], tensor: Tensor) -> None:
    """Tensor Toolbox text, which states the dimension. `repr` reads back bit for bit."""
    head = f"{tensor.order}\n{' '.join(map(str, tensor.shape))}\n"
    if not isinstance(tensor, SparseTensor):
        file.write(f"tensor\n{head}".encode())
        for slab in tensor.to_dense().T:
            write_vector(file, slab.ravel())
        return
    coords, values = next(tensor.nonzeros())
    file.write(f"sptensor\n{head}{values.size}\n".encode())
    line = "%d " * tensor.order + "%r\n"
    for start in range(0, values.size, 100_000):
        part = slice(start, start + 100_000)
        rows = zip(*(coords[part] + 1).T.tolist(), values[part].tolist(), strict=True)
        file.write("".join(line % row for row in rows).encode())


def write_vector(file: IO[bytes], values: Array) -> None:
    file.write("".join(f"{value!r}\n" for value in values.astype(float).tolist()).encode())


def _titles(reader: Reader) -> list[Line]:
    """Take the lines of words above the numbers, but no damaged line of data."""
    titles: list[Line] = []
    while (line := reader.peek()) is not None and not all(line.numeric):
        if len(titles) == _MOST_TITLE_LINES or "\0" in line.text:
            raise LineError(line.number, "this is not a text file of numbers")
        titles.append(line)
        reader.take()
    width = len(line.fields) if line else 0
    for title in titles:
        numbers, count = sum(title.numeric), len(title.fields)
        begins_as_number = re.match(r"[\"(]?[-+]?\.?\d", title.text)
        mostly_numbers = 2 * numbers >= count and (begins_as_number or count == width)
        no_words = not re.search(r"[^\W\d_]{2}", title.text)
        missing = all(field.lower() in _MISSING or field[0] == "#" for field in title.fields)
        if missing or mostly_numbers or (no_words and (begins_as_number or numbers > count / 2)):
            field = title.fields[title.numeric.index(False)]
            kind = "is complex" if re.search(r"\d[ij]\)?$", field) else "is not a number"
            raise LineError(title.number, f"{field[:40]!r} {kind} (start a title with #)")
    return titles


def _columns(titles: list[Line], first: Line) -> list[int] | None:
    """The columns to use, value last, where a header row says that they stand otherwise."""
    if "," in first.text and first.fields == [str(k) for k in range(len(first.fields))]:
        raise LineError(first.number, "this may be an entry or column numbers; name the columns")
    if not titles:
        return None
    names = [name.strip(" \"'").lower() for name in re.split(r"[,;\t]", titles[-1].text)]
    names = names if len(names) > 1 else titles[-1].text.lower().split()
    while names and not names[-1]:
        names.pop()
    # pandas and R write the row number first, under an empty name.
    used = [k for k, name in enumerate(names) if k or name not in ("", "unnamed: 0")]
    valued = [k for k in used if names[k] in _VALUE_NAMES]
    indices = [k for k in used if k not in valued]
    modes = _mode_order([names[k] for k in indices])
    # Under numbered names alone, such as MATLAB's Var1, Var2, ..., the last column is the value.
    unnamed_value = not valued and "i" in names
    if modes and len(first.fields) < len(names) + unnamed_value:
        raise LineError(first.number, "a field is missing: an entry needs its indices and a value")
    if len(names) < 3 or len(names) > len(first.fields):
        return None
    if len(valued) == 1 and names[-1] not in ("w", "x", "y", "z"):
        used = ([indices[k] for k in modes] if modes else indices) + valued
    return None if used == list(range(len(names))) else used


def _mode_order(names: list[str]) -> list[int] | None:
    """The columns in the order of their modes, if they are named i, j, k, ... or i1, i2, ..."""
    numbered = [re.fullmatch(r"([a-z_ ]+)(\d{1,2})", name) for name in names]
    if len(names) > 1 and sorted(names) == list("ijklmn"[: len(names)]):
        return sorted(range(len(names)), key=names.__getitem__)
    if len(names) > 1 and len({match and match[1] for match in numbered}) == 1 and numbered[0]:
        return np.argsort([int(match[2]) for match in numbered if match], kind="stable").tolist()
    return None


def _header(reader: Reader, count: int, what: str) -> list[int]:
    line = reader.take()
    if line is None:
        raise InputError(f"it is truncated: it ends before {what}")
    if len(line.fields) == count and all(line.numeric):
        numbers = [float(field.lower().replace("d", "e")) for field in line.fields]
        if all(number >= 0 and number.is_integer() for number in numbers):
            return [int(number) for number in numbers]
    raise LineError(line.number, f"expected {what}, but found {line.text[:40]!r}")


def _shape(reader: Reader, order: int, dense: bool = False) -> list[int]:
    line = reader.peek()
    shape = _header(reader, order, f"the {order} sizes")
    try:
        if order > MAX_ORDER:
            raise InputError(f"the order {order} is over the limit of {MAX_ORDER}")
        dim = cubical(shape)[1]
        require_memory(8 * math.prod(shape) if dense else 32 * dim, "a tensor of this size")
    except InputError as error:
        raise LineError(line.number if line else 1, str(error)) from None
    return shape


def _toolbox(reader: Reader, line: int, keyword: str, options: Options) -> Tensor:
    if keyword not in ("tensor", "sptensor"):
        cause = f"the keyword {keyword!r} is not supported; export a tensor or an sptensor"
        raise LineError(line, cause)
    shape = _shape(reader, _header(reader, 1, "the order")[0], dense=keyword == "tensor")
    if keyword == "sptensor":
        counted = reader.peek()
        count = _header(reader, 1, "the count of entries")[0]
        return _entries(reader, options, shape, (count, counted.number if counted else line))
    values, filled, rows = np.empty(math.prod(shape)), 0, 0
    for block in reader.blocks():
        if filled + block.size > values.size:
            row = rows + (values.size - filled) // block.shape[1]
            raise LineError(reader.line_of(row), f"more than the header's {values.size} values")
        values[filled : filled + block.size] = block.ravel()
        filled, rows = filled + block.size, rows + len(block)
    if filled < values.size:
        cause = f"the file is truncated: it ends after {filled} of {values.size} values"
        raise LineError(reader.line_of(rows - 1) if rows else line, cause)
    return as_tensor(values.reshape(shape, order="F"))


def _entries(
    reader: Reader,
    options: Options,
    shape: list[int] | None = None,
    promised: tuple[int, int] | None = None,
    columns: list[int] | None = None,
) -> Tensor:
    """Lines of indices and a value. `promised` is the header's count, and its line."""
    coords, values, rows = [], [], 0

    def fault(row: int, cause: str) -> InputError:
        return LineError(reader.line_of(row), cause)

    if promised:
        try:
            require_memory(16 * promised[0], f"a count of {promised[0]:.3g} entries")
        except InputError as error:
            raise LineError(promised[1], str(error)) from None
    width = len(shape) + 1 if shape else max(columns) + 1 if columns else None
    for block in reader.blocks(width):
        block = block[:, columns] if columns else block
        coords.append(whole_indices(block[:, :-1], lambda k, why, at=rows: fault(at + k, why)))  # type: ignore[misc]
        values.append(block[:, -1].copy())
        rows += len(block)
    if promised and rows != promised[0]:
        cause = f"the header promises {promised[0]} entries, but the file holds {rows}"
        raise LineError(
            promised[1], cause + (": it may be truncated" if rows < promised[0] else "")
        )
    if not rows:
        coords, values = [np.empty((0, len(shape or ())), np.int32)], [np.empty(0)]
    return sparse_tensor(np.concatenate(coords), np.concatenate(values), shape, options, fault)
