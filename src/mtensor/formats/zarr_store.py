"""Zarr stores, of format 2 or 3: one array, or a group of named arrays."""

import functools
import math
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from mtensor import extras
from mtensor.errors import InputError
from mtensor.files import whole_folder
from mtensor.formats.options import check_nesting
from mtensor.formats.variables import Variable, Variables
from mtensor.tensors import Tensor, stored
from mtensor.tensors.chunked import DaskTensor
from mtensor.validation import Array, require_memory

_METADATA = ("zarr.json", ".zarray", ".zgroup")
# With these attributes, netCDF's conventions say that the stored numbers are not the values.
_PACKING = ("scale_factor", "add_offset")


def is_store(path: Path) -> bool:
    return any((path / name).is_file() for name in _METADATA)


@contextmanager
def open_variables(path: Path) -> Iterator[Variables]:
    """A store of one array has the one variable A."""
    root = _opened(path)
    yield {"A": _variable(root, path)} if hasattr(root, "dtype") else dict(_members(root, path))


def _opened(path: Path) -> Any:
    extras.require("a Zarr store", "zarr", "dask")
    import zarr

    # Workers may have another working folder. A LocalStore takes no part of a name for a URL.
    return zarr.open(zarr.storage.LocalStore(path.resolve(), read_only=True), mode="r")


def _members(group: Any, path: Path, prefix: str = "") -> Iterator[tuple[str, Variable]]:
    check_nesting(prefix.count("."))
    # xarray stores the labels of an axis as an array with that axis's name.
    for name, array in sorted(group.arrays()):
        if array.dtype.kind in "fiubc" and list(_axis_names(array)) != [name]:
            yield prefix + name, _variable(array, path)
    for name, inner in sorted(group.groups()):
        yield from _members(inner, path, f"{prefix}{name}.")


def _axis_names(array: Any) -> Any:
    names = getattr(array.metadata, "dimension_names", None)
    return names or array.attrs.get("_ARRAY_DIMENSIONS", ())


def _variable(array: Any, path: Path) -> Variable:
    def whole() -> Array:
        _check(array)
        require_memory(math.prod(array.shape) * array.dtype.itemsize, "the array")
        return np.asarray(array[...])

    def in_chunks() -> Any:
        _check(array)
        return stored.as_dask(array, functools.partial(nullcontext, array), str(path))

    return Variable(array.shape, whole, read_as_tensor=in_chunks if array.ndim > 1 else None)


def _check(array: Any) -> None:
    codecs = (*array.filters, *array.compressors)
    if any(getattr(codec, "codec_id", "") == "pickle" for codec in codecs):
        raise InputError("it holds pickled Python objects, which are never loaded")
    if packing := [name for name in _PACKING if name in array.attrs]:
        raise InputError(
            f"its values are packed with {packing[0]}; open it with xarray, and pass the variable"
        )


def write_tensor(path: Path, tensor: Tensor) -> None:
    """As one dense array. Only a store of one array, or an empty folder, is replaced."""
    extras.require("a Zarr store", "zarr", "dask")
    import dask.array as da
    import zarr

    if path.exists() and not _may_be_replaced(path):
        raise InputError(f"{path} exists, and is not a Zarr array; it is left as it is")
    if isinstance(tensor, DaskTensor):
        # Zarr's chunks are all of one size.
        array = tensor.array.rechunk(tensor.array.chunksize)
    else:
        dense = tensor.to_dense()
        array = stored.as_dask(dense, functools.partial(nullcontext, dense), "A")
        array = array.rechunk(array.chunksize)
    with whole_folder(path) as folder:
        store = zarr.storage.LocalStore(folder)
        # A chunk that gets lost reads as the fill value, and NaN is refused where 0 would not be.
        fill = np.nan if array.dtype.kind == "f" else 0
        target: Any = zarr.create_array(
            store, shape=array.shape, chunks=array.chunksize, dtype=array.dtype, fill_value=fill
        )
        # What is in this process's memory is written by this process.
        options: dict[str, Any] = {} if isinstance(tensor, DaskTensor) else {"scheduler": "threads"}
        da.store(array, target, lock=False, **options)


def _may_be_replaced(path: Path) -> bool:
    if not path.is_dir():
        return False
    return not any(path.iterdir()) or (is_store(path) and hasattr(_opened(path), "dtype"))
