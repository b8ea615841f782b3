"""Read text that states its own shape: Tensor Toolbox's, and FROSTT's with LLVM's header."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import IO

import numpy as np

from mtensor.errors import InputError
from mtensor.formats.coordinates import sparse_tensor, whole_indices
from mtensor.formats.lines import Line, Reader, open_text
from mtensor.formats.options import MAX_ORDER, LineError, Options
from mtensor.formats.toolbox import sparse_vector
from mtensor.tensors import SparseTensor, Tensor, as_tensor
from mtensor.validation import Array, cubical, require_memory

_KEYWORDS = ("tensor", "sptensor", "matrix", "ktensor", "ttensor")
# So many lines are held as text at a time.
_LINES_A_WRITE = 100_000


def keyword(titles: list[Line], first: Line) -> str | None:
    """Return tensor Toolbox's word for what follows, if a line with the order comes next."""
    word = " ".join(titles[-1].fields).lower() if titles else ""
    return word if word in _KEYWORDS and len(first.fields) == 1 else None


def has_llvm_header(path: Path, first: Line, listed: bool) -> bool:
    """Say whether it starts with two numbers and is no 2 x 2 matrix, which has two lines."""
    if len(first.fields) != 2 or listed:
        return len(first.fields) == 2
    with open_text(path) as reader:
        lines = [line for _ in range(60) if (line := reader.take()) and line >= first]
    return any(len(line.fields) != 2 for line in lines)


def read_llvm(reader: Reader, options: Options) -> Tensor:
    line = reader.peek()
    order, count = header(reader, 2, "LLVM's header, the order and the count of entries")
    shape = _shape(reader, order)
    return entries(
        reader, reader.blocks(order + 1), options, shape, (count, line.number if line else 1)
    )


def write_tensor(file: IO[bytes], tensor: Tensor) -> None:
    """Write Tensor Toolbox text, which states the dimension. `repr` reads back bit for bit."""
    head = f"{tensor.order}\n{' '.join(map(str, tensor.shape))}\n"
    if not isinstance(tensor, SparseTensor):
        file.write(f"tensor\n{head}".encode())
        for slab in tensor.to_dense().T:
            write_vector(file, slab.ravel())
        return
    coords, values = next(tensor.nonzeros())
    file.write(f"sptensor\n{head}{values.size}\n".encode())
    line = "%d " * tensor.order + "%r\n"
    for start in range(0, values.size, _LINES_A_WRITE):
        part = slice(start, start + _LINES_A_WRITE)
        rows = zip(*(coords[part] + 1).T.tolist(), values[part].tolist(), strict=True)
        file.write("".join(line % row for row in rows).encode())


def write_vector(file: IO[bytes], values: Array) -> None:
    file.write("".join(f"{value!r}\n" for value in values.astype(float).tolist()).encode())


def header(reader: Reader, count: int, what: str) -> list[int]:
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
    shape = header(reader, order, f"the {order} sizes")
    try:
        if order > MAX_ORDER:
            raise InputError(f"the order {order} is over the limit of {MAX_ORDER}")
        dim = cubical(shape)[1]
        require_memory(8 * math.prod(shape) if dense else 32 * dim, "a tensor of this size")
    except InputError as error:
        raise LineError(line.number if line else 1, str(error)) from error
    return shape


def read_vector(reader: Reader, line: int, keyword: str) -> Array:
    if keyword not in ("tensor", "sptensor", "matrix"):
        raise LineError(line, f"a {keyword} is not read as a vector; export a tensor or a matrix")
    order = header(reader, 1, "the order")[0]
    shape = tuple(header(reader, order, f"the {order} sizes"))
    if math.prod(shape) != max(shape):
        raise LineError(
            line, f"a vector is one row or one column, not {' x '.join(map(str, shape))}"
        )
    require_memory(8 * max(shape), "a vector of this length")
    if keyword != "sptensor":
        return _values(reader, line, max(shape))
    count = header(reader, 1, "the count of entries")[0]
    table = reader.table(order + 1)
    if len(table) != count:
        raise LineError(line, f"the header promises {count} entries, but there are {len(table)}")
    return sparse_vector(table[:, :-1], table[:, -1], shape)


def read_tensor(reader: Reader, line: int, keyword: str, options: Options) -> Tensor:
    if keyword not in ("tensor", "sptensor"):
        cause = f"the keyword {keyword!r} is not supported; export a tensor or an sptensor"
        raise LineError(line, cause)
    shape = _shape(reader, header(reader, 1, "the order")[0], dense=keyword == "tensor")
    if keyword == "sptensor":
        counted = reader.peek()
        count = header(reader, 1, "the count of entries")[0]
        promised = count, counted.number if counted else line
        return entries(reader, reader.blocks(len(shape) + 1), options, shape, promised)
    return as_tensor(_values(reader, line, math.prod(shape)).reshape(shape, order="F"))


def _values(reader: Reader, line: int, count: int) -> Array:
    values = np.empty(count)
    filled = 0
    rows = 0
    for block in reader.blocks():
        if filled + block.size > values.size:
            row = rows + (values.size - filled) // block.shape[1]
            raise LineError(reader.line_of(row), f"more than the header's {values.size} values")
        values[filled : filled + block.size] = block.ravel()
        filled = filled + block.size
        rows = rows + len(block)
    if filled < values.size:
        cause = f"the file is truncated: it ends after {filled} of {values.size} values"
        raise LineError(reader.line_of(rows - 1) if rows else line, cause)
    return values


def entries(
    reader: Reader,
    blocks: Iterable[Array],
    options: Options,
    shape: list[int] | None = None,
    promised: tuple[int, int] | None = None,
) -> Tensor:
    """Read lines of indices and a value. `promised` is the header's count, and its line."""
    coords = []
    values = []
    rows = 0

    def fault(row: int, cause: str) -> InputError:
        return LineError(reader.line_of(row), cause)

    if promised:
        try:
            require_memory(16 * promised[0], f"a count of {promised[0]:.3g} entries")
        except InputError as error:
            raise LineError(promised[1], str(error)) from error
    for block in blocks:
        coords.append(whole_indices(block[:, :-1], lambda k, why, at=rows: fault(at + k, why)))  # type: ignore[misc]
        values.append(block[:, -1].copy())
        rows += len(block)
    if promised and rows != promised[0]:
        cause = f"the header promises {promised[0]} entries, but the file holds {rows}"
        if rows < promised[0]:
            cause += ": it may be truncated"
        raise LineError(promised[1], cause)
    if not rows:
        coords = [np.empty((0, len(shape or ())), np.int32)]
        values = [np.empty(0)]
    return sparse_tensor(np.concatenate(coords), np.concatenate(values), shape, options, fault)
