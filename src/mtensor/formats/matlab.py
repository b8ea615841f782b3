"""Read MATLAB's .mat files: v5 through SciPy, and v7.3, which is HDF5 with all axes reversed."""

import functools
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from mtensor.errors import InputError
from mtensor.formats import hdf5
from mtensor.formats.options import check_nesting
from mtensor.formats.variables import TOOLBOX_CLASSES, Variable, Variables, foreign
from mtensor.tensors import SparseTensor, Tensor
from mtensor.validation import require_memory

_NUMERIC: tuple[str, ...] = ("double", "single", "logical", "sparse")
_NUMERIC += tuple(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))
_V5_BYTES = 2**31 - 1024


# The types of a v5 file's elements. An array's sizes are its first element of integers.
_INT32 = 5
_MATRIX = 14
_COMPRESSED = 15
# Cells, structs, objects, functions and opaque objects hold other arrays.
_CONTAINERS = (1, 2, 3, 16, 17)


def write_tensor(file: IO[bytes], tensor: Tensor) -> None:
    """Write a dense tensor as the array A, and a sparse one for sptensor(subs, vals, sz)."""
    if isinstance(tensor, SparseTensor):
        coords, values = next(tensor.nonzeros())
        sizes = np.array([tensor.shape], dtype=float)
        write_arrays(file, {"subs": coords + 1.0, "vals": values[:, None], "sz": sizes})
    else:
        write_arrays(file, {"A": tensor.to_dense()})


def write_arrays(file: IO[bytes], arrays: dict[str, Any]) -> None:
    import scipy.io

    if max(array.nbytes for array in arrays.values()) > _V5_BYTES:
        raise InputError(
            "a variable in a v5 .mat file is limited to 2 GB; save as .npy, .npz or .zarr"
        )
    scipy.io.savemat(file, arrays, oned_as="column")


@contextmanager
def open_v5_variables(path: Path) -> Iterator[Variables]:
    import scipy.io

    def load(names: list[str] | None) -> dict[str, Any]:
        # Not mat_dtype=True: that drops imaginary parts in silence.
        loaded = scipy.io.loadmat(path, variable_names=names, appendmat=False, spmatrix=False)
        return {name: value for name, value in loaded.items() if not name.startswith("__")}

    def read(name: str, shape: tuple[int, ...], kind: str) -> Any:
        require_memory(32 * max(shape) if kind == "sparse" else 8 * math.prod(shape), name)
        array = _checked(load([name])[name])
        return array.astype(float) if kind == "double" and array.dtype.kind in "iu" else array

    _check_containers(path)
    variables = {}
    eager = None
    try:
        listing = scipy.io.whosmat(path, appendmat=False)
    except TypeError:  # how SciPy meets an opaque object
        pass
    else:
        eager = [name for name, _, kind in listing if kind in ("object", "struct", "opaque")]
        for name, shape, kind in listing:
            if kind in _NUMERIC and not name.startswith("__"):
                variables[name] = Variable(shape, functools.partial(read, name, shape, kind))
    # Without a listing, everything is loaded.
    if eager is None or eager:
        for name, value in load(eager).items():
            variables |= _v5_leaves(name, value)
    yield variables


def _checked(array: Any) -> Any:
    if hasattr(array, "check_format"):
        array.check_format()
    return array


def _v5_leaves(name: str, value: Any) -> Iterator[tuple[str, Variable]]:
    classname = getattr(value, "classname", None)
    if type(value).__name__ == "MatlabOpaque":
        words = [v.decode(errors="replace") for v in value.item() if isinstance(v, bytes)]
        words += [v for v in value.item() if isinstance(v, str)]
        if name == "None" and len(words) > 2:
            name = words[0]
        yield name, foreign(words[-1] if words else "")
    elif classname and classname not in TOOLBOX_CLASSES:
        yield name, foreign(classname)
    elif type(value).__name__ == "MatlabFunction" or not hasattr(value, "dtype"):
        return
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _v5_leaves(f"{name}.{field}", value[field].item())
    elif value.dtype.kind in "fiubc":
        yield name, Variable(value.shape, functools.partial(_checked, value))


def _check_containers(path: Path) -> None:
    """Check each struct's size and depth, as SciPy reads it whole and by recursion."""
    with path.open("rb") as file:
        header = file.read(128)
        size = path.stat().st_size
        if header[126:] not in (b"IM", b"MI"):
            return
        tag = struct.Struct("<II" if header[126:] == b"IM" else ">II")
        at = 128
        while at + 8 <= size:
            file.seek(at)
            kind, length = tag.unpack(file.read(8))
            if at + 8 + length > size:
                raise InputError("it is truncated: a variable ends beyond the file")
            if kind == _COMPRESSED:
                _walk(_inflating(file), tag)
            else:
                file.seek(at)
                _walk(file.read, tag)
            at += 8 + length


def _inflating(file: IO[bytes]) -> Callable[[int], bytes]:
    inflater = zlib.decompressobj()

    def read(count: int) -> bytes:
        data = b""
        while len(data) < count and not inflater.eof:
            packed = inflater.unconsumed_tail or file.read(4096)
            if not (more := inflater.decompress(packed, count - len(data))) and not packed:
                break
            data += more
        return data

    return read


def _walk(read: Callable[[int], bytes], tag: struct.Struct) -> None:
    """Go through one variable's elements, unless it is a plain array."""
    ends: list[int] = []
    at = 0
    container = False
    while len(head := read(8)) == 8:
        kind, length = tag.unpack(head)
        at += 8
        if kind == _MATRIX and length:
            ends.append(at + length)
            check_nesting(len(ends) - 1)
            if len(flags := read(16)) < 16:
                return
            at = at + 16
            container = tag.unpack(flags[8:])[0] & 0xFF in _CONTAINERS
            if len(ends) == 1:
                if not container:
                    return
                require_memory(10 * length, "a struct or cell of this size")
        elif not kind >> 16:  # a small element has its data in its tag
            left = padded = -(-length // 8) * 8
            while left and (data := read(min(left, 1 << 20))):
                left -= len(data)
                if container and kind == _INT32 and length <= 1024:
                    sizes = np.frombuffer(data[: length // 4 * 4], f"{tag.format[0]}i4").tolist()
                    require_memory(8 * math.prod(sizes), "a struct or cell of this size")
            at = at + padded
            container = False
        while ends and at >= ends[-1]:
            ends.pop()
        if not ends:
            return


@contextmanager
def open_v73_variables(path: Path, in_chunks: bool = False) -> Iterator[Variables]:
    with hdf5.opened(path) as (file, walk):
        yield dict(_v73_leaves(file, walk, "", 0, in_chunks))


def _v73_leaves(
    group: Any, walk: hdf5.Walk, prefix: str, depth: int, in_chunks: bool
) -> Iterator[Any]:
    for key, node in walk(group, depth).items():
        name = prefix + key
        kind = np.bytes_(node.attrs.get("MATLAB_class", b"")).decode()
        if "MATLAB_sparse" in node.attrs:
            members = walk(node, depth)
            shape = (int(node.attrs["MATLAB_sparse"]), len(members["jc"]) - 1)
            read = functools.partial(hdf5.sparse, members, ("data", "ir", "jc"), shape)
            yield name, Variable(shape, read)
        elif not hasattr(node, "dtype") and kind in ("", "struct", *TOOLBOX_CLASSES):
            yield from _v73_leaves(node, walk, f"{name}.", depth + 1, in_chunks)
        elif kind in _NUMERIC or (not kind and node.dtype.kind in "fiubV"):
            shape = (0, 0) if node.attrs.get("MATLAB_empty") else node.shape[::-1]
            variable = Variable(shape, functools.partial(hdf5.array, node))
            if not variable.is_vector:
                variable = variable._replace(
                    read_as_tensor=functools.partial(hdf5.tensor, node, in_chunks)
                )
            yield name, variable
        elif kind not in ("", "char", "cell", "struct", "function_handle"):
            yield name, foreign(kind)
