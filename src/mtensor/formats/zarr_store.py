"""Read and write Zarr stores of format 2 or 3, which hold one array or a group of them."""

import functools
import json
import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from mtensor import extras, ownership
from mtensor.errors import InputError
from mtensor.files import errors_naming
from mtensor.formats.options import check_nesting
from mtensor.formats.variables import Variable, Variables
from mtensor.tensors import Tensor, stored
from mtensor.tensors.axes import Axis
from mtensor.tensors.chunked import DaskTensor
from mtensor.validation import Array, real_array, require_memory

METADATA = ("zarr.json", ".zarray", ".zgroup")
_FORMAT_VERSION = 1
# The keys of the chunks of an array that we wrote, and the folders on the way to them.
_CHUNK_KEY = re.compile(r"c(/\d+)*")


def is_store(path: Path) -> bool:
    return any((path / name).is_file() for name in METADATA)


@contextmanager
def open_variables(path: Path) -> Iterator[Variables]:
    """Yield the store's arrays. A store of one array has the one variable A."""
    root = _opened(path)
    if hasattr(root, "dtype"):
        yield {"A": _variable(root, str(path), {})}
    else:
        yield dict(_members(root, path))


def _opened(path: Path) -> Any:
    extras.require("a Zarr store", "zarr", "dask")
    import zarr

    # Workers may have another working folder. A LocalStore takes no part of a name for a URL.
    store = zarr.storage.LocalStore(path.resolve(), read_only=True)
    root = zarr.open(store, mode="r")
    if hasattr(root, "dtype"):
        return root
    # A consolidated list of the members lacks those that were added after it.
    return zarr.open_group(store, mode="r", use_consolidated=False)


def _members(group: Any, path: Path, prefix: str = "") -> Iterator[tuple[str, Variable]]:
    check_nesting(prefix.count("."))
    arrays = dict(sorted(group.arrays()))
    # xarray stores the labels of an axis as an array with that axis's name.
    labels = {name: array for name, array in arrays.items() if _axis_names(array) == [name]}
    for name, array in arrays.items():
        if array.dtype.kind in "fiubc" and name not in labels:
            yield prefix + name, _variable(array, f"{path}: {prefix}{name}", labels)
    for name, inner in sorted(group.groups()):
        yield from _members(inner, path, f"{prefix}{name}.")


def _axis_names(array: Any) -> list[str]:
    names = getattr(array.metadata, "dimension_names", None)
    return list(names or array.attrs.get("_ARRAY_DIMENSIONS", ()))


def _variable(array: Any, name: str, labels: dict[str, Any]) -> Variable:
    def whole() -> Array:
        _refuse_pickle(array)
        require_memory(math.prod(array.shape) * array.dtype.itemsize, "the array")
        return stored.whole(array, stored.zarr_opener(array), name)

    def in_chunks() -> Any:
        _refuse_pickle(array)
        return stored.as_dask(array, stored.zarr_opener(array), name)

    def axis(name: str) -> Axis:
        if name not in labels:
            return Axis(name, None)
        _refuse_pickle(labels[name])
        require_memory(8 * labels[name].size, f"the labels of {name}")
        return Axis(name, labels[name][...].tolist())

    return Variable(
        array.shape,
        whole,
        read_as_tensor=in_chunks if array.ndim > 1 else None,
        read_axes=lambda: list(map(axis, _axis_names(array))),
    )


def _refuse_pickle(array: Any) -> None:
    codecs = (*array.filters, *array.compressors)
    if any(getattr(codec, "codec_id", "") == "pickle" for codec in codecs):
        raise InputError("it holds pickled Python objects, which are never loaded")


def write_tensor(path: Path, tensor: Tensor) -> None:
    """Write one dense array, in which every chunk is stored, and has a checksum."""
    extras.require("a Zarr store", "zarr", "dask")
    import dask.array as da
    import zarr
    from zarr.codecs import Crc32cCodec, ZstdCodec

    target = Path(os.path.realpath(path))
    ownership.tidy(target.parent, target.name)
    ownership.require([target], _is_ours)
    if isinstance(tensor, DaskTensor):
        # Zarr would drop a chunk's mask.
        array = tensor.array.map_blocks(real_array, "A", meta=np.empty(0, tensor.array.dtype))
    else:
        dense = tensor.to_dense()
        array = stored.as_dask(dense, functools.partial(nullcontext, dense), "A")
    array = array.rechunk(array.chunksize)  # Zarr's chunks are all of one size
    with errors_naming(path), ownership.changing(target.parent.resolve(True), _is_ours) as new:
        written: Any = zarr.create_array(
            zarr.storage.LocalStore(new / target.name),
            shape=array.shape,
            chunks=array.chunksize,
            dtype=array.dtype,
            # What other programs then read in place of a lost chunk.
            fill_value=np.nan if array.dtype.kind == "f" else 0,
            compressors=[ZstdCodec(), Crc32cCodec()],
            attributes={stored.OUR_ATTRIBUTE: _FORMAT_VERSION},
            config={"write_empty_chunks": True},
        )
        # What is in this process's memory is written by this process.
        options: dict[str, Any] = {} if isinstance(tensor, DaskTensor) else {"scheduler": "threads"}
        da.store(array, written, lock=False, **options)


def _is_ours(path: Path) -> bool:
    """Say whether it is an empty folder, or a store of `save` that holds nothing else."""
    if not path.is_dir():
        return False
    names = {file.relative_to(path).as_posix() for file in path.rglob("*")}
    if not names:
        return True
    if not all(map(_CHUNK_KEY.fullmatch, names - {"zarr.json"})):
        return False
    try:
        metadata = json.loads((path / "zarr.json").read_bytes())
        if metadata["attributes"]:
            return list(metadata["attributes"]) == [stored.OUR_ATTRIBUTE]
        # Release 0.2.0 left no mark but this fill value, which is not Zarr's default.
        codecs = [codec["name"] for codec in metadata["codecs"]]
        is_bare = codecs == ["bytes", "zstd"] and not metadata.get("dimension_names")
        return is_bare and metadata["fill_value"] == "NaN"
    except (ValueError, LookupError, TypeError):
        return False
