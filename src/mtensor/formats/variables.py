"""Choose the tensor and the vectors among a file's variables. A struct's field is s.name."""

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from mtensor.errors import InputError
from mtensor.formats import toolbox
from mtensor.formats.options import Options
from mtensor.tensors import SparseTensor, Tensor, as_tensor
from mtensor.tensors.axes import Axis, check_vector
from mtensor.validation import Array, require_memory, vector

TOOLBOX_CLASSES = ("tensor", "sptensor", "symtensor")
_MOST_LISTED = 20


class Variable(NamedTuple):
    """An array or an object not yet read; `shape` is None where it is not known."""

    shape: tuple[int, ...] | None
    read: Callable[[], Any]
    # False for an object, such as a string or a table, that is surely no tensor.
    eligible: bool = True
    # For an array that may be left on disk if it is the tensor: gives it whole or as a Dask array.
    read_as_tensor: Callable[[], Any] | None = None
    read_axes: Callable[[], list[Axis]] = list

    @property
    def is_vector(self) -> bool:
        return self.shape is not None and math.prod(self.shape) == max(self.shape, default=1)

    @property
    def is_matrix(self) -> bool:
        return len(self.shape or ()) == 2


Variables = Mapping[str, Variable]


def refused(shape: tuple[int, ...] | None, why: str) -> Variable:
    """Return a variable that is an error only if it is chosen."""

    def read() -> None:
        raise InputError(why)

    return Variable(shape, read)


def foreign(classname: str) -> Variable:
    why = (
        f"it holds {f'a {classname[:40]}' if classname else 'an'} object, which only MATLAB or "
        "Octave can decode. Export a tensor X with A = double(X); save('A.mat', 'A', '-v7'), or "
        "an sptensor with subs = X.subs; vals = X.vals; sz = size(X); "
        "save('A.mat', 'subs', 'vals', 'sz', '-v7')"
    )
    return refused(None, why)._replace(eligible=not classname or "tensor" in classname)


def with_objects(variables: Variables, options: Options) -> Variables:
    """Return the variables, with the fields of each Tensor Toolbox object joined into one."""
    groups: dict[str, dict[str, Variable]] = defaultdict(dict)
    for name, variable in variables.items():
        parent, _, field = name.rpartition(".")
        groups[parent][field] = variable
    joined = dict(variables)
    for parent, members in groups.items():
        kinds = toolbox.KINDS if parent else toolbox.KINDS[:1]
        if kind := next((kind for kind in kinds if members.keys() >= set(kind)), None):
            fields = {k: members[k] for k in (*kind, *toolbox.SIZE_NAMES) if k in members}
            try:
                shape = toolbox.shape_of(fields)
                whole = Variable(shape, functools.partial(toolbox.content, fields, options))
            except InputError as error:
                whole = refused(None, str(error))
            for field in fields:
                del joined[f"{parent}.{field}".lstrip(".")]
            joined[parent or "subs"] = whole
    return joined


def pick_tensor(variables: Variables, options: Options) -> Tensor:
    name = options.var or _tensor_name(variables, options)
    if name not in variables and (inside := _within(variables, name)):
        name = _tensor_name(inside, options)
    options.source["variable"] = name
    variable = _named(variables, name)
    tensor = from_array((variable.read_as_tensor or variable.read)(), options, "F")
    return tensor.with_axes(variable.read_axes())


def pick_matrix(variables: Variables, options: Options) -> Any:
    """Return a matrix of any shape: the one that `var` names, or the only one."""
    matrices = [
        name
        for name, variable in variables.items()
        if variable.is_matrix and not variable.is_vector
    ]
    name = options.var or _only(matrices, variables, "matrix", "--var (var= in Python)")
    options.source["variable"] = name
    return _named(variables, name).read()


def _within(variables: Variables, struct: str) -> Variables:
    return {name: variable for name, variable in variables.items() if name.startswith(f"{struct}.")}


def _tensor_name(variables: Variables, options: Options) -> str:
    order = options.order
    candidates = {k: v for k, v in variables.items() if not v.is_vector and v.eligible}
    candidates = candidates or {
        k: v
        for k, v in variables.items()
        if _is_a(k) or not v.shape or len(v.shape) > 2
        if v.shape != ()
    }
    fitting = {k: v for k, v in candidates.items() if _may_be_tensor(v.shape, order)}
    possible = list(fitting)
    # A matrix beside a tensor of higher order is taken for an aside, unless it is called A.
    if not all(v.is_matrix for v in fitting.values()) and not order:
        fitting = {k: v for k, v in fitting.items() if not v.is_matrix or _is_a(k)}
    # So is a matrix inside a struct, beside an A outside.
    if "A" in fitting:
        fitting = {k: v for k, v in fitting.items() if "." not in k or not v.is_matrix or _is_a(k)}
    name = _only(list(fitting or candidates), variables, "tensor", "--var (var= in Python)")
    if others := [other for other in possible if other != name]:
        options.notes.append(
            f"the tensor is {name}; --var would choose {_listing(variables, others)}"
        )
    if not order and name in fitting and fitting[name].is_matrix:
        lengths = {max(v.shape, default=1) for v in variables.values() if v.shape and v.is_vector}
        for other, variable in candidates.items():
            unfolded = unfolding_order(variable.shape or ())
            if unfolded and (not lengths or (variable.shape or (0,))[0] in lengths):
                raise InputError(
                    f"it can be read in two ways: {_listing(variables, [other])} as an unfolding, "
                    f"with --order {unfolded}, or {_listing(variables, [name])} as a matrix, with "
                    "--order 2 (order= in Python)"
                )
    return name


def _is_a(name: str) -> bool:
    return name.rpartition(".")[2] == "A"


def pick_vector(
    variables: Variables, var: str | None, role: str, flag: str, tensor: Tensor | None
) -> Array:
    """Return the vector that `var` names, or the one named for its role, or the only one."""
    if var is None:
        vectors = [name for name, variable in variables.items() if variable.is_vector]
        named = [role] if role in variables else [k for k in vectors if k.endswith(f".{role}")]
        outer = [name for name in vectors if "." not in name]
        objects = [name for name, variable in variables.items() if variable.shape is None]
        var = _only(named or outer or vectors or objects, variables, "vector", flag)
    variable = _named(variables, var)
    if variable.shape is None:
        variable.read()
    if not variable.is_vector:
        raise InputError(f"{var} is not a vector: {_listing(variables, [var])}")
    length = math.prod(variable.shape or ())
    require_memory(8 * length, f"the vector {var}")
    if tensor is not None:
        check_vector(variable.read_axes(), role, tensor.labelled_axes())
    return vector(variable.read(), var, length)


def beside(variables: Variables, tensor: str, *fields: str) -> str | None:
    """Return the variable with one of these names: in the tensor's struct, else further out."""
    parents = tensor.split(".")[:-1]
    prefixes = ["".join(f"{p}." for p in parents[:k]) for k in range(len(parents), -1, -1)]
    names = (prefix + field for prefix in (f"{tensor}.", *prefixes) for field in fields)
    return next((name for name in names if name in variables), None)


def stored_rhs(variables: Variables, tensor: str, dim: int, role: str) -> str | None:
    """Return the name of the right side kept beside a tensor, if there is one."""
    if name := beside(variables, tensor, *(("b", "rhs") if role == "b" else (role,))):
        return name
    if role != "b":
        return None
    fields = {
        name: name.rpartition(".")[2]
        for name, variable in variables.items()
        if variable.is_vector and math.prod(variable.shape or ()) == dim > 1
    }
    fields = {k: field for k, field in fields.items() if not field.lower().startswith(("x", "sol"))}
    near = [k for k, field in fields.items() if beside(variables, tensor, field) == k]
    near = [k for k in near if fields[k] not in toolbox.SIZE_NAMES]
    names = near or [k for k, field in fields.items() if field in ("b", "rhs")]
    return _only(names, variables, "right side", "--rhs-var") if names else None


def unfolding_order(shape: tuple[int, ...]) -> int | None:
    """Return the order above 2 of which a matrix of this shape is an unfolding."""
    if len(shape) != 2 or not 1 < shape[0] < shape[1]:
        return None
    modes = round(math.log(shape[1], shape[0]))
    return modes + 1 if shape[0] ** modes == shape[1] else None


def from_array(array: Any, options: Options, layout: Any) -> Tensor:
    """Return a tensor from an array, or from its n x n^(l-1) unfolding if the order is given."""
    order = options.order
    shape = array.shape
    if isinstance(array, Tensor) and (array.order > 2 or not order):
        return array
    if not order and (unfolded := unfolding_order(shape)):
        raise InputError(
            f"the tensor is not cubical: its shape is {shape[0]} x {shape[1]}. "
            f"If it is an unfolding, give --order {unfolded} (order= in Python)"
        )
    if not order or order == 2 or len(shape) != 2:
        return as_tensor(array)
    n = shape[0]
    if shape[1] != n ** (order - 1):
        raise InputError(f"a {n} x {shape[1]} matrix is no n x n^{order - 1} unfolding")
    if isinstance(array, np.ndarray):
        return as_tensor(array.reshape((n,) * order, order=layout))
    if not scipy.sparse.issparse(array):
        # Dask reshapes in C order only.
        modes = range(order - 1, 0, -1) if layout == "F" else range(1, order)
        return as_tensor(array.reshape((n,) * order).transpose(0, *modes))
    entries = array.tocoo()
    trailing = np.unravel_index(entries.col, (n,) * (order - 1), order="F")
    return SparseTensor(np.column_stack((entries.row, *trailing)), entries.data, n)


def _may_be_tensor(shape: tuple[int, ...] | None, order: int | None) -> bool:
    if shape is None:
        return True
    if order and len(shape) == 2:
        return shape[1] == shape[0] ** (order - 1)
    return len(set(shape)) == 1 and shape[0] > 0 and order in (None, len(shape))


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
    parts = []
    for name in list(names)[:_MOST_LISTED]:
        shape = variables[name].shape
        size = "object" if shape is None else " x ".join(map(str, shape or (1,)))
        parts.append(f"{name} ({size})")
    if len(names) > _MOST_LISTED:
        parts.append("...")
    return ", ".join(parts) or "none"
