"""MATLAB's and Octave's HDF5 files share reversed axes, and these guards on what is followed."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from mtensor import extras
from mtensor.encoding import Encoding
from mtensor.errors import InputError, TooLargeError
from mtensor.formats.options import check_nesting
from mtensor.tensors import stored
from mtensor.validation import Array, require_memory

# The members of a group at some depth.
Walk = Callable[[Any, int], dict[str, Any]]


@contextmanager
def opened(path: Path) -> Iterator[tuple[Any, Walk]]:
    # The import is slow, and most programs never read such a file.
    import h5py

    seen = set()

    def walk(group: Any, depth: int) -> dict[str, Any]:
        check_nesting(depth)
        if not isinstance(group, h5py.Group):
            return {}
        if group.id in seen:
            raise InputError(f"its group {group.name} is linked twice, which no saved variable is")
        seen.add(group.id)
        # Other links would read other files.
        links = (name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink))
        return {name: group[name] for name in links if not name.startswith("#")}

    with h5py.File(path, "r") as file:
        yield file, walk


def array(node: Any) -> Array:
    _check(node)
    if node.attrs.get("MATLAB_empty"):
        return np.empty((0, 0))
    require_memory(math.prod(node.shape) * node.dtype.itemsize, f"the variable {node.name[1:]}")
    return Encoding(node, node.name[1:]).checked(np.asarray(node[()])).T


def tensor(node: Any, in_chunks: bool) -> Any:
    """Return `array`, or a Dask array if that is asked for or the variable is too large."""
    _check(node)
    size = math.prod(node.shape) * node.dtype.itemsize
    path = node.file.filename
    is_large = not stored.fits_in_memory(size)
    if is_large and (need := extras.lacking("dask")):
        try:
            return array(node)
        except TooLargeError as error:
            raise TooLargeError(f"{error}. Reading it in chunks {need}") from None
    if not (is_large or in_chunks) or node.attrs.get("MATLAB_empty"):
        return array(node)
    return stored.as_dask(node, stored.hdf5_opener(path, node.name), path).T


def _check(node: Any) -> None:
    if node.external or node.is_virtual:
        raise InputError(f"{node.name[1:]} keeps its data in other files")
    if node.dtype.names:
        raise InputError(f"{node.name[1:]} is complex; only real values are supported")


def text(node: Any) -> str:
    return array(node).item().decode(errors="replace")


def sparse(members: Mapping[str, Any], names: tuple[str, ...], shape: tuple[int, int]) -> Any:
    """Read compressed columns. `names` are those of the values, the rows and the pointers."""
    require_memory(32 * max(shape), "a sparse matrix of this size")
    if names[0] not in members:
        return scipy.sparse.csc_array(shape)
    data, rows, pointers = (array(members[name]).ravel() for name in names)
    matrix = scipy.sparse.csc_array((data, rows.astype(int), pointers.astype(int)), shape=shape)
    matrix.check_format()
    return matrix
