"""Read MATLAB's ranges a:b and a:step:b, which include both ends."""

import math
import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from mtensor.errors import InputError

_NUMBER = r"\s*([-+]?(?:\d{1,20}\.?\d{0,20}|\.\d{1,20})(?:[eE][-+]?\d{1,2})?)\s*"
_RANGE = re.compile(f"{_NUMBER}:{_NUMBER}(?::{_NUMBER})?", re.A)
_NAMES = ("problem", "method", "label", "latex_label", "name", "results", "solver")


def may_stand_at(key: str, entry: Mapping[str, Any]) -> bool:
    return key in ("seed", "x0") if "file" in entry else key not in _NAMES


def is_of_a_solver(entry: Any) -> bool:
    return isinstance(entry, dict) and not entry.keys() & {"problem", "file"}


def in_entry(entry: Any) -> Any:
    """Return a problem's or a method's entry, with a list in place of each range."""
    if not isinstance(entry, dict):
        return entry
    listed = {k: written_out(v) if may_stand_at(k, entry) else v for k, v in entry.items()}
    if is_of_a_solver(entry):
        for key in entry.keys() & {"params", "tune"}:
            listed[key] = in_entry(entry[key])
    return listed


def written_out(value: Any) -> Any:
    """A range becomes a list, and one inside a list joins it. Anything else stays."""
    if isinstance(value, list):
        return [number for item in value for number in _numbers(item) or [item]]
    return _numbers(value) or value


def is_range(value: Any) -> bool:
    return _parsed(value) is not None


def length(value: Any) -> int:
    """Return the number of values in a range, and 1 for anything else."""
    return parts[2] if (parts := _parsed(value)) else 1


def _numbers(value: Any) -> list[float] | None:
    if (parts := _parsed(value)) is None:
        return None
    first, step, count = parts
    if first.denominator == step.denominator == 1:
        return [int(first) + k * int(step) for k in range(count)]
    return [float(first + k * step) for k in range(count)]


def _parsed(value: Any) -> tuple[Fraction, Fraction, int] | None:
    """Return the first value, the step and the count. Fractions let 0.1:0.1:0.3 end in 0.3."""
    if not (isinstance(value, str) and (match := _RANGE.fullmatch(value))):
        return None
    first, *middle, last = (Fraction(part) for part in match.groups() if part)
    step = middle[0] if middle else Fraction(1)
    if not step or (last - first) / step < 0:
        raise InputError(f"the range {value} is empty; its form is first:last or first:step:last")
    return first, step, math.floor((last - first) / step) + 1
