"""Read what Octave's `save` writes, in its text format and with -hdf5."""

import functools
import io
import math
import operator
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from mtensor.errors import InputError
from mtensor.formats import hdf5
from mtensor.formats.lines import Reader, whole_text
from mtensor.formats.options import MAX_ORDER, LineError, check_nesting
from mtensor.formats.variables import TOOLBOX_CLASSES, Variable, Variables, foreign, refused
from mtensor.validation import Array, require_memory

_START = re.compile(r"^[#%] name: (.*)\n\s*[#%] type: (?:global )?(.*)\n?", re.M)
_KEY = re.compile(r"\s*[#%] (\w+): *(.*)\n?")
_NEXT = re.compile(r"^[#%] (name|length): ", re.M)
_LINE = re.compile(r"\s*(.*)\n?")
_DENSE = re.compile(r"(float |bool |u?int\d+ )?(scalar|matrix)|bool")
_COMPLEX = "is complex; only real values are supported"


@contextmanager
def open_text_variables(path: Path) -> Iterator[Variables]:
    parser = _Parser(whole_text(path, "surrogateescape"))
    variables: dict[str, Variable] = {}
    while _START.search(parser.text, parser.at):
        parser.variable(variables, "", 0)
    yield variables


class _Parser:
    """This finds each variable's shape and place. Its numbers are read only when it is chosen."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.at = 0

    def variable(self, variables: dict[str, Variable], prefix: str, depth: int) -> None:
        check_nesting(depth)
        if not (start := _START.search(self.text, self.at)):
            raise self._fault("the file is truncated: a field or a cell is missing")
        name = prefix + start[1].strip()
        kind = start[2].strip()
        self.at = start.end()
        if kind.endswith("string"):
            self._skip_string()
        elif kind in ("scalar struct", "struct", "class", "cell"):
            self._container(variables, name, kind, depth)
        elif kind.endswith("function handle"):
            self._skip_body()
            if self.text.startswith("length", self.at + 2):
                for _ in range(self._number("length")):
                    self.variable({}, "", depth + 1)
        elif (array := self._array(name, kind)) is not None:
            variables[name] = array

    def _container(self, variables: dict[str, Variable], name: str, kind: str, depth: int) -> None:
        classname = self._key("classname") if kind == "class" else ""
        size = math.prod(self._shape()) if kind == "cell" or self._next_key() == "ndims" else 1
        fields: dict[str, Variable] = {}
        for _ in range(size if kind == "cell" else self._number("length")):
            self.variable(fields, "" if kind == "cell" else f"{name}.", depth + 1)
        if classname and classname not in TOOLBOX_CLASSES:
            variables[name] = foreign(classname)
        elif size == 1 and kind != "cell":
            variables |= fields
        elif size == 1 and depth:
            # Objects and struct arrays keep each field in a cell.
            variables |= {name + key.removeprefix("<cell-element>"): v for key, v in fields.items()}

    def _array(self, name: str, kind: str) -> Variable | None:
        build: Any = None
        count = 0
        shape = (1, 1)
        if kind.startswith("sparse"):
            count = 3 * self._number("nnz")
            shape = self._shape()
            build = functools.partial(_sparse, shape)
        elif kind.endswith("diagonal matrix"):
            shape = self._shape()
            count = min(shape)
            build = functools.partial(scipy.sparse.diags_array, shape=shape)
        elif kind.endswith("range"):
            start, stop = self._skip_body()
            if re.search(r"\b(Inf|NaN)\b", self.text[start:stop]):
                return _endless(name)
            bounds = self._numbers(name, start, stop, 3)
            length = _length(*bounds.tolist())
            return Variable((1, length), functools.partial(_range, bounds.tolist(), length))
        elif kind.endswith("matrix") and self._next_key() in ("ndims", "rows"):
            layout: Any = "F" if self._next_key() == "ndims" else "C"
            shape = self._shape()
            count = math.prod(shape)
            build = operator.methodcaller("reshape", shape, order=layout)
        elif _DENSE.fullmatch(kind):
            count = 1
            build = operator.methodcaller("reshape", shape)
        start, stop = self._skip_body()
        if "complex" in kind:
            return refused(shape, f"{name} {_COMPLEX}")
        if build is None:
            return None
        return Variable(shape, lambda: build(self._numbers(name, start, stop, count, kind)))

    def _numbers(self, name: str, start: int, stop: int, count: int, kind: str = "") -> Array:
        require_memory(8 * count, f"the variable {name}")
        # Counting lines for each of many variables would take quadratic time.
        for located in (False, True):
            before = self.text.count("\n", 0, start) if located else 0
            try:
                values = Reader(io.StringIO(self.text[start:stop]), before).table().ravel()
                if values.size != count:
                    cause = f"{name} has {values.size} of its {count} numbers: truncated or damaged"
                    raise LineError(before, cause)
                break
            except LineError:
                if located:
                    raise
        # A single is written with just the digits that tell it from other singles.
        with np.errstate(over="ignore"):
            return values.astype(np.float32).astype(float) if kind.startswith("float") else values

    def _skip_body(self) -> tuple[int, int]:
        start = self.at
        following = _NEXT.search(self.text, self.at)
        self.at = following.start() if following else len(self.text)
        return start, self.at

    def _skip_string(self) -> None:
        """Skip a string by its length in bytes, since text may look like a variable."""
        if self._next_key() == "ndims":
            self._skip_bytes(math.prod(self._shape()))
            return
        for _ in range(self._number("elements") if self._next_key() == "elements" else 1):
            self._skip_bytes(self._number("length"))

    def _skip_bytes(self, count: int) -> None:
        data = self.text[self.at : self.at + count].encode(errors="surrogateescape")[:count]
        self.at += len(data.decode(errors="ignore"))
        end = self.text.find("\n", self.at)
        self.at = len(self.text) if end < 0 else end + 1

    def _shape(self) -> Any:
        if self._next_key() != "ndims":
            return self._number("rows"), self._number("columns")
        order = self._number("ndims")
        line = _LINE.match(self.text, self.at)
        assert line is not None
        sizes = line[1].split()
        if not 2 <= order == len(sizes) <= MAX_ORDER or not all(map(_is_count, sizes)):
            raise self._fault(f"expected 2 to {MAX_ORDER} sizes, as many as ndims says")
        self.at = line.end()
        return tuple(map(int, sizes))

    def _next_key(self) -> str:
        return match[1] if (match := _KEY.match(self.text, self.at)) else ""

    def _key(self, key: str) -> str:
        if not (match := _KEY.match(self.text, self.at)) or match[1] != key:
            raise self._fault(f"expected '# {key}:'; the file is truncated or damaged")
        self.at = match.end()
        return match[2].strip()

    def _number(self, key: str) -> int:
        if not _is_count(text := self._key(key)):
            raise self._fault(f"{key} must be a whole number, not {text[:40]!r}", 0)
        return int(text)

    def _fault(self, cause: str, ahead: int = 1) -> InputError:
        return LineError(self.text.count("\n", 0, self.at) + ahead, cause)


def _is_count(text: str) -> bool:
    return text.isascii() and text.isdecimal() and len(text) < 19


def _sparse(shape: tuple[int, ...], numbers: Array) -> Any:
    *indices, values = numbers.reshape(-1, 3).T
    require_memory(32 * max(shape), "a sparse matrix of this size")
    inside = ((v % 1 == 0) & (v >= 1) & (v <= n) for v, n in zip(indices, shape, strict=False))
    if len(shape) != 2 or not all(mask.all() for mask in inside):
        raise InputError("an index of a sparse matrix is fractional, or lies outside it")
    return scipy.sparse.coo_array((values, np.array(indices, np.int64) - 1), shape=shape)


def _endless(name: str) -> Variable:
    """Return the variable for a range such as 0:Inf, which is an error only if it is named."""
    return refused(None, f"{name} is a range without a finite end")._replace(eligible=False)


def _length(base: float, limit: float, step: float) -> int:
    """Return the length of a range. With the step 0, the limit holds it."""
    steps = (limit - base) / step if step else limit - 1
    slack = 4e-16 * max(abs(base), abs(limit)) / abs(step) if step else 0
    return max(math.floor(min(max(steps + slack, -1), 1e18)) + 1, 0)


def _range(bounds: list[float], length: int) -> Array:
    base, limit, step = bounds
    require_memory(8 * length, "a range of this length")
    values = base + step * np.arange(length)
    return (values.clip(min(base, limit), max(base, limit)) if step else values)[None]


@contextmanager
def open_hdf5_variables(path: Path) -> Iterator[Variables]:
    with hdf5.opened(path) as (file, walk):
        yield dict(_hdf5_variables(file, walk, "", 0))


def _hdf5_variables(group: Any, walk: hdf5.Walk, prefix: str, depth: int) -> Iterator[Any]:
    for key, node in walk(group, depth).items():
        parts = walk(node, depth)
        if not {"type", "value"} <= parts.keys():
            continue
        name = prefix + key
        kind = hdf5.text(parts["type"])
        value = parts["value"]
        if kind == "scalar struct":
            yield from _hdf5_variables(value, walk, f"{name}.", depth + 1)
        elif kind == "class":
            yield name, foreign("")
        elif kind.startswith("sparse"):
            fields = walk(value, depth)
            shape = int(hdf5.array(fields["nr"])), int(hdf5.array(fields["nc"]))
            names = ("data", "ridx", "cidx")
            yield name, Variable(shape, functools.partial(hdf5.sparse, fields, names, shape))
        elif kind.endswith("range"):
            bounds = [float(value[()][field]) for field in ("base", "limit", "increment")]
            if not all(map(math.isfinite, bounds)):
                yield name, _endless(name)
                continue
            length = int(value.attrs.get("OCTAVE_RANGE_NELEM", _length(*bounds)))
            yield name, Variable((1, length), functools.partial(_range, bounds, length))
        elif "OCTAVE_EMPTY_MATRIX" in {*node.attrs, *value.attrs}:
            continue
        elif _DENSE.fullmatch(kind.replace("complex ", "")):
            yield name, Variable(value.shape[::-1], functools.partial(hdf5.array, value))
