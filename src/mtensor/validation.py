"""Check the numbers, names and sizes that come from users."""

import collections
import difflib
import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from mtensor.encoding import Encoding
from mtensor.errors import InputError, TooLargeError
from mtensor.machine import usable_memory

Array = NDArray[Any]


def real_array(data: Any, name: str) -> Array:
    """View `data` as an array of real numbers, without copying or converting it."""
    if type(data) is np.ndarray and data.dtype == np.float64:
        return data
    try:
        array = np.asanyarray(data)
    except InputError:  # from a chunk that Dask reads
        raise
    except (ValueError, TypeError) as error:
        raise InputError(f"{name} is not a rectangular array of numbers: {error}") from None
    if np.ma.is_masked(array):
        raise InputError(f"{name} has masked entries; fill them first")
    array = np.asarray(array)
    if array.dtype.kind == "c":
        raise InputError(f"{name} is complex; only real values are supported")
    if array.dtype.kind not in "fiub":
        kind = f"dtype {array.dtype}" if array.ndim else f"a {type(data).__name__}"
        raise InputError(f"{name} must hold real numbers, not {kind}")
    if array.dtype.itemsize > 8:
        _refuse_underflow(array, name)
    return Encoding(data, name).checked(array) if hasattr(data, "attrs") else array


def _refuse_underflow(array: Array, name: str) -> None:
    """Refuse a long double below float64's normal range, which would lose digits."""
    for part in np.atleast_2d(array):
        small = part[(part != 0) & (np.abs(part) < np.finfo(np.float64).smallest_normal)]
        if (lost := small[small != small.astype(np.float64)]).size:
            raise InputError(
                f"{name} holds {lost[0]!s}, which is too small for float64; rescale it"
            )


def fits_float64(array: Array) -> bool:
    """Say whether conversion changes no entry."""
    if array.dtype.kind in "iu":
        return not array.size or max(int(array.max()), -int(array.min())) <= 2**53
    with np.errstate(all="ignore"):
        return array.dtype.itemsize <= 8 or np.array_equal(array, array.astype(np.float64))


def scattered(indices: Array, values: Array, size: int) -> Array:
    """Return the vector with these entries.

    Those that share an index are added with one rounding.
    """
    dense = np.bincount(indices, values, size)
    # A sum of two is rounded once as it is.
    repeated = (np.bincount(indices, minlength=size) > 2)[indices] & np.isfinite(dense[indices])
    parts = collections.defaultdict(list)
    for index, value in zip(indices[repeated].tolist(), values[repeated].tolist(), strict=True):
        parts[index].append(value)
    for index, addends in parts.items():
        dense[index] = math.fsum(addends)
    return dense


def _dense_vector(sparse: Any, name: str) -> Array:
    entries = sparse.tocoo()
    if math.prod(entries.shape) != max(entries.shape):
        return entries.toarray()
    values = real_array(entries.data, name).astype(np.float64)
    places = np.sum(entries.coords, axis=0)
    return scattered(places, values, max(entries.shape)).reshape(entries.shape)


def vector(data: Any, name: str, dim: int, *, nonnegative: bool = False) -> Array:
    """Return a finite float64 copy of a vector, given as a row, a column or one-dimensional."""
    plain = type(data) is np.ndarray and data.shape == (dim,) and data.dtype == np.float64
    if plain:
        # On short vectors these are quicker than min and max. Both find a NaN.
        least = data[data.argmin()]
        most = data[data.argmax()]
        if (least >= 0 if nonnegative else least > -math.inf) and most < math.inf:
            return data.copy()
    if scipy.sparse.issparse(data):
        data = _dense_vector(data, name)
    array = real_array(data, name)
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
    """Return the value as an integer, which must be at least `least`."""
    whole = isinstance(value, int | Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or value < least:
        raise InputError(f"{name} must be an integer >= {least}, not {value!r}")
    return int(value)


def number(value: Any, name: str, low: float = -math.inf, high: float = math.inf) -> float:
    """Return a finite number within [low, high]."""
    if isinstance(value, bool) or not isinstance(value, float | Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    if not low <= float(value) <= high:
        raise InputError(f"{name} must lie in [{low:g}, {high:g}], not {value!r}")
    return float(value)


def positive(value: Any, name: str) -> float:
    if number(value, name) <= 0:
        raise InputError(f"{name} must be positive, not {value!r}")
    return float(value)


def printable(text: object) -> str:
    """Return users' text, without the characters that would steer a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def choice(value: Any, kind: str, valid: Collection[str]) -> str:
    """Return the value if it is among the valid names, and else raise with a list of them."""
    if not isinstance(value, str) or value not in valid:
        advice = f".{nearest}" if (nearest := suggestion(str(value), valid)) else ""
        raise InputError(f"unknown {kind} {value!r}; valid: {', '.join(valid) or 'none'}{advice}")
    return value


def suggestion(word: str, valid: Collection[str]) -> str:
    """Return a space and a sentence with the nearest valid name, or nothing if none is near."""
    nearest = difflib.get_close_matches(word.lower(), list(valid), n=1)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""


def cubical(shape: Collection[int]) -> tuple[int, int]:
    """Return the order and the dimension of a tensor of this shape."""
    if len(shape) > 1 and min(shape) == max(shape) > 0:
        return len(shape), int(max(shape))
    text = " x ".join(map(str, shape)) or "()"
    if len(shape) < 2:
        raise InputError(f"a tensor needs order 2 or more, but its shape is {text}")
    if len(set(shape)) > 1:
        raise InputError(f"the tensor is not cubical: its shape is {text}")
    raise InputError(f"the tensor is empty: its shape is {text}")


def require_memory(need: int, what: str) -> None:
    """Refuse an allocation of `need` bytes that this machine could never hold."""
    have = usable_memory()
    if need > have:
        amount = f"{need / 1e9:.3g} GB" if need < 1e300 else "over 1e291 GB"
        raise TooLargeError(
            f"{what} needs {amount} of memory; this machine has {have / 1e9:.3g} GB"
        )
