"""Choosing the tensor and the vectors among the named variables of a .mat or .npz file."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from mtensor.errors import InputError
from mtensor.formats.coordinates import sparse_tensor, whole_indices
from mtensor.formats.options import Options
from mtensor.tensors import SparseTensor, Tensor, as_tensor
from mtensor.validation import Array, real_array, vector

_SIZE_NAMES = ("size", "sz", "siz", "shape", "dims")


class Variable(NamedTuple):
    """An array not yet read. With `shape` None it is an object: `read` gives its fields."""

    shape: tuple[int, ...] | None
    read: Callable[[], Any]

    @property
    def is_vector(self) -> bool:
        return self.shape is not None and math.prod(self.shape) == max(self.shape, default=1)


Variables = Mapping[str, Variable]


def pick_tensor(variables: Variables, options: Options) -> Tensor:
    candidates = {name: found for name, found in variables.items() if not found.is_vector}
    if {"subs", "vals"} <= variables.keys():
        parts = {
            name: variables[name] for name in ("subs", "vals", *_SIZE_NAMES) if name in variables
        }
        candidates["subs"] = Variable(None, lambda: {k: v.read() for k, v in parts.items()})
    if not candidates:
        candidates = {k: v for k, v in variables.items() if k == "A" or len(v.shape or ()) > 2}
    name = options.var
    if name is None:
        fitting = [k for k, v in candidates.items() if _may_be_tensor(v.shape, options.order)]
        name = _only(fitting or list(candidates), variables, "tensor", "--var (var= in Python)")
    content = (candidates.get(name) or _named(variables, name)).read()
    if isinstance(content, dict):
        return _from_fields(content, options)
    return from_array(content, options, "F")


def pick_vector(variables: Variables, var: str | None, role: str, flag: str) -> Array:
    """The vector that `var` names, or the one named for its role, or the only one."""
    if var is None:
        vectors = [name for name, found in variables.items() if found.is_vector]
        var = role if role in variables else _only(vectors, variables, "vector", flag)
    found = _named(variables, var)
    if not found.is_vector:
        raise InputError(f"{var} is not a vector: {_listing(variables, [var])}")
    return vector(found.read(), var, math.prod(found.shape or ()))


def stored_rhs(variables: Variables, dim: int) -> str | None:
    """The name of the right side kept beside a tensor, if there is one."""
    for name in ("b", "rhs"):
        if name in variables:
            return name
    names = [
        name
        for name, found in variables.items()
        if found.is_vector and math.prod(found.shape or ()) == dim > 1
        if name not in ("subs", "vals", *_SIZE_NAMES) and not name.lower().startswith(("x", "sol"))
    ]
    return _only(names, variables, "right side", "--rhs-var") if names else None


def from_array(array: Any, options: Options, layout: Any) -> Tensor:
    """A tensor from an array, or from its n x n^(l-1) unfolding if the order is given."""
    order, shape = options.order, array.shape
    if len(shape) == 2 and shape[0] > 1 and not order and shape[0] < shape[1]:
        modes = round(math.log(shape[1], shape[0]))
        if shape[0] ** modes == shape[1]:
            raise InputError(
                f"the tensor is not cubical: its shape is {shape[0]} x {shape[1]}. "
                f"If it is an unfolding, give --order {modes + 1} (order= in Python)"
            )
    if not order or order == 2 or len(shape) != 2:
        return as_tensor(array)
    n = shape[0]
    if shape[1] != n ** (order - 1):
        raise InputError(f"a {n} x {shape[1]} matrix is no n x n^{order - 1} unfolding")
    if not scipy.sparse.issparse(array):
        return as_tensor(array.reshape((n,) * order, order=layout))
    entries = array.tocoo()
    trailing = np.unravel_index(entries.col, (n,) * (order - 1), order="F")
    return SparseTensor(np.column_stack((entries.row, *trailing)), entries.data, n)


def _may_be_tensor(shape: tuple[int, ...] | None, order: int | None) -> bool:
    if shape is None:
        return True
    if order and len(shape) == 2:
        return shape[1] == shape[0] ** (order - 1)
    return len(set(shape)) == 1 and shape[0] > 0


def _from_fields(fields: dict[str, Any], options: Options) -> Tensor:
    shape = None
    if name := next((name for name in _SIZE_NAMES if name in fields), None):
        sizes = real_array(fields[name], name).ravel().tolist()
        if not all(size >= 0 and float(size).is_integer() for size in sizes):
            raise InputError(f"{name} must hold whole numbers, not {sizes[:10]}")
        shape = [int(size) for size in sizes]
    if "subs" not in fields or "vals" not in fields:
        data = real_array(fields["data"], "data")
        return as_tensor(data.reshape(shape, order="F") if shape else data)
    subs, vals = real_array(fields["subs"], "subs"), real_array(fields["vals"], "vals").ravel()
    if not subs.size and shape:
        subs = subs.reshape(0, len(shape))
    if subs.ndim != 2 or len(subs) != vals.size or (shape and len(shape) != subs.shape[1]):
        raise InputError(f"subs {subs.shape}, {vals.size} vals and the size {shape} do not agree")

    def fault(row: int, cause: str) -> InputError:
        return InputError(f"row {row + 1} of subs: {cause}")

    return sparse_tensor(whole_indices(subs, fault), vals, shape, options, fault)


def _named(variables: Variables, name: str) -> Variable:
    if name not in variables:
        raise InputError(
            f"there is no variable {name!r}; it holds {_listing(variables, variables)}"
        )
    return variables[name]


def _only(names: list[str], variables: Variables, kind: str, flag: str) -> str:
    if not names:
        raise InputError(
            f"it holds no {kind}; its numeric variables: {_listing(variables, variables)}"
        )
    if len(names) > 1:
        raise InputError(
            f"several variables could be the {kind}: {_listing(variables, names)}; "
            f"choose one with {flag}"
        )
    return names[0]


def _listing(variables: Variables, names: Any) -> str:
    shapes = {name: variables[name].shape for name in names}
    parts = [
        f"{k} ({' x '.join(map(str, v)) if v else 'object' if v is None else 1})"
        for k, v in shapes.items()
    ]
    return ", ".join(parts) or "none"
