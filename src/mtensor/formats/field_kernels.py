"""Split UTF-8 text into fields, and number the distinct ones, at the speed of a copy."""

from typing import Any

import numpy as np

from mtensor.compiled import ordered_kernel
from mtensor.validation import Array

_TAB = ord("\t")
_NEWLINE = ord("\n")
_SPACE = ord(" ")
_QUOTE = ord('"')
_APOSTROPHE = ord("'")
_HASH = ord("#")
_PERCENT = ord("%")
_BRACE = ord("{")
_CLOSING_BRACE = ord("}")
_POINT = ord(".")
_UNDERSCORE = ord("_")
_ZERO = ord("0")
_NINE = ord("9")
_LOWER_A = ord("a")
_LOWER_Z = ord("z")
_CASE_BIT = 32
_BEYOND_ASCII = 128
# A word of so many bytes fits a key.
_SHORT = 7
# The key of a longer one is a hash, by FNV's prime.
_HASH_PRIME = 0x100000001B3
# This bit marks such a key.
_LONG_MARK = 1 << 62
# Multiplying by 2^64 over the golden ratio spreads keys over a table (Knuth).
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
# The columns of the hash table.
_KEY, _ID, _START = range(3)


@ordered_kernel
def _is_blank(byte: int, delimiter: int) -> bool:
    return byte == _SPACE or (byte == _TAB and delimiter != _TAB)


@ordered_kernel
def _is_letter(byte: int) -> bool:
    return _LOWER_A <= (byte | _CASE_BIT) <= _LOWER_Z or byte >= _BEYOND_ASCII


@ordered_kernel
def _is_word_byte(byte: int) -> bool:
    return _is_letter(byte) or _ZERO <= byte <= _NINE or byte == _UNDERSCORE


@ordered_kernel
def _end_of_line(text: Array, at: int) -> int:
    while text[at] != _NEWLINE:
        at += 1
    return at


@ordered_kernel
def _starts_comment(text: Array, at: int, first: bool, delimiter: int, always: bool) -> bool:
    """Say whether a # or % at a field's start does. `#word` is a name, unless they `always` do."""
    if first:
        return always or not _is_word_byte(text[at + 1])
    if delimiter == _SPACE:
        return always or text[at + 1] <= _SPACE
    return text[at] == _HASH and text[at + 1] == _SPACE


@ordered_kernel
def _ends_in_comment(text: Array, start: int, at: int, delimiter: int) -> bool:
    """Say whether " #" in a field starts one: after a number, or before the line's last words."""
    is_after_number = True
    for k in range(start, at):
        is_after_number &= _ZERO <= text[k] <= _NINE or text[k] == _POINT or text[k] == _SPACE
    has_letters = False
    for k in range(at + 1, _end_of_line(text, at)):
        if text[k] == delimiter:
            return is_after_number
        has_letters |= _is_letter(text[k])
    return is_after_number or (text[at + 1] == _SPACE and has_letters)


@ordered_kernel
def _is_dict(text: Array, at: int) -> bool:
    """Say whether the rest of the line is {} or {'...}, as networkx writes attributes."""
    end = _end_of_line(text, at) - 1
    while text[end] <= _SPACE:
        end -= 1
    return text[end] == _CLOSING_BRACE and (end == at + 1 or text[at + 1] in (_APOSTROPHE, _QUOTE))


@ordered_kernel
def split(
    text: Array,
    delimiter: int,
    marks_are_comments: bool,
    out: Array,
    ends: Array,
    quoted: Array,
    pointers: Array,
    lines: Array,
) -> tuple[int, int, int]:
    """Split the text, so that field k is out[ends[k]:ends[k + 1]].

    Row r has the fields pointers[r]:pointers[r + 1].

    `text` ends with a newline. Rows with no text are left out. A dict that ends a line is one
    field. Return the counts of rows and comments, and the line of an unclosed quote, or 0.
    """
    at = size = fields = rows = comments = 0
    line = 1
    while at < text.size:
        lines[rows] = line
        size_before = size
        while True:
            while _is_blank(text[at], delimiter):
                at += 1
            is_first = fields == pointers[rows]
            is_mark = text[at] == _HASH or text[at] == _PERCENT
            if is_mark and _starts_comment(text, at, is_first, delimiter, marks_are_comments):
                at = _end_of_line(text, at)
                comments = comments + 1
                break
            if text[at] == _NEWLINE and delimiter == _SPACE:
                break
            quoted[fields] = text[at] == _QUOTE
            start = at
            if quoted[fields]:
                at += 1
                while text[at] == _SPACE:
                    at += 1
                while at < text.size and (text[at] != _QUOTE or text[at + 1] == _QUOTE):
                    line += text[at] == _NEWLINE
                    out[size] = text[at]
                    size = size + 1
                    at += 2 if text[at] == _QUOTE else 1
                if at >= text.size:
                    return rows, comments, lines[rows]
                at += 1
            to_the_end = text[start] == _BRACE and not is_first and _is_dict(text, start)
            while text[at] != _NEWLINE:
                parts = text[at] == delimiter or (delimiter == _SPACE and text[at] == _TAB)
                if parts and not to_the_end:
                    break
                may_comment = text[at] == _HASH and text[at - 1] == _SPACE and not to_the_end
                if may_comment and _ends_in_comment(text, start, at, delimiter):
                    at = _end_of_line(text, at)
                    comments = comments + 1
                    break
                out[size] = text[at]
                size = size + 1
                at = at + 1
            while size > ends[fields] and out[size - 1] <= _SPACE:
                size -= 1
            fields += 1
            ends[fields] = size
            if text[at] == _NEWLINE:
                break
            at += 1
        if size > size_before:
            rows += 1
            pointers[rows] = fields
        fields = pointers[rows]
        at = at + 1
        line = line + 1
    return rows, comments, 0


@ordered_kernel
def _slot(key: int, size: int) -> int:
    mixed: Any = (np.uint64(key) * _GOLDEN) >> np.uint64(32)
    return int(mixed & np.uint64(size - 1))


@ordered_kernel
def _grown(table: Array) -> Array:
    larger = np.zeros((4 * len(table), 3), np.int64)
    for old in range(len(table)):
        if table[old, _ID]:
            slot = np.int64(_slot(table[old, _KEY], len(larger)))
            while larger[slot, _ID]:
                slot = (slot + 1) & (len(larger) - 1)
            for column in range(3):
                larger[slot, column] = table[old, column]
    return larger


@ordered_kernel
def number(out: Array, ends: Array, ids: Array, words: Array) -> int:
    """Number the distinct fields from 1, a blank one 0. `words`, all zeros, gets each after a 0.

    A short word is its own key in a hash table. A longer one is keyed on a hash, and compared.
    """
    table = np.zeros((1024, 3), np.int64)
    count = 0
    size = 0
    for field in range(ids.size):
        start = ends[field]
        length = ends[field + 1] - ends[field]
        key = 0
        ids[field] = 0
        if not length:
            continue
        for k in range(start, start + length):
            key = key * (256 if length <= _SHORT else _HASH_PRIME) + out[k]
        if length > _SHORT:
            key |= _LONG_MARK
        slot = np.int64(_slot(key, len(table)))
        while table[slot, _ID]:
            if table[slot, _KEY] == key:
                at = table[slot, _START]
                k = length if length <= _SHORT else 0
                while k < length and words[at + k] == out[start + k]:
                    k += 1
                if k == length and (length <= _SHORT or words[at + k] == 0):
                    break
            slot = (slot + 1) & (len(table) - 1)
        if not table[slot, _ID]:
            count += 1
            table[slot, _KEY] = key
            table[slot, _ID] = count
            table[slot, _START] = size + 1
            for k in range(length):
                words[size + 1 + k] = out[start + k]
            size += 1 + length
        ids[field] = table[slot, _ID]
        if 2 * count > len(table):
            table = _grown(table)
    return size
