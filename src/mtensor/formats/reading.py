"""Read a file of any format as a tensor, a hypergraph, a vector or a whole system."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mtensor.errors import InputError, TooLargeError
from mtensor.formats import (
    arrays,
    market,
    matlab,
    octave,
    recognise,
    tables,
    variables,
    zarr_store,
)
from mtensor.formats.hypergraphs import choice, evidence, foreign, matrix
from mtensor.formats.hypergraphs.edges import Edges, build
from mtensor.formats.options import HYPERGRAPH_LAYOUTS, TENSOR_LAYOUTS, LineError, Options
from mtensor.formats.variables import Variables
from mtensor.tensors import HypergraphTensor, Tensor
from mtensor.validation import Array, require_memory, vector

_ARRAYS = {recognise.NPY: arrays.map_array, recognise.MARKET: market.read}
_CONTAINERS = {
    recognise.NPZ: arrays.open_variables,
    recognise.MAT: matlab.open_v5_variables,
    recognise.MAT_73: matlab.open_v73_variables,
    recognise.OCTAVE: octave.open_text_variables,
    recognise.OCTAVE_HDF5: octave.open_hdf5_variables,
    recognise.ZARR: zarr_store.open_variables,
}


class _File(NamedTuple):
    path: Path
    kind: str
    variables: Variables | None


def read_tensor(path: Path, options: Options) -> Tensor:
    with _opened(path, options) as file:
        return _tensor(file, options)


def read_hypergraph(path: Path, options: Options) -> HypergraphTensor:
    with _opened(path, options) as file:
        return _hypergraph(file, options)


def _hypergraph(file: _File, options: Options, could_be_tensor: bool = False) -> HypergraphTensor:
    options.source["format"] = file.kind
    if options.layout in TENSOR_LAYOUTS:
        valid = ", ".join(HYPERGRAPH_LAYOUTS)
        raise InputError(f"a hypergraph's layout is one of {valid}, not {options.layout}")
    if file.kind == recognise.JSON:
        return build(choice.read_json(file.path, options, could_be_tensor), options)
    if file.kind == recognise.TEXT:
        return build(choice.read_text(file.path, options), options)
    if file.variables and arrays.FORMAT_KEY in file.variables:
        saved = arrays.read_own(file.variables)
        if not isinstance(saved, HypergraphTensor):
            raise InputError(f"it is a {file.kind} that holds no hypergraph")
        return build(Edges.of_hypergraph(saved), options)
    if options.layout not in matrix.LAYOUTS:
        advice = f"For an incidence matrix, {evidence.MATRIX_FLAGS}"
        raise InputError(f"it is a {file.kind} that holds no hypergraph. {advice}")
    if file.variables is None:
        incidences = _ARRAYS[file.kind](file.path)
    else:
        incidences = variables.pick_matrix(file.variables, options)
    return build(matrix.read_array(incidences, options), options)


def read_either(path: Path, options: Options) -> Tensor:
    """Read a tensor or a hypergraph, for a command that takes both."""
    with _opened(path, options) as file:
        edges: bool | None = bool(options.max_size or options.simple or options.names_columns)
        if not edges and file.kind == recognise.TEXT and not (options.layout or options.order):
            edges = choice.looks_like_edges(path)
        if edges is None:
            raise InputError(
                "it can be read in two ways: as a hypergraph, with --layout edges or incidences, "
                "or as a tensor, with --layout coordinates or matrix"
            )
        return _hypergraph(file, options) if edges else _tensor(file, options)


def _from_text(file: _File, options: Options) -> Tensor:
    if options.layout is None:
        foreign.refuse_konect_as_tensor(file.path)
    try:
        return tables.read_tensor(file.path, options)
    except InputError as error:
        if options.layout or _is_too_large(error) or not choice.looks_like_edges(file.path):
            raise
        advice = "If it is a hypergraph, use load_hypergraph, mtensor centrality or solve --shift"
        if isinstance(error, LineError):
            raise LineError(error.line, f"{error.cause}. {advice}") from None
        raise InputError(f"{error}. {advice}") from None


def _tensor(file: _File, options: Options) -> Tensor:
    options.source["format"] = file.kind
    if file.kind == recognise.JSON or options.layout in HYPERGRAPH_LAYOUTS:
        tensor: Tensor = _hypergraph(file, options, could_be_tensor=True)
    elif file.variables is not None and arrays.FORMAT_KEY in file.variables:
        tensor = arrays.read_own(file.variables)
    elif file.variables is not None:
        tensor = variables.pick_tensor(file.variables, options)
    elif file.kind == recognise.NPY and options.in_chunks:
        tensor = variables.from_array(arrays.map_in_chunks(file.path), options, "C")
    elif file.kind in _ARRAYS:
        layout = "A" if file.kind == recognise.NPY else "F"
        tensor = variables.from_array(_ARRAYS[file.kind](file.path), options, layout)
    else:
        tensor = _from_text(file, options)
    for name in ("order", "dim"):
        if (given := getattr(options, name)) not in (None, getattr(tensor, name)):
            raise InputError(f"its {name} is {getattr(tensor, name)}, not {given}")
    return tensor


def _vector(
    file: _File,
    var: str | None,
    role: str,
    flag: str,
    tensor: Tensor | None = None,
    notes: list[str] | None = None,
) -> Array:
    if file.variables is not None:
        return variables.pick_vector(file.variables, var, role, flag, tensor)
    if file.kind not in _ARRAYS:
        dim = None if tensor is None else tensor.dim
        return tables.read_vector(file.path, dim, [] if notes is None else notes)
    array = _ARRAYS[file.kind](file.path)
    require_memory(8 * math.prod(array.shape), "a vector of this shape")
    return vector(array, role, max(array.shape, default=1))


def read_system(
    path: Path,
    options: Options,
    rhs: Path | None = None,
    rhs_var: str | None = None,
    start: Path | None = None,
    *,
    nonnegative: bool = True,
    role: str = "b",
    shift: float | None = None,
) -> tuple[Tensor, Array, Array | None]:
    """Read A, b and x0, from their own files or from beside A. `options.notes` says which.

    With a `shift`, A is the shifted Laplacian of a hypergraph.
    """

    with _opened(path, options) as file:
        if shift is None:
            tensor = _tensor(file, options)
        else:
            tensor = _hypergraph(file, options).laplacian(shift)
        sides = _Sides(options, tensor, role, nonnegative)
        sides.look_beside(file, rhs, rhs_var, start)
    return tensor, *sides.completed(path, rhs, rhs_var, start)


def read_sides(
    path: Path,
    options: Options,
    tensor: Tensor,
    rhs: Path | None,
    rhs_var: str | None,
    start: Path | None,
) -> tuple[Array, Array | None]:
    """Read b and x0 as `read_system` does, for a tensor that was read with these options."""
    sides = _Sides(options, tensor, "b", nonnegative=True)
    with _opened(path, options) as file:
        sides.look_beside(file, rhs, rhs_var, start)
    return sides.completed(path, rhs, rhs_var, start)


class _Sides:
    """This holds the right side, whose name is `role`, and the start, as far as they are found."""

    def __init__(self, options: Options, tensor: Tensor, role: str, nonnegative: bool) -> None:
        self._options = options
        self._role = role
        self._nonnegative = nonnegative
        self._tensor = tensor
        self._dim = tensor.dim
        self._b: Array | None = None
        self._x0: Array | None = None

    def look_beside(
        self, file: _File, rhs: Path | None, rhs_var: str | None, start: Path | None
    ) -> None:
        """Look in the tensor's own file for what has no file of its own."""
        kept = file.variables or {}
        role = self._role
        notes = self._options.notes
        if arrays.FORMAT_KEY in kept:
            kept = {name: kept[name] for name in (role, "x0") if name in kept}
        name = self._options.source.get("variable", "")
        if rhs is None and rhs_var is not None:
            _require_variables(file.kind)
            self._b = self._read(file, rhs_var, role)
        elif rhs is None and (stored := variables.stored_rhs(kept, name, self._dim, role)):
            self._b = self._read(file, stored, role)
            notes.append(f"{role} is the variable {stored}")
        if start is None and (stored := variables.beside(kept, name, "x0")):
            self._x0 = self._read(file, stored, "x0")
            notes.append(f"the start is the variable {stored}")

    def completed(
        self, path: Path, rhs: Path | None, rhs_var: str | None, start: Path | None
    ) -> tuple[Array, Array | None]:
        role = self._role
        if rhs:
            with _opened(rhs, Options(rhs_var)) as file:
                self._b = self._read(file, rhs_var, role)
        if start:
            with _opened(start, Options()) as file:
                self._x0 = self._read(file, None, "x0")
        if self._b is None:
            if role != "b":
                raise InputError(f"{path} holds no vector {role}; give its file with --{role}")
            self._b = np.ones(self._dim)
            self._options.notes.append("no right side was given, so b is all ones")
        return self._b, self._x0

    def _read(self, file: _File, var: str | None, name: str) -> Array:
        flag = "a variable named x0" if name == "x0" else "--rhs-var"
        data = _vector(file, var, name, flag, self._tensor, self._options.notes)
        return vector(data, var or name, self._dim, nonnegative=self._nonnegative or name == "x0")


def read_vector(path: Path, var: str | None) -> Array:
    with _opened(path, Options(var)) as file:
        return _vector(file, var, "b", "var=")


def _require_variables(kind: str) -> None:
    if kind not in _CONTAINERS:
        raise InputError("only MATLAB, Octave, .npz and Zarr files have named variables")


def _variables(path: Path, kind: str, options: Options) -> AbstractContextManager[Any]:
    if kind == recognise.MAT_73:
        return matlab.open_v73_variables(path, options.in_chunks)
    return _CONTAINERS[kind](path) if kind in _CONTAINERS else nullcontext()


def _is_too_large(error: InputError) -> bool:
    return isinstance(error, TooLargeError) or isinstance(error.__cause__, TooLargeError)


@contextmanager
def _opened(path: Path, options: Options) -> Iterator[_File]:
    """Open a file, and turn any fault into one message that names it."""
    kind = "file"
    try:
        kind = recognise.recognise(path)
        if options.var is not None:
            _require_variables(kind)
        with _variables(path, kind, options) as named:
            if named is not None:
                named = variables.with_objects(named, options)
            yield _File(path, kind, named)
    except InputError as error:
        kind_of_error = TooLargeError if _is_too_large(error) else InputError
        raise kind_of_error(
            f"{path}{',' if isinstance(error, LineError) else ':'} {error}"
        ) from None
    except PermissionError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except Exception as error:
        # SciPy, h5py, zipfile and zlib each have their own ways to fail on a damaged file.
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{path}: the {kind} is truncated or damaged ({cause})") from error
