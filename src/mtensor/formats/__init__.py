"""Read and write tensors and vectors. A file's content tells the format that is read."""

import gzip
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from mtensor.errors import InputError
from mtensor.files import whole_file
from mtensor.formats import arrays, matlab, text, zarr_store
from mtensor.formats.options import Options
from mtensor.formats.reading import (
    read_either,
    read_hypergraph,
    read_sides,
    read_system,
    read_tensor,
    read_vector,
)
from mtensor.tensors import HypergraphTensor, Tensor, as_tensor
from mtensor.validation import Array, choice

__all__ = [
    "load",
    "load_hypergraph",
    "load_vector",
    "read_either",
    "read_sides",
    "read_system",
    "save",
]

PathLike = str | os.PathLike[str]

VECTOR_OUTPUTS = (".npy", ".npz", ".mat", ".txt", ".csv", ".tsv", ".dat")


def load(
    path: PathLike,
    *,
    var: str | None = None,
    order: int | None = None,
    dim: int | None = None,
    index_base: int | None = None,
    layout: str | None = None,
) -> Tensor:
    """Read a tensor from a NumPy, MATLAB, Octave, Matrix Market, Zarr or text file.

    The content tells the format, and text may be gzipped. A Zarr store, and a MAT v7.3 variable
    that would take over half of the memory, stay on disk and are read a chunk at a time in each
    pass.

    Parameters
    ----------
    path : str or path
        The file.
    var : str, optional
        The variable, where a file holds several tensors. "s.A" is the field of a struct.
    order : int, optional
        The order, where the file holds an unfolding, with n rows and :math:`n^{l-1}` columns.
    dim : int, optional
        The dimension, where a coordinate list does not reach it in every mode.
    index_base : {0, 1}, optional
        By default a 0 among the indices means 0, and a warning says so.
    layout : {"coordinates", "matrix"}, optional
        The reading of a table that could be either.

    Returns
    -------
    Tensor
        In the storage form that suits the file.

    Examples
    --------
    >>> import mtensor
    >>> import numpy as np
    >>> mtensor.save("A.mat", np.ones((4, 4, 4)))
    >>> mtensor.load("A.mat")
    <dense tensor of order 3 and dimension 4>
    """
    options = Options(var, order, dim, index_base, layout)
    return _noted(path, read_tensor(Path(path), options), options)


def load_hypergraph(
    path: PathLike,
    *,
    layout: str | None = None,
    max_size: int | None = None,
    simple: bool = False,
    edge_column: str | int | None = None,
    node_column: str | int | None = None,
    weight_column: str | int | None = None,
    var: str | None = None,
) -> HypergraphTensor:
    """Read a hypergraph or a graph. A file that is not recognised is refused, with the reason.

    The formats are HIF, hMETIS, JSON lists, hypergraphx's JSON, one edge a line, a graph's edge
    list, a table of edge and node, an incidence matrix, either of Benson's files, and our .npz.

    Parameters
    ----------
    path : str or path
        The file.
    layout : str, optional
        Where the file leaves doubt: "edges", "incidences", "graph", "hmetis", or for an incidence
        matrix "node-by-edge" or "edge-by-node".
    max_size : int, optional
        Leave out larger edges, and accept whatever the others cost.
    simple : bool
        Keep each edge of two or more nodes once, with the weight 1.
    edge_column, node_column, weight_column : str or int, optional
        A column's name, or its number from 1.
    var : str, optional
        The variable that holds an incidence matrix.

    Returns
    -------
    HypergraphTensor
        With the file's names for its nodes.

    Examples
    --------
    >>> import mtensor
    >>> with open("teams.txt", "w") as file:
    ...     print("ann bob", "bob cy di", sep="\\n", file=file)
    >>> mtensor.load_hypergraph("teams.txt").nodes
    ('ann', 'bob', 'cy', 'di')
    """
    columns: Any = {
        "edge_column": edge_column,
        "node_column": node_column,
        "weight_column": weight_column,
    }
    options = Options(var, layout=layout, max_size=max_size, simple=simple, **columns)
    return _noted(path, read_hypergraph(Path(path), options), options)


def _noted(path: PathLike, tensor: Any, options: Options) -> Any:
    for note in options.notes:
        warnings.warn(f"{path}: {note}", stacklevel=3)
    return tensor


def load_vector(path: PathLike, *, var: str | None = None) -> Array:
    """Read a row or a column from any file that `load` reads.

    Parameters
    ----------
    path : str or path
        The file.
    var : str, optional
        The variable. By default b, or else the only vector.

    Returns
    -------
    ndarray
        One-dimensional, of float64.

    Examples
    --------
    >>> import mtensor
    >>> import numpy as np
    >>> np.savetxt("b.txt", [1, 2, 3])
    >>> mtensor.load_vector("b.txt")
    array([1., 2., 3.])
    """
    return read_vector(Path(path), var)


def save(path: PathLike, A: Any) -> None:
    """Write a tensor to a file, which appears whole or not at all.

    Parameters
    ----------
    path : str or path
        It ends in .npy, .npz, .mat, .tns, .tns.gz or .zarr. Only .npz keeps every storage form.
        .mat and .tns keep a sparse tensor sparse, and all else is written dense. Only .zarr is
        written a chunk at a time, and so takes a Dask array larger than memory.
    A : tensor
        Anything that `as_tensor` takes.

    Examples
    --------
    >>> import mtensor
    >>> mtensor.save("A.npz", mtensor.HankelTensor([-1, -2, -3, -4], shift=20, order=3))
    >>> mtensor.load("A.npz")
    <hankel tensor of order 3 and dimension 2>
    """
    tensor = as_tensor(A)
    name = Path(path).name.lower()
    suffix = ".tns.gz" if name.endswith(".tns.gz") else Path(name).suffix
    choice(suffix, "extension", (".npy", ".npz", ".mat", ".tns", ".tns.gz", ".zarr"))
    if hasattr(tensor, "nodes") and suffix != ".npz":
        raise InputError("only .npz keeps a hypergraph; for its entries, save its to_dense()")
    if suffix == ".zarr":
        zarr_store.write_tensor(Path(path), tensor)
        return
    with whole_file(path) as file:
        if suffix == ".npy":
            np.save(file, tensor.to_dense())
        elif suffix == ".tns.gz":
            with gzip.GzipFile("", "wb", 6, file, mtime=0) as packed:
                text.write_tensor(packed, tensor)  # type: ignore[arg-type]
        else:
            writers = {".npz": arrays.write_own, ".mat": matlab.write_tensor}
            writers.get(suffix, text.write_tensor)(file, tensor)


def write_vector(path: Path, x: Array) -> None:
    suffix = choice(path.suffix.lower(), "extension", VECTOR_OUTPUTS)
    with whole_file(path) as file:
        if suffix == ".npy":
            np.save(file, x)
        elif suffix == ".npz":
            np.savez(file, x=x)
        elif suffix == ".mat":
            matlab.write_arrays(file, {"x": x})
        else:
            text.write_vector(file, x)
