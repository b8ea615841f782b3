"""Open an array of Zarr, HDF5 or a .npy file as a Dask array that reads a chunk at a time."""

import functools
import itertools
import math
import platform
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from mtensor import extras
from mtensor.encoding import Encoding
from mtensor.errors import InputError
from mtensor.machine import usable_memory
from mtensor.validation import Array

# Reading a chunk then takes far longer than scheduling it, and each thread holds little.
CHUNK_BYTES = 2**25
# It marks a Zarr array that `save` wrote.
OUR_ATTRIBUTE = "mtensor_format"

# Opens the array, in whatever process it is called.
Opener = Callable[[], AbstractContextManager[Any]]


def fits_in_memory(size: int) -> bool:
    """Say whether so many bytes leave half of the memory to the solve and other programs."""
    return 2 * size <= usable_memory()


def as_dask_if_possible(array: Any) -> Any:
    """Wrap a Zarr array or an h5py dataset. Without Dask, one that fits is read whole."""
    if not hasattr(array, "dtype"):
        raise InputError(f"A is a {type(array).__name__}; pass one of its arrays")
    if hasattr(array, "file"):
        opener: Opener = _OpenDataset(array)
        name = f"{array.file.filename}: {array.name}"
    else:
        opener = zarr_opener(array)
        name = "the Zarr array"
    if extras.lacking("dask") and array.size * array.dtype.itemsize <= usable_memory():
        return whole(array, opener, name)
    return as_dask(array, opener, name)


def whole(array: Any, opener: Opener, name: str) -> Array:
    return _Source(array, opener, name)[tuple(slice(0, size) for size in array.shape)]


def as_dask(array: Any, opener: Opener, name: str) -> Any:
    """Return a Dask array with the shape and dtype of `array`, whose chunks are never split."""
    extras.require("a tensor that is read in chunks", "dask")
    import dask.array as da

    if not array.size or array.dtype.kind not in "fiub":
        return np.empty(array.shape if not array.size else (0,) * array.ndim, array.dtype)
    stored_chunks = getattr(array, "chunks", None)
    # Without chunks of its own, a file is read quickest in long runs along its last axis.
    wanted = "auto" if stored_chunks else ("auto",) * (array.ndim - 1) + (-1,)
    limit = max(CHUNK_BYTES, array.dtype.itemsize * int(np.prod(stored_chunks or 1)))
    chunks = da.core.normalize_chunks(wanted, array.shape, limit, array.dtype, stored_chunks)
    source = _Source(array, opener, name)
    meta = np.empty((0,) * array.ndim, array.dtype)
    return da.from_array(source, chunks, name=False, inline_array=True, meta=meta)


class Unchanged:
    """This opener fails once `file` has been moved or replaced.

    Zarr would read the chunks that it does not find as zeros, and another file of the same name
    would give the passes of one solve different tensors.
    """

    def __init__(self, file: Path, opener: Opener) -> None:
        self._file = file.resolve()
        self._opener = opener
        self._host = platform.node()
        self._identity = self._look()

    def _look(self) -> tuple[int, ...]:
        status = self._file.stat()
        return status.st_size, status.st_mtime_ns, status.st_ino

    @contextmanager
    def __call__(self) -> Iterator[Any]:
        try:
            with self._opener() as array:
                yield array
        finally:
            # Another machine may hold its own copy, which has another inode.
            compared = slice(None if platform.node() == self._host else -1)
            if not self._file.exists() or self._look()[compared] != self._identity[compared]:
                raise InputError(
                    f"{self._file} was moved or replaced after it was opened; load it again. On a "
                    "cluster, every worker must find the same file at the same path"
                )


def zarr_opener(array: Any) -> Opener:
    opener = functools.partial(nullcontext, array)
    folder = _zarr_folder(array)
    if folder is None:
        return opener
    import zarr

    metadata = folder / ("zarr.json" if array.metadata.zarr_format == 3 else ".zarray")
    if not metadata.is_file() or _layout(zarr.open_array(folder, mode="r")) != _layout(array):
        raise InputError(f"{folder} was moved or replaced after it was opened; open it again")
    return Unchanged(metadata, opener)


def _zarr_folder(array: Any) -> Path | None:
    root = getattr(getattr(array, "store", None), "root", None)
    return root / array.path if isinstance(root, Path) else None


def _layout(array: Any) -> tuple[Any, ...]:
    return (
        array.shape,
        array.chunks,
        array.dtype,
        array.metadata.encode_chunk_key((0,) * array.ndim),
    )


def _require_chunks(array: Any, place: tuple[slice, ...]) -> None:
    """Raise if a chunk of our own store is missing. Others leave out those with only zeros."""
    if (folder := _zarr_folder(array)) is None or OUR_ATTRIBUTE not in array.attrs:
        return
    parts = zip(place, array.shape, array.chunks, strict=True)
    spans = [(*part.indices(size)[:2], chunk) for part, size, chunk in parts]
    for index in itertools.product(*(range(a // k, math.ceil(b / k)) for a, b, k in spans)):
        if not (file := folder / array.metadata.encode_chunk_key(index)).is_file():
            raise InputError(f"the chunk {file} is lost")


def hdf5_opener(path: str | Path, dataset: str) -> Opener:
    file = Path(path).resolve()
    return Unchanged(file, functools.partial(_opened_dataset, str(file), dataset))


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
    """This holds the user's dataset.

    It cannot be sent to a worker, which therefore opens the file itself.
    """

    def __init__(self, dataset: Any) -> None:
        self._dataset = dataset
        path = Path(dataset.file.filename).resolve()
        self._for_workers: Opener = functools.partial(_opened_dataset, str(path), dataset.name)
        # A file that is open for writing changes in the ordinary course of things.
        if dataset.file.mode == "r" and path.is_file():
            self._for_workers = Unchanged(path, self._for_workers)

    def __call__(self) -> AbstractContextManager[Any]:
        return nullcontext(self._dataset)

    def __reduce__(self) -> tuple[Any, ...]:
        file = self._dataset.file
        if file.mode != "r":
            file.flush()
        return functools.partial, (self._for_workers,)


class _Source:
    """This is what Dask slices.

    A chunk that cannot be read is the file's fault, and is named so.
    """

    def __init__(self, array: Any, opener: Opener, name: str) -> None:
        self.shape = array.shape
        self.dtype = array.dtype
        self.ndim = array.ndim
        self._opener = opener
        self._name = name
        self._encoding = Encoding(array, name)

    def __getitem__(self, place: tuple[slice, ...]) -> Array:
        try:
            with self._opener() as array:
                _require_chunks(array, place)
                return self._encoding.checked(np.asarray(array[place]))
        except (MemoryError, InputError):
            raise
        except Exception as error:
            # Each codec has its own way to fail.
            raise InputError(
                f"{self._name}: a chunk cannot be read ({type(error).__name__}: {error}). The "
                "file must be whole, and every worker must find it at the same path"
            ) from error
