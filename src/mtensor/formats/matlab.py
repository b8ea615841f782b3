"""MATLAB's .mat files: v5 through SciPy, and v7.3, which is HDF5 with all axes reversed."""

import functools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.sparse

from mtensor.errors import InputError
from mtensor.formats.variables import Variable, Variables
from mtensor.tensors import SparseTensor, Tensor
from mtensor.validation import require_memory

_NUMERIC: tuple[str, ...] = ("double", "single", "logical", "sparse")
_NUMERIC += tuple(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))
_V5_BYTES = 2**31 - 1024


@contextmanager
def open_variables(path: Path) -> Iterator[Variables]:
    # Both imports are slow, and most programs never read a .mat file.
    import h5py

    if not h5py.is_hdf5(path):
        yield _v5_variables(path)
        return
    with h5py.File(path, "r") as file:
        yield _v73_variables(file)


def write_tensor(file: IO[bytes], tensor: Tensor) -> None:
    """A dense tensor as the array A; a sparse one for sptensor(subs, vals, sz)."""
    if isinstance(tensor, SparseTensor):
        coords, values = next(tensor.nonzeros())
        sizes = np.array([tensor.shape], dtype=float)
        write_arrays(file, {"subs": coords + 1.0, "vals": values[:, None], "sz": sizes})
    else:
        write_arrays(file, {"A": tensor.to_dense()})


def write_arrays(file: IO[bytes], arrays: dict[str, Any]) -> None:
    import scipy.io

    if max(array.nbytes for array in arrays.values()) > _V5_BYTES:
        raise InputError("a variable in a v5 .mat file is limited to 2 GB; save as .npy or .npz")
    scipy.io.savemat(file, arrays, oned_as="column")


def _opaque() -> None:
    raise InputError(
        "it holds an object that only MATLAB can decode. Export a tensor X with "
        "A = double(X); save('A.mat', 'A'), or an sptensor with "
        "subs = X.subs; vals = X.vals; sz = size(X); save('A.mat', 'subs', 'vals', 'sz')"
    )


def _is_tensor(fields: Any) -> bool:
    return {"subs", "vals"} <= set(fields) or {"data", "size"} <= set(fields)


def _v5_variables(path: Path) -> Variables:
    import scipy.io

    def read(name: str, shape: tuple[int, ...], kind: str) -> Any:
        if kind != "sparse":
            require_memory(8 * math.prod(shape), f"the variable {name}")
        # Not mat_dtype=True: that drops imaginary parts in silence.
        array = scipy.io.loadmat(path, variable_names=[name], appendmat=False)[name]
        if hasattr(array, "check_format"):
            array.check_format()
        return array.astype(float) if kind == "double" and array.dtype.kind in "iu" else array

    variables = {}
    try:
        listing = scipy.io.whosmat(path, appendmat=False)
    except TypeError:  # how SciPy meets an opaque object
        listing = [
            (name, value.shape, "double" if value.dtype.kind in "fiuc" else _kind(value))
            for name, value in scipy.io.loadmat(path, appendmat=False).items()
            if not name.startswith("__")
        ]
    for name, shape, kind in listing:
        if name.startswith("__"):
            continue
        if kind in _NUMERIC:
            variables[name] = Variable(shape, functools.partial(read, name, shape, kind))
        elif kind == "opaque":
            variables[name] = Variable(None, _opaque)
        elif kind in ("object", "struct") and math.prod(shape) == 1:
            record = read(name, shape, kind)
            if _is_tensor(names := record.dtype.names or ()):
                fields = {field: record[field].item() for field in names}
                variables[name] = Variable(None, fields.copy)
    return variables


def _kind(value: Any) -> str:
    return (
        "opaque"
        if type(value).__name__ == "MatlabOpaque"
        else "struct"
        if value.dtype.names
        else ""
    )


def _v73_variables(group: Any) -> Variables:
    import h5py

    variables = {}
    for name in group:
        # Links and external storage would read other files.
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        node = group[name]
        kind = np.bytes_(node.attrs.get("MATLAB_class", b"")).decode()
        if isinstance(node, h5py.Group):
            if "MATLAB_sparse" in node.attrs:
                shape = (int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1)
                variables[name] = Variable(shape, functools.partial(_v73_sparse, node, shape))
            elif _is_tensor(node):
                variables[name] = Variable(None, functools.partial(_v73_fields, node))
        elif kind in _NUMERIC or not kind:
            shape = (0, 0) if node.attrs.get("MATLAB_empty") else node.shape[::-1]
            variables[name] = Variable(shape, functools.partial(_v73_array, node))
        elif "tensor" in kind:
            variables[name] = Variable(None, _opaque)
    return variables


def _v73_fields(group: Any) -> dict[str, Any]:
    return {name: variable.read() for name, variable in _v73_variables(group).items()}


def _v73_array(node: Any) -> Any:
    if node.external or node.is_virtual:
        raise InputError(f"{node.name[1:]} keeps its data in other files")
    if node.dtype.names:
        raise InputError(f"{node.name[1:]} is complex; only real values are supported")
    if node.attrs.get("MATLAB_empty"):
        return np.empty((0, 0))
    require_memory(math.prod(node.shape) * node.dtype.itemsize, f"the variable {node.name[1:]}")
    return np.asarray(node[()]).T


def _v73_sparse(group: Any, shape: tuple[int, int]) -> Any:
    if "data" not in group:
        return scipy.sparse.csc_array(shape)
    data, rows, pointers = (_v73_array(group[name]) for name in ("data", "ir", "jc"))
    matrix = scipy.sparse.csc_array((data, rows.astype(int), pointers.astype(int)), shape=shape)
    matrix.check_format()
    return matrix
