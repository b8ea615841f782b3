"""Read numbers from text in any common encoding, with any common delimiter and decimal mark."""

import codecs
import gzip
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from mtensor.errors import InputError
from mtensor.formats.options import LineError
from mtensor.validation import Array, require_memory

_CHUNK = 1 << 22
_LONGEST_LINE = 1 << 28
_NUMBER = re.compile(r"[-+]?((\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|nan|inf|infinity)", re.I | re.A)
# What follows the sign in 5%, or in 5 % at the end of a cell.
_AFTER_PERCENT = r"(?<=[\d.]%)(?![^\W\d])|(?<=\d[ \xa0\u202f]%)[ \t]*([,;\"]|$|[-+\d.,]+\s?%)"
# A spreadsheet's error value, or Windows' 1.#INF.
_LOST_NUMBER = r"N/A|NAME\?|(DIV/0|VALUE|REF|NUM|NULL)!|(?<=\d\.#)(INF|IND|[QS]NAN)"
_COMMENT = re.compile(f"(%(?!{_AFTER_PERCENT})|#(?!{_LOST_NUMBER})).*", re.M)
# Excel's way to state a file's delimiter, on its first line.
SEPARATOR_LINE = re.compile(r"\"?sep=([,;|\t]?)\"?[,;]*", re.I)
_SPACED = re.compile(r"[\d.\"][ \t]+[-+\d.\"]")
# A comma that cannot be a thousands separator.
_DECIMAL_COMMA = re.compile(r",(?!\d{3}(?![\deEdD]))|(?<![\d,])0?,|\d{4},")
_PLAIN = {"d": "e", "D": "e", "\u2212": "-", "\xa0": " ", "\ufeff": " ", "\x1a": " ", '"': " "}


class Line(NamedTuple):
    number: int
    text: str

    @property
    def fields(self) -> list[str]:
        return [field for field in re.split(r"[\s,;\"']+", self.text) if field]

    @property
    def numeric(self) -> list[bool]:
        return [is_number(field) for field in self.fields]


def open_bytes(path: Path) -> IO[bytes]:
    with path.open("rb") as raw:
        zipped = raw.read(2) == b"\x1f\x8b"
    return gzip.open(path) if zipped else path.open("rb")  # type: ignore[return-value]


def open_decoded(path: Path, errors: str = "replace") -> IO[str]:
    return io.TextIOWrapper(open_bytes(path), _encoding_of(path), errors)


def whole_text(path: Path, errors: str = "replace") -> str:
    """Return all the text, for a format that is no stream. A gzip bomb ends at the limit."""
    parts = []
    size = 0
    with open_decoded(path, errors) as stream:
        while part := stream.read(_CHUNK):
            size += len(part)
            require_memory(12 * size, "reading this much text")
            parts.append(part)
    return "".join(parts)


def text_of_names(path: Path, notes: list[str]) -> str:
    """Return the whole text, such that names which differ in any byte stay apart."""
    try:
        return whole_text(path, "strict")
    except UnicodeError:
        errors = "surrogateescape" if _encoding_of(path) == "utf-8-sig" else "replace"
        text = whole_text(path, errors)
    if re.search(r"[^\x00-\x7f\udc80-\udcff]", text):
        raise InputError("it is damaged, or mixes encodings; save it as UTF-8")
    notes.append("it is not UTF-8, so its names were read as Windows-1252")
    # The five bytes that this code page leaves out keep their number.
    letters = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}
    return text.translate(letters)


@contextmanager
def open_text(path: Path) -> Iterator["Reader"]:
    with open_decoded(path) as stream:
        yield Reader(stream)


def is_number(field: str) -> bool:
    return bool(_NUMBER.fullmatch(plain(field).strip()))


def why_no_number(field: str) -> str:
    if re.fullmatch(r"\(?[-+\d.e ]*\d[ij]\)?", field[:100], re.I):
        return f"{field[:40]!r} is complex; only real values are supported"
    if re.fullmatch(r"[-+\d.,\s]*%", field):
        return f"{field[:40]!r} marks a percentage; save the cells as plain numbers, such as 0.05"
    if re.fullmatch(r"\([\d.,]+\)", field):
        return f"{field[:40]!r} is in brackets; if it is negative, save it with a minus sign"
    return f"{field[:40]!r} is not a number" if field else "a cell among the numbers is blank"


def _encoding_of(path: Path) -> str:
    with open_bytes(path) as stream:
        start = stream.read(4)
    if start in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE):
        return "utf-32"
    if start[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return "utf-16"
    if start[1::2] == b"\0\0":
        return "utf-16-le"
    return "utf-16-be" if start[::2] == b"\0\0" else "utf-8-sig"


def plain(text: str) -> str:
    for odd, usual in _PLAIN.items():
        if odd in text:
            text = text.replace(odd, usual)
    return text


class Reader:
    """This hands out a file's first lines one by one, and then the rest as blocks of numbers."""

    def __init__(self, stream: IO[str], lines_before: int = 0) -> None:
        self._stream = stream
        self._pending: Line | None = None
        self._lines_read = lines_before
        self._decimal_comma = False
        self._point_seen = False
        self._doubtful_comma: int | None = None
        # For each block: its first row, its first line, and its rows' offsets if lines are blank.
        self._blocks: list[tuple[int, int, Array | None]] = []

    def peek(self) -> Line | None:
        """Return the next line that is neither blank nor a comment."""
        while self._pending is None and (raw := self._read_line()):
            self._lines_read += 1
            text = _COMMENT.sub("", raw).replace("\ufeff", "").strip()
            if text.strip(',;"\x1a \t') and not SEPARATOR_LINE.fullmatch(text):
                self._pending = Line(self._lines_read, text)
        return self._pending

    def take(self) -> Line | None:
        line = self.peek()
        self._pending = None
        return line

    def table(self, width: int | None = None) -> Array:
        """Return all remaining numbers."""
        blocks = list(self.blocks(width))
        return np.concatenate(blocks) if blocks else np.empty((0, width or 0))

    def line_of(self, row: int) -> int:
        """Return the line that holds this row of what `blocks` has yielded."""
        first, line, offsets = next(block for block in self._blocks[::-1] if block[0] <= row)
        return line + int(row - first if offsets is None else offsets[row - first])

    def blocks(self, width: int | None = None) -> Iterator[Array]:
        """Yield the remaining lines as arrays with `width` columns, or as many as the first has."""
        first = self.take()
        if first is None:
            return
        spaced = bool(_SPACED.search(first.text))
        delimiter = next((mark for mark in ";," if mark in first.text), None)
        if delimiter == "," and spaced:
            delimiter = None
        text = first.text + "\n"
        line = first.number
        rows = 0
        while text := text + self._stream.read(_CHUNK) + self._read_line():
            lines = self._normalised(text, delimiter, line).split("\n")
            block = _parse(lines, delimiter, width, line)
            if len(block):
                width = block.shape[1]
                offsets = None
                whole_lines = len(lines) if lines[-1] else len(lines) - 1
                if len(block) != whole_lines:
                    offsets = np.flatnonzero([bool(_fields(text, delimiter)) for text in lines])
                self._blocks.append((rows, line, offsets))
                if not np.isfinite(block).all():
                    row = rows + np.isfinite(block).all(axis=1).argmin()
                    raise LineError(self.line_of(int(row)), "NaN and infinity are not allowed")
                rows += len(block)
                require_memory(24 * rows * block.shape[1], "reading this many numbers")
                yield block
            text = ""
            line = line + len(lines) - 1
        if self._doubtful_comma is not None and not self._decimal_comma:
            cause = "a comma here may mark decimals or thousands; save the file with decimal points"
            raise LineError(self._doubtful_comma, cause)

    def _read_line(self) -> str:
        line = self._stream.readline(_LONGEST_LINE)
        if len(line) == _LONGEST_LINE:
            raise InputError(f"a line is longer than {_LONGEST_LINE} characters")
        return line

    def _normalised(self, text: str, delimiter: str | None, line: int) -> str:
        if "#" in text or "%" in text:
            text = _COMMENT.sub("", text)
        text = plain(text)
        if delimiter == ",":
            return text
        self._point_seen |= "." in text
        if "," in text:
            if self._doubtful_comma is None:
                self._doubtful_comma = line + text.count("\n", 0, text.index(","))
            self._decimal_comma |= delimiter == ";" or bool(_DECIMAL_COMMA.search(text))
        if self._point_seen and self._doubtful_comma is not None:
            raise LineError(self._doubtful_comma, "the file has both decimal commas and points")
        return text.replace(",", ".")


def _fields(line: str, delimiter: str | None) -> list[str]:
    line = line.rstrip(" \t" + (delimiter or ""))
    return [field.strip() for field in line.split(delimiter)] if line.strip() else []


def _parse(lines: list[str], delimiter: str | None, width: int | None, first: int) -> Array:
    # The second try drops the empty cells that spreadsheets leave at the ends of lines.
    for tidy in (False, True):
        source = [line.rstrip(" \t" + (delimiter or "")) for line in lines] if tidy else lines
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # a block of blank lines
                block = np.loadtxt(source, delimiter=delimiter, comments=None, ndmin=2)
        except ValueError:
            continue
        if not len(block) or width in (None, block.shape[1]):
            return block
    for number, line in enumerate(lines, first):
        if not (fields := _fields(line, delimiter)):
            continue
        for field in fields:
            if not _NUMBER.fullmatch(field):
                raise LineError(number, why_no_number(field))
        width = width or len(fields)
        if len(fields) != width:
            cause = f"{len(fields)} fields where {width} are expected: a ragged or truncated line"
            raise LineError(number, cause)
    raise LineError(first, "the numbers from here on cannot be read")
