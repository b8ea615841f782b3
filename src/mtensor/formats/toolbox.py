"""Rebuild Tensor Toolbox objects from their fields."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mtensor.errors import InputError
from mtensor.formats.coordinates import sparse_tensor, whole_indices
from mtensor.formats.options import MAX_ORDER, Options
from mtensor.tensors.base import trailing_indices
from mtensor.validation import Array, real_array, require_memory, scattered

SIZE_NAMES = ("size", "sz", "siz", "shape", "dims")
# The fields of an sptensor, a tensor and a symtensor.
KINDS = (("subs", "vals"), ("data", "size"), ("val", "m", "n"))


def _counts(data: Any, name: str) -> tuple[int, ...]:
    sizes = real_array(data, name).ravel()[: MAX_ORDER + 1].tolist()
    if len(sizes) > MAX_ORDER or not all(size >= 0 and float(size).is_integer() for size in sizes):
        raise InputError(f"{name} must hold at most {MAX_ORDER} whole numbers, not {sizes[:10]}")
    return tuple(map(int, sizes))


def shape_of(fields: Mapping[str, Any]) -> tuple[int, ...] | None:
    """Return the shape that the variables in `fields` give, or None if only the indices do."""
    if "val" in fields:
        m, n = (_counts(fields[name].read(), name) for name in "mn")
        if len(m) != 1 or len(n) != 1 or not 1 <= m[0] <= MAX_ORDER:
            raise InputError(f"a symtensor needs one order m up to {MAX_ORDER}, and one size n")
        return n * m[0]
    name = next((name for name in SIZE_NAMES if name in fields), None)
    return None if name is None else _counts(fields[name].read(), name)


def content(fields: Mapping[str, Any], options: Options) -> Any:
    """Return an array, or a sparse tensor."""
    shape = shape_of(fields)
    if "subs" in fields:
        return _sparse(fields["subs"].read(), fields["vals"].read(), shape, options)
    assert shape is not None
    name = "val" if "val" in fields else "data"
    if name == "data" and fields[name].shape == shape and fields[name].read_as_tensor:
        return fields[name].read_as_tensor()
    values = real_array(fields[name].read(), name)
    if name == "val":
        return _symmetric(values.ravel(), shape)
    if values.size != math.prod(shape):
        raise InputError(f"data has {values.size} values, but the size is {list(shape)}")
    return values.reshape(shape, order="F")


def _sparse(subs: Any, vals: Any, shape: tuple[int, ...] | None, options: Options) -> Any:
    subs = real_array(subs, "subs")
    vals = real_array(vals, "vals").ravel()
    if not subs.size and shape:
        subs = subs.reshape(0, len(shape))
    if subs.ndim != 2 or len(subs) != vals.size or (shape and len(shape) != subs.shape[1]):
        raise InputError(f"subs {subs.shape}, {vals.size} vals and the size {shape} do not agree")

    def fault(row: int, cause: str) -> InputError:
        return InputError(f"row {row + 1} of subs: {cause}")

    if shape and (len(shape) == 1 or math.prod(shape) == max(shape) > 1):
        return sparse_vector(subs, vals, shape)
    return sparse_tensor(whole_indices(subs, fault), vals, shape, options, fault)


def sparse_vector(subs: Array, values: Array, shape: tuple[int, ...]) -> Array:
    require_memory(8 * max(shape), "a vector of this length")
    if not ((subs % 1 == 0) & (subs >= 1) & (subs <= shape)).all():
        raise InputError(f"the indices must be whole numbers from 1 to {max(shape)}")
    return scattered(subs[:, np.argmax(shape)].astype(int) - 1, values, max(shape))


def _symmetric(values: Array, shape: tuple[int, ...]) -> Array:
    """Return the array that has one value for each i <= j <= ..., in lexicographic order."""
    n = shape[0]
    order = len(shape)
    require_memory(8 * n**order + 40 * order * n ** (order - 1), "a symtensor of this size")
    count = math.comb(max(n + order - 1, 0), order)
    if values.size != count:
        raise InputError(f"val has {values.size} values, but m = {order} and n = {n} need {count}")
    if order == 1:
        return values
    # Among sorted tuples, those after t number the sum of C(n - 1 - t_k + r - 1, r), r = order - k.
    later = [[math.comb(n - t + r - 2, r) for t in range(n)] for r in range(order, 0, -1)]
    table = np.array(later, np.int64)
    dense = np.empty(shape)
    trailing = trailing_indices(order, n)
    for i in range(n):
        ordered = np.sort(np.insert(trailing, 0, i, axis=1))
        dense[i].flat = values[count - 1 - table[np.arange(order), ordered].sum(axis=1)]
    return dense
