"""Checks on numbers, names and sizes that come from users."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from mtensor.errors import InputError
from mtensor.machine import usable_memory

Array = NDArray[Any]


def real_array(data: Any, name: str) -> Array:
    """View `data` as an array of real numbers, without copying or converting it."""
    if np.ma.is_masked(data):
        raise InputError(f"{name} has masked entries; fill them first")
    try:
        array = np.asarray(data)
    except (ValueError, TypeError) as error:
        raise InputError(f"{name} is not a rectangular array of numbers: {error}") from None
    if array.dtype.kind == "c":
        raise InputError(f"{name} is complex; only real values are supported")
    if array.dtype.kind not in "fiub":
        found = f"dtype {array.dtype}" if array.ndim else f"a {type(data).__name__}"
        raise InputError(f"{name} must hold real numbers, not {found}")
    return array


def vector(data: Any, name: str, dim: int, *, nonnegative: bool = False) -> Array:
    """A finite float64 copy of a vector, given as a row, a column or one-dimensional."""
    plain = type(data) is np.ndarray and data.shape == (dim,) and data.dtype == np.float64
    if (
        plain
        and (data.min() >= 0 if nonnegative else -math.inf < data.min())
        and data.max() < math.inf
    ):
        return data.copy()
    array = real_array(data.toarray() if scipy.sparse.issparse(data) else data, name)
    if array.size != dim or max(array.shape, default=1) != dim:
        raise InputError(f"{name} has shape {array.shape}, but must have length {dim}")
    array = array.astype(np.float64).reshape(dim)
    valid = np.isfinite(array)
    if not valid.all():
        i = valid.argmin()
        raise InputError(f"{name}[{i}] = {array[i]}: NaN and infinity are not allowed")
    if nonnegative and array.min() < 0:
        i = (array < 0).argmax()
        raise InputError(f"{name}[{i}] = {array[i]:g} is negative; {name} must be nonnegative")
    return array


def integer(value: Any, name: str, least: int) -> int:
    whole = isinstance(value, int | Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or value < least:
        raise InputError(f"{name} must be an integer >= {least}, not {value!r}")
    return int(value)


def number(value: Any, name: str, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number within [low, high]."""
    if isinstance(value, bool) or not isinstance(value, float | Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    if not low <= float(value) <= high:
        raise InputError(f"{name} must lie in [{low:g}, {high:g}], not {value!r}")
    return float(value)


def positive(value: Any, name: str) -> float:
    if number(value, name) <= 0:
        raise InputError(f"{name} must be positive, not {value!r}")
    return float(value)


def choice(value: Any, kind: str, valid: Collection[str]) -> str:
    if not isinstance(value, str) or value not in valid:
        raise InputError(f"unknown {kind} {value!r}; valid: {', '.join(valid) or 'none'}")
    return value


def cubical(shape: Collection[int]) -> tuple[int, int]:
    """The order and the dimension of a tensor of this shape."""
    text = " x ".join(map(str, shape)) or "()"
    if len(shape) < 2:
        raise InputError(f"a tensor needs order 2 or more, but its shape is {text}")
    if len(set(shape)) > 1:
        raise InputError(f"the tensor is not cubical: its shape is {text}")
    if max(shape) < 1:
        raise InputError(f"the tensor is empty: its shape is {text}")
    return len(shape), int(max(shape))


def require_memory(need: int, what: str) -> None:
    """Refuse an allocation of `need` bytes that this machine could never hold."""
    have = usable_memory()
    if need > have:
        amount = f"{need / 1e9:.3g} GB" if need < 1e300 else "over 1e291 GB"
        raise InputError(f"{what} needs {amount} of memory; this machine has {have / 1e9:.3g} GB")
