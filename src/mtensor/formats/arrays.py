"""Read and write NumPy's .npy and .npz files, and this project's own .npz layout."""

import functools
import json
import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.sparse
from numpy.lib import format as npy

from mtensor.errors import InputError
from mtensor.formats.options import MAX_ORDER
from mtensor.formats.variables import Variable, Variables
from mtensor.tensors import HankelTensor, HypergraphTensor, SparseTensor, Tensor, as_tensor, stored
from mtensor.tensors.hypergraph import Laplacian
from mtensor.tensors.incidence import Incidence
from mtensor.tensors.packed import PackedTensor
from mtensor.validation import Array, choice, cubical, require_memory

FORMAT_KEY = "mtensor_format"
FORMAT_VERSION = 1


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    if npy.read_magic(file) == (1, 0):
        shape, _, dtype = npy.read_array_header_1_0(file)
    else:
        shape, _, dtype = npy.read_array_header_2_0(file)
    return shape, dtype


def _refuse_pickle(dtype: np.dtype) -> None:
    if dtype.hasobject:
        raise InputError("it holds pickled Python objects, which are never loaded")


def map_array(path: Path) -> Array:
    with path.open("rb") as file:
        shape, dtype = _header(file)
        have = path.stat().st_size - file.tell()
    _refuse_pickle(dtype)
    need = math.prod(shape) * dtype.itemsize
    if have < need:
        raise InputError(f"it is truncated: shape {shape} needs {need} bytes, and it has {have}")
    return np.load(path, mmap_mode="r" if need else None, allow_pickle=False)


def map_in_chunks(path: Path) -> Any:
    """Return the file as a Dask array, for which each worker maps it itself."""
    mapped = map_array(path)
    is_reversed = not mapped.flags.c_contiguous
    opener = stored.Unchanged(path, functools.partial(_mapped, path.resolve(), is_reversed))
    chunked = stored.as_dask(mapped.T if is_reversed else mapped, opener, str(path))
    return chunked.T if is_reversed else chunked


@contextmanager
def _mapped(path: Path, is_reversed: bool) -> Iterator[Array]:
    yield map_array(path).T if is_reversed else map_array(path)


@contextmanager
def open_variables(path: Path) -> Iterator[Variables]:
    with zipfile.ZipFile(path) as archive:

        def read(member: str, shape: tuple[int, ...], dtype: np.dtype) -> Array:
            _refuse_pickle(dtype)
            require_memory(math.prod(shape) * dtype.itemsize, f"the array {member[:-4]}")
            with archive.open(member) as file:
                return npy.read_array(file, allow_pickle=False)

        variables = {}
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as file:
                    shape, dtype = _header(file)
                variables[member[:-4]] = Variable(
                    shape, functools.partial(read, member, shape, dtype)
                )
        if {"format", "data", "shape"} <= variables.keys() and "fill_value" not in variables:
            # Written by scipy.sparse.save_npz. Reading each part first applies the guards.
            parts = {name: variable.read() for name, variable in variables.items()}
            variables = {"A": Variable(tuple(parts["shape"].tolist()), lambda: _scipy_sparse(path))}
        elif {"fill_value", "data", "shape"} <= variables.keys():
            members = variables
            shape = tuple(variables["shape"].read().tolist())
            variables = {"A": Variable(shape, lambda: _pydata_sparse(members, shape))}
        yield variables


def _scipy_sparse(path: Path) -> Any:
    matrix = scipy.sparse.load_npz(path)
    if hasattr(matrix, "check_format"):
        matrix.check_format()
    return matrix


def _pydata_sparse(members: Variables, shape: tuple[int, ...]) -> Any:
    """Read what pydata/sparse's save_npz writes, for COO and GCXS."""
    if (fill := members["fill_value"].read()) != 0:
        raise InputError(f"the sparse array's fill value is {fill}, not 0")
    if len(shape) > MAX_ORDER:
        raise InputError(f"the order {len(shape)} is over the limit of {MAX_ORDER}")
    require_memory(32 * max(shape), "a sparse array of this size")
    data = members["data"].read()
    if "coords" in members:
        coords = members["coords"].read()
    elif len(shape) == 1:
        coords = members["indices"].read()[None]
    else:
        # The compressed axes make the rows of a CSR matrix, and the others its columns.
        axes = members["compressed_axes"].read().tolist()
        others = [axis for axis in range(len(shape)) if axis not in axes]
        counts = np.diff(members["indptr"].read().astype(np.int64))
        if counts.min(initial=0) < 0 or counts.sum() != data.size:
            raise InputError("it is damaged: indptr does not count its entries")
        rows = np.unravel_index(np.repeat(np.arange(counts.size), counts), [shape[k] for k in axes])
        columns = np.unravel_index(members["indices"].read(), [shape[k] for k in others])
        coords = np.array([*rows, *columns])[np.argsort(axes + others)]
    if len(shape) > 2:
        return SparseTensor(coords.T, data, cubical(shape)[1])
    return scipy.sparse.coo_array((data, tuple(coords)), shape=shape)


def read_own(variables: Variables) -> Tensor:
    def get(name: str) -> Any:
        if name not in variables:
            raise InputError(f"the array {name!r} is missing")
        array = variables[name].read()
        return array if array.ndim else array.item()

    if (version := get(FORMAT_KEY)) != FORMAT_VERSION:
        raise InputError(f"its format version is {version}; upgrade mtensor to read it")
    storage = choice(
        get("storage"),
        "storage",
        ("dense", "packed", "sparse", "hankel", "hypergraph", "laplacian"),
    )
    if storage in ("hypergraph", "laplacian"):
        hypergraph = _read_hypergraph(get, has_labels="labels" in variables)
        return hypergraph if storage == "hypergraph" else hypergraph.laplacian(get("mu"))
    if storage == "sparse":
        return SparseTensor(get("coords"), get("values"), get("dim"))
    if storage == "hankel":
        return HankelTensor(get("h"), get("shift"), get("order"))
    if storage == "packed":
        return PackedTensor(get("coefficients"), get("order"))
    return as_tensor(get("A"))


def _read_hypergraph(get: Callable[[str], Any], has_labels: bool) -> HypergraphTensor:
    names = tuple(map(_hashable, json.loads(get("nodes"))))
    sizes = get("sizes")
    members = get("members")
    if (
        sizes.min(initial=1) < 1
        or sizes.sum() != members.size
        or not ((members >= 0) & (members < len(names))).all()
    ):
        raise InputError("it is damaged: its sizes, members and nodes do not agree")
    edges = Incidence.of(sizes, members, get("weights"), len(names))
    texts = json.loads(get("labels")) if has_labels else []
    labels = {name: text for name, text in zip(names, texts, strict=False) if text is not None}
    max_size = max(get("order"), sizes.max(initial=1))
    return HypergraphTensor(edges, nodes=names, labels=labels, max_size=max_size)


def _hashable(name: Any) -> Any:
    return tuple(map(_hashable, name)) if isinstance(name, list) else name


def _hypergraph_arrays(hypergraph: HypergraphTensor) -> dict[str, Any]:
    try:
        nodes = json.dumps(hypergraph.nodes)
        edges = hypergraph.edges
    except TypeError as error:
        raise InputError(
            f"only text, numbers and tuples of them are saved as nodes: {error}"
        ) from None
    arrays = {
        "nodes": nodes,
        "sizes": edges.sizes,
        "members": edges.members,
        "weights": edges.weights,
    }
    if hypergraph.labels:
        arrays["labels"] = json.dumps([hypergraph.labels.get(node) for node in hypergraph.nodes])
    return arrays


def write_own(file: IO[bytes], tensor: Tensor) -> None:
    arrays: dict[str, Any] = {"order": tensor.order, "dim": tensor.dim, "storage": tensor.storage}
    if isinstance(tensor, SparseTensor):
        arrays["coords"], arrays["values"] = next(tensor.nonzeros())
    elif isinstance(tensor, HankelTensor):
        arrays["h"] = tensor.h
        arrays["shift"] = tensor.shift
    elif isinstance(tensor, HypergraphTensor):
        arrays |= _hypergraph_arrays(tensor)
    elif isinstance(tensor, Laplacian):
        arrays |= _hypergraph_arrays(tensor.hypergraph) | {"mu": tensor.mu}
    elif isinstance(tensor, PackedTensor):
        arrays["coefficients"] = tensor.coefficients
    else:
        arrays |= {"A": tensor.to_dense(), "storage": "dense"}
    arrays[FORMAT_KEY] = FORMAT_VERSION
    np.savez(file, **arrays)
