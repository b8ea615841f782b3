"""Splitting UTF-8 text into fields, and numbering the distinct ones, at the speed of a copy."""

from typing import Any

import numpy as np

from mtensor.compiled import ordered_kernel
from mtensor.validation import Array

_TAB, _NEWLINE, _SPACE, _QUOTE, _HASH, _PERCENT, _BRACE = b'\t\n "#%{'
_POINT, _ZERO, _NINE, _UNDERSCORE, _LOWER_A, _LOWER_Z = b".09_az"
_CASE_BIT, _BEYOND_ASCII = 32, 128
# FNV-1a, a hash that is quick on short words.
_HASH_START, _HASH_PRIME = np.uint64(0xCBF29CE484222325), np.uint64(0x100000001B3)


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
    """At the start of a field. `#word` may be a name, unless marks `always` start comments."""
    if text[at] != _HASH and text[at] != _PERCENT:
        return False
    if first:
        return always or not _is_word_byte(text[at + 1])
    if delimiter == _SPACE:
        return always or text[at + 1] <= _SPACE
    return text[at] == _HASH and text[at + 1] == _SPACE


@ordered_kernel
def _ends_in_comment(text: Array, start: int, at: int, delimiter: int) -> bool:
    """Whether " #" inside a field starts one: after a number, or before words that end the line."""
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
    """Field k is out[ends[k]:ends[k + 1]], and row r has the fields pointers[r]:pointers[r + 1].

    `text` ends with a newline. Rows with no text are left out. A field that begins with { runs to
    the end of its line. Gives the rows, the comments, and the line of an unclosed quote, or 0.
    """
    at = size = fields = rows = comments = 0
    line = 1
    while at < text.size:
        lines[rows], size_before = line, size
        while True:
            while _is_blank(text[at], delimiter):
                at += 1
            is_first = fields == pointers[rows]
            if _starts_comment(text, at, is_first, delimiter, marks_are_comments):
                at, comments = _end_of_line(text, at), comments + 1
                break
            if text[at] == _NEWLINE and delimiter == _SPACE:
                break
            quoted[fields], start = text[at] == _QUOTE, at
            if quoted[fields]:
                at += 1
                while text[at] == _SPACE:
                    at += 1
                while at < text.size and (text[at] != _QUOTE or text[at + 1] == _QUOTE):
                    line += text[at] == _NEWLINE
                    out[size], size = text[at], size + 1
                    at += 2 if text[at] == _QUOTE else 1
                if at >= text.size:
                    return rows, comments, lines[rows]
                at += 1
            to_the_end = text[start] == _BRACE and not is_first
            while text[at] != _NEWLINE:
                parts = text[at] == delimiter or (delimiter == _SPACE and text[at] == _TAB)
                if parts and not to_the_end:
                    break
                may_comment = text[at] == _HASH and text[at - 1] == _SPACE and not to_the_end
                if may_comment and _ends_in_comment(text, start, at, delimiter):
                    at, comments = _end_of_line(text, at), comments + 1
                    break
                out[size], size, at = text[at], size + 1, at + 1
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
        fields, at, line = pointers[rows], at + 1, line + 1
    return rows, comments, 0


@ordered_kernel
def _slot(table: Array, out: Array, ends: Array, start: int, stop: int) -> int:
    """Where the table holds a field with these bytes, or else a free place for one."""
    code = _HASH_START
    for k in range(start, stop):
        code = (code ^ np.uint64(out[k])) * _HASH_PRIME
    slot: Any = np.int64(code ^ (code >> np.uint64(32))) & (table.size - 1)
    while table[slot] >= 0:
        field = table[slot]
        offset, k = ends[field] - start, start
        if ends[field + 1] - offset == stop:
            while k < stop and out[k] == out[k + offset]:
                k += 1
            if k == stop:
                break
        slot = (slot + 1) & (table.size - 1)
    return slot


@ordered_kernel
def number(out: Array, ends: Array, ids: Array, words: Array) -> int:
    """Number the distinct fields from 1, a blank one 0. `words` gets each, after a zero byte."""
    table, count, size = np.full(1024, -1), 0, 0
    for field in range(ids.size):
        start, stop = ends[field], ends[field + 1]
        if start == stop:
            ids[field] = 0
            continue
        slot = _slot(table, out, ends, start, stop)
        if table[slot] >= 0:
            ids[field] = ids[table[slot]]
        else:
            count += 1
            table[slot], ids[field], words[size] = field, count, 0
            for k in range(start, stop):
                words[size + 1 + k - start] = out[k]
            size += 1 + stop - start
            if 2 * count > table.size:
                old, table = table, np.full(4 * table.size, -1)
                for kept in old[old >= 0]:
                    table[_slot(table, out, ends, ends[kept], ends[kept + 1])] = kept
    return size
