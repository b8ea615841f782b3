"""Read Matrix Market files through SciPy's reader.

That reader takes "1,5" for 1 and ignores spare fields, so the numbers are checked here first.
"""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from mtensor.errors import InputError
from mtensor.formats.lines import Line, Reader, open_text, whole_text
from mtensor.formats.options import LineError
from mtensor.formats.text import header
from mtensor.validation import Array, require_memory

_BANNER = re.compile(r"%[ \t]*MatrixMarket\b(.*)", re.I)
_WORDS = (
    ("matrix",),
    ("coordinate", "array"),
    ("real", "double", "integer", "unsigned-integer", "pattern"),
    ("general", "symmetric", "hermitian", "skew-symmetric"),
)


def read(path: Path) -> Any:
    """Return an array, or a sparse matrix."""
    import scipy.io

    text = whole_text(path)
    banner = _BANNER.search(text)
    assert banner is not None
    words = banner[1].lower().split()
    at = text.count("\n", 0, banner.start()) + 1
    if "complex" in words:
        raise LineError(at, "the matrix is complex; only real values are supported")
    if len(words) != 4 or any(word not in valid for word, valid in zip(words, _WORDS, strict=True)):
        raise LineError(at, f"the banner needs {'; '.join(' or '.join(w) for w in _WORDS)}")
    _, layout, field, symmetry = words
    reader = Reader(io.StringIO(text[banner.end() :]), at - 1)
    sparse = layout == "coordinate"
    line = reader.peek()
    if sparse:
        sizes = header(reader, 3, "the rows, the columns and the entries")
    else:
        sizes = header(reader, 2, "the rows, the columns")
    rows, columns, *promised = sizes
    require_memory(32 * max(sizes) if sparse else 8 * rows * columns, "a matrix of this size")
    if not rows * columns or (symmetry != "general" and rows != columns):
        raise InputError(f"a {symmetry} matrix cannot be {rows} x {columns}")
    half = rows * (rows + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    dense_count = rows * columns if symmetry == "general" else half
    count = promised[0] if sparse else dense_count
    fields_an_entry = 2 if field == "pattern" else 3
    table = reader.table(fields_an_entry if sparse else None)
    held = len(table) if sparse else table.size
    if held != count:
        cause = f"the header promises {count} entries, but the file holds {held}"
        if held < count:
            cause += ": it may be truncated"
        raise LineError(line.number if line else 1, cause)
    if sparse:
        _check_indices(table[:, :2], (rows, columns), symmetry, reader)
    kind = "pattern" if sparse and field == "pattern" else "real"
    clean = f"%%MatrixMarket matrix {layout} {kind} {symmetry}\n{' '.join(map(str, sizes))}\n"
    entry = "%r\n"
    if sparse:
        entry = "%d %d\n" if kind == "pattern" else "%d %d %r\n"
    clean += (entry * count) % tuple(table.ravel().tolist())
    return scipy.io.mmread(io.BytesIO(clean.encode()), spmatrix=False)


def refuse_a_missing_banner(path: Path, first: Line) -> None:
    """Refuse a first line "n n count": only the banner says if the matrix is symmetric."""
    if len(first.fields) != 3 or not all(field.isdecimal() for field in first.fields):
        return
    rows, columns, count = map(int, first.fields)
    if rows != columns:
        return
    if ".mtx" not in map(str.lower, path.suffixes):
        with open_text(path) as reader:
            while reader.take() != first:
                pass
            try:
                table = reader.table()
            except LineError:
                return
        indices = table[:, :2]
        are_indices = ((indices >= 1) & (indices <= rows) & (indices % 1 == 0)).all()
        if len(table) != count or not are_indices:
            return
    raise LineError(
        first.number,
        "this looks like Matrix Market's sizes, but the banner is missing. Put "
        "'%%MatrixMarket matrix coordinate real general' (or symmetric) above it; if it is an "
        "entry or a row, give --layout coordinates or matrix (layout= in Python)",
    )


def _check_indices(indices: Array, shape: tuple[int, int], symmetry: str, reader: Reader) -> None:
    bad = ((indices % 1 != 0) | (indices < 1) | (indices > shape)).any(axis=1)
    if bad.any():
        cause = f"indices must be whole numbers from 1, within {shape[0]} x {shape[1]}"
        raise LineError(reader.line_of(int(bad.argmax())), cause)
    sides = np.sign(indices[:, 0] - indices[:, 1])
    if symmetry != "general" and sides.min(initial=0) < 0 < sides.max(initial=0):
        below = set(map(tuple, indices[sides > 0].tolist()))
        mirrored = set(map(tuple, indices[sides < 0, ::-1].tolist()))
        if below & mirrored:
            raise InputError(f"it is called {symmetry}, but lists an entry on both sides")
