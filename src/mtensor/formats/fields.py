"""Hold a text table of names as arrays, in which each field is the number of a word."""

import functools
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from mtensor.errors import InputError
from mtensor.formats import field_kernels
from mtensor.formats.columns import delimiter_of
from mtensor.formats.lines import SEPARATOR_LINE, Line, is_number, text_of_names
from mtensor.formats.options import LineError, Options
from mtensor.validation import Array, require_memory

BLANK = 0
_UNASKED = -1
# So many lines at the top decide how a file is split.
_SAMPLE_LINES = 100
# They are looked for within so many characters.
_SAMPLE_SIZE = 1 << 20
_ODD_SPACES = r"[^\S\t\n ]+"


@dataclass(frozen=True, eq=False)
class Fields:
    """Row r has the words of ids[pointers[r]:pointers[r + 1]], and begins on line lines[r]."""

    words: list[str]
    ids: Array
    quoted: Array
    pointers: Array
    lines: Array
    delimiter: str = ","
    # The comments at the top of the file, without their marks.
    comments: tuple[str, ...] = ()
    # What `each` has found out about the words, shared by all parts of the table.
    answers: dict[Callable[[str], Any], Array] = field(default_factory=dict)

    @classmethod
    def of_lists(cls, rows: list[list[Any]], lines: Array | None = None) -> "Fields":
        """Return the fields of rows. Text counts as quoted, and by default row r is on line r."""
        items = [item for row in rows for item in row]
        numbers = {"": BLANK}
        ids = np.array([numbers.setdefault(str(item), len(numbers)) for item in items], np.int32)
        quoted = np.array([isinstance(item, str) for item in items], bool)
        pointers = np.cumsum([0, *map(len, rows)])
        lines = np.arange(1, len(rows) + 1) if lines is None else lines
        return cls(list(numbers), ids, quoted, pointers, lines)

    @property
    def count(self) -> int:
        return self.lines.size

    @functools.cached_property
    def widths(self) -> Array:
        return np.diff(self.pointers)

    @property
    def is_rectangular(self) -> bool:
        return bool((self.widths == self.widths[:1]).all())

    @functools.cached_property
    def positions(self) -> Array:
        """This is the column of each field."""
        return np.arange(self.ids.size) - np.repeat(self.pointers[:-1], self.widths)

    def row(self, r: int) -> list[str]:
        return [self.words[k] for k in self.ids[self.pointers[r] : self.pointers[r + 1]].tolist()]

    def as_line(self, r: int) -> Line:
        return Line(int(self.lines[r]), " ".join(self.row(r)).strip())

    def rows(self, start: int, stop: int | None = None) -> "Fields":
        lines = self.lines[start:stop]
        pointers = self.pointers[min(start, self.count) :][: lines.size + 1]
        part = slice(pointers[0], pointers[-1])
        ids = self.ids[part]
        quoted = self.quoted[part]
        return replace(self, ids=ids, quoted=quoted, pointers=pointers - pointers[0], lines=lines)

    def only(self, kept: Array) -> "Fields":
        """Return the table with the fields of a mask. All rows stay."""
        if kept.all():
            return self
        pointers = np.concatenate(([0], kept.cumsum()))[self.pointers]
        return replace(self, ids=self.ids[kept], quoted=self.quoted[kept], pointers=pointers)

    def filled(self) -> "Fields":
        return self.only(self.ids != BLANK)

    def nonempty(self) -> "Fields":
        kept = self.widths > 0
        return replace(self, pointers=self.pointers[np.r_[True, kept]], lines=self.lines[kept])

    def with_ids(self, ids: Array) -> "Fields":
        return replace(self, ids=ids)

    def columns(self, wanted: Iterable[int]) -> "Fields":
        return self.only(np.isin(self.positions, list(wanted)))

    def column(self, k: int) -> Array:
        """Return each row's word in this column, which is blank where the row is too short."""
        places = np.minimum(self.pointers[:-1] + k, self.ids.size - 1)
        return np.where(self.widths > k, self.ids[places], BLANK)

    def each(self, question: Callable[[str], Any], ids: Array | None = None) -> Array:
        """Return a whole-number answer for each field, or each of `ids`, asking once a word."""
        if ids is None:
            ids = self.ids
        answers = self.answers.setdefault(question, np.full(len(self.words), _UNASKED, np.int8))
        is_new = np.zeros(len(self.words), bool)
        is_new[ids] = True
        new = np.flatnonzero(is_new & (answers == _UNASKED))
        answers[new] = [question(self.words[k]) for k in new.tolist()]
        return answers[ids]

    def recurs_below(self, r: int) -> bool:
        """Say whether any word of row r occurs in a later row."""
        return bool(np.isin(self.rows(r + 1).ids, self.rows(r, r + 1).filled().ids).any())

    def row_fault(self, wrong: Array, cause: str) -> LineError:
        """Return the error for the first row of a mask."""
        return LineError(int(self.lines[wrong.argmax()]), cause)

    def fault(self, wrong: Array, cause: str) -> LineError:
        """Return the error for the first field of a mask. {} in the cause stands for its word."""
        place = int(wrong.argmax())
        line = int(self.lines[self.pointers.searchsorted(place, "right") - 1])
        return LineError(line, cause.replace("{}", repr(self.words[self.ids[place]][:40]), 1))


def read_fields(path: Path, options: Options) -> Fields:
    text = _tidied(text_of_names(path, options.notes))
    lines = text[:_SAMPLE_SIZE].split("\n")
    marked = [line.strip().startswith(("#", "%")) or not line.strip() for line in lines]
    top = marked.index(False) if False in marked else len(lines)
    comments = tuple(line.strip().lstrip("#%") for line in lines[:top] if line.strip())
    sample = [line for line, mark in zip(lines, marked, strict=True) if not mark][:_SAMPLE_LINES]
    if declared := SEPARATOR_LINE.fullmatch(lines[0].strip()):
        delimiter = declared[1] or "\t"
        sample = sample[1:]
        text = text[len(lines[0]) :]
    else:
        delimiter = _voted(sample)
    has_odd_spaces = "\f" in text if text.isascii() else re.search(_ODD_SPACES, text)
    if has_odd_spaces:
        text = _without_odd_spaces(text, delimiter)
    # Among numbers, "#From" is a comment. Among names it may be a name.
    last = Line(0, re.sub(r"\s[#%].*|\{.*", "", " ".join(sample[len(sample) // 2 :])))
    among_numbers = all(is_number(word) or word == "NA" for word in last.fields)
    fields = _split(text.encode() + b"\n", delimiter, among_numbers, options)
    return replace(fields, comments=comments)


def _tidied(text: str) -> str:
    if "\0" in text:
        raise LineError(text.count("\n", 0, text.index("\0")) + 1, "this is not a text file")
    text = text.replace("\x1a", "")
    return text if text.isascii() else unicodedata.normalize("NFC", text.replace("\ufeff", ""))


def _without_odd_spaces(text: str, delimiter: str) -> str:
    """Let a no-break space part fields as a space does, but keep it within a spaced name."""
    if delimiter == " ":
        return re.sub(_ODD_SPACES, " ", text)
    edge = f'[\\s"{re.escape(delimiter)}]'
    return re.sub(f"(?:^|(?<={edge})){_ODD_SPACES}|{_ODD_SPACES}(?={edge}|$)", "", text)


def _voted(sample: list[str]) -> str:
    """Return the delimiter of most lines, so that one odd name or title does not decide."""
    bare = [re.sub(r"(?<=[\s,;])\{.*|\s# .*", "", line).strip() for line in sample]
    votes = Counter(delimiter_of(line) for line in bare if re.search(r"[\s,;]", line))
    # Names, and a weight with a decimal comma.
    decimals = sum(bool(re.fullmatch(r"([^\s,;]+ +){2,}\d+,\d+", line)) for line in bare)
    votes.update({",": -decimals, " ": decimals})
    if not votes.total() and any("|" in line for line in bare):
        return "|"
    winner = max(",;\t ", key=votes.__getitem__)
    # One that parts every line equally often beats one that some line lacks.
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in bare]
    counts = {mark: {line.count(mark) for line in unquoted} for mark in ",;\t "}
    steady = [mark for mark in ",;\t" if len(counts[mark]) == 1 and 0 not in counts[mark]]
    return steady[0] if steady and 0 in counts[winner] else winner


def _split(data: bytes, delimiter: str, marks_are_comments: bool, options: Options) -> Fields:
    most_rows = data.count(b"\n")
    most_fields = most_rows + data.count(delimiter.encode()) + data.count(b"\t")
    require_memory(4 * len(data) + 50 * most_fields, "reading this much text")
    out = np.empty(len(data), np.uint8)
    quoted = np.empty(most_fields, bool)
    ends = np.zeros(most_fields + 1, np.int64)
    pointers = np.zeros(most_rows + 1, np.int64)
    lines = np.empty(most_rows + 1, np.int64)
    text = np.frombuffer(data, np.uint8)
    rows, comments, unclosed = field_kernels.split(
        text, ord(delimiter), marks_are_comments, out, ends, quoted, pointers, lines
    )
    if unclosed:
        raise LineError(unclosed, "a quote is opened here and never closed")
    if not rows:
        raise InputError("it holds no edges")
    if comments:
        options.skipped.append("1 comment" if comments == 1 else f"{comments} comments")
    ids = np.empty(pointers[rows], np.int32)
    words = np.zeros(len(data) + 1, np.uint8)
    size = field_kernels.number(out, ends, ids, words)
    vocabulary = words[:size].tobytes().decode().split("\0")
    parts = ids, quoted[: ids.size], pointers[: rows + 1], lines[:rows]
    return Fields(vocabulary, *parts, delimiter)
