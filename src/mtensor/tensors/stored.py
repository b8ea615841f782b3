"""Arrays on disk, from Zarr, HDF5 or a .npy file, as Dask arrays that read a chunk at a time."""

import functools
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from mtensor import extras
from mtensor.errors import InputError
from mtensor.machine import usable_memory
from mtensor.validation import Array

# Reading a chunk then takes far longer than scheduling it, and each thread holds little.
CHUNK_BYTES = 2**25

# Opens the array, in whatever process it is called.
Opener = Callable[[], AbstractContextManager[Any]]


def fits_in_memory(size: int) -> bool:
    """Half of the memory is left to the solve and to other programs."""
    return 2 * size <= usable_memory()


def as_dask_if_possible(array: Any) -> Any:
    """Of a Zarr array or an h5py dataset. Without Dask, one that fits in memory is read whole."""
    if not hasattr(array, "dtype"):
        raise InputError(f"A is a {type(array).__name__}; pass one of its arrays")
    if extras.lacking("dask") and array.size * array.dtype.itemsize <= usable_memory():
        return np.asarray(array)
    if not hasattr(array, "file"):
        return as_dask(array, functools.partial(nullcontext, array), "the Zarr array")
    return as_dask(array, _OpenDataset(array), f"{array.file.filename}: {array.name}")


def as_dask(array: Any, opener: Opener, name: str) -> Any:
    """`array` gives the shape, the dtype and any chunks of its own, which are never split."""
    extras.require("a tensor that is read in chunks", "dask")
    import dask.array as da

    if not array.size or array.dtype.kind not in "fiub":
        return np.empty(array.shape if not array.size else (0,) * array.ndim, array.dtype)
    own = getattr(array, "chunks", None)
    # Without chunks of its own, a file is read quickest in long runs along its last axis.
    wanted = "auto" if own else ("auto",) * (array.ndim - 1) + (-1,)
    limit = max(CHUNK_BYTES, array.dtype.itemsize * int(np.prod(own or 1)))
    chunks = da.core.normalize_chunks(wanted, array.shape, limit, array.dtype, own)
    source, meta = _Source(array, opener, name), np.empty((0,) * array.ndim, array.dtype)
    return da.from_array(source, chunks, name=False, inline_array=True, meta=meta)


def hdf5_opener(path: str | Path, dataset: str) -> Opener:
    return functools.partial(_opened_dataset, str(Path(path).resolve()), dataset)


@contextmanager
def _opened_dataset(path: str, dataset: str) -> Iterator[Any]:
    import h5py

    try:
        file = h5py.File(path, "r")
    except BlockingIOError:  # the caller has it open for writing
        file = h5py.File(path, "r", locking=False)
    with file:
        yield file[dataset]


class _OpenDataset:
    """The user's dataset. It cannot be sent to a worker, which therefore opens the file itself."""

    def __init__(self, dataset: Any) -> None:
        self._dataset = dataset

    def __call__(self) -> AbstractContextManager[Any]:
        return nullcontext(self._dataset)

    def __reduce__(self) -> tuple[Any, ...]:
        file = self._dataset.file
        if file.mode != "r":
            file.flush()
        return hdf5_opener, (str(Path(file.filename).resolve()), self._dataset.name)


class _Source:
    """What Dask slices. A chunk that cannot be read is the file's fault, and is named so."""

    def __init__(self, array: Any, opener: Opener, name: str) -> None:
        self.shape, self.dtype, self.ndim = array.shape, array.dtype, array.ndim
        self._opener, self._name = opener, name

    def __getitem__(self, place: tuple[slice, ...]) -> Array:
        try:
            with self._opener() as array:
                return np.asarray(array[place])
        except MemoryError:
            raise
        except Exception as error:
            # Each codec has its own way to fail.
            raise InputError(
                f"{self._name}: a chunk cannot be read ({type(error).__name__}: {error}). The "
                "file must be whole, and every worker must find it at the same path"
            ) from error
