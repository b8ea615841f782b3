"""This package holds the storage forms, and `as_tensor`, which picks one."""

from typing import Any

import numpy as np
import scipy.sparse

from mtensor.encoding import Encoding
from mtensor.errors import InputError
from mtensor.tensors import stored
from mtensor.tensors.axes import axes_of
from mtensor.tensors.base import Tensor
from mtensor.tensors.chunked import DaskTensor
from mtensor.tensors.dense import DenseTensor
from mtensor.tensors.hankel import HankelTensor
from mtensor.tensors.hypergraph import HypergraphTensor
from mtensor.tensors.operator import Operator
from mtensor.tensors.packed import PackedTensor
from mtensor.tensors.sparse import SparseTensor
from mtensor.validation import choice, cubical

__all__ = ["HankelTensor", "HypergraphTensor", "Operator", "SparseTensor", "Tensor", "as_tensor"]


def as_tensor(A: Any, storage: str | None = None) -> Tensor:
    """Wrap an array as a tensor, without a copy, or convert it to another storage form.

    Parameters
    ----------
    A : array_like or tensor
        A cubical array of order 2 or more. It may come from NumPy, SciPy, pydata/sparse, pyttb,
        xarray, Dask, Zarr or h5py. A hypergraph of XGI gives its adjacency tensor.
    storage : {"dense", "packed", "sparse"}, optional
        The form to convert to. Packing averages over the trailing modes, which leaves
        :math:`A x^{l-1}` as it is.

    Returns
    -------
    Tensor
        It has ``order``, ``dim``, ``shape``, ``apply``, ``jacobian`` and ``to_dense``.

    Examples
    --------
    >>> import mtensor
    >>> import numpy as np
    >>> mtensor.as_tensor(np.ones((2, 2, 2))).apply([1, 2])
    array([9., 9.])
    """
    if type(A) is np.ndarray:  # asking which package made it would show in a small solve
        tensor: Tensor = DenseTensor(A)
    else:
        tensor = A if isinstance(A, Tensor) else _wrap(A).with_axes(axes_of(A))
    if storage is None or storage == tensor.storage:
        return tensor
    return _converted(tensor, storage).with_axes(tensor.labelled_axes())


def _converted(tensor: Tensor, storage: str) -> Tensor:
    if choice(storage, "storage", ("dense", "packed", "sparse")) == "sparse":
        coords, values = zip(*tensor.nonzeros(), strict=True)
        return SparseTensor(np.concatenate(coords), np.concatenate(values), tensor.dim)
    if storage == "packed":
        return PackedTensor.from_slabs(tensor.to_dense(), tensor.order, tensor.dim)
    return DenseTensor(tensor.to_dense())


def packages_of(thing: Any) -> set[str]:
    """Return the packages that its class comes from, by name, so that none is imported."""
    return {base.__module__.partition(".")[0] for base in type(thing).__mro__}


def holds_terms(A: Any) -> bool:
    """Say whether A is a list of tensors of several orders."""
    if not (isinstance(A, list | tuple) and all(hasattr(term, "shape") for term in A)):
        return False
    return len({len(term.shape) for term in A}) > 1


def _wrap(A: Any) -> Tensor:
    if holds_terms(A):
        raise InputError("A holds tensors of several orders; solve_polynomial takes such a list")
    packages = packages_of(A)
    if "pyttb" in packages:
        order, dim = cubical(A.shape)
        if hasattr(A, "subs"):
            return SparseTensor(A.subs.reshape(-1, order), A.vals.ravel(), dim)
        return DenseTensor(A.data if hasattr(A, "data") else A.full().data)
    if "xarray" in packages and hasattr(A, "dtype"):
        return _wrap(_values_of_xarray(A))
    if "dask" in packages and hasattr(A, "numblocks"):
        return DaskTensor(A)
    if packages & {"h5py", "zarr"}:
        return _wrap(stored.as_dask_if_possible(A))
    if "xgi" in packages:
        return _from_xgi(A)
    if "sparse" in packages:
        if A.fill_value != 0:
            raise InputError(f"the sparse array's fill value is {A.fill_value}, not 0")
        A = A.asformat("coo")
    elif scipy.sparse.issparse(A):
        A = A.tocoo()
    else:
        return DenseTensor(A)
    return SparseTensor(np.transpose(A.coords), A.data, cubical(A.shape)[1])


def _values_of_xarray(A: Any) -> Any:
    encoding = Encoding(A, "A")
    values = A.data
    if encoding.markers and hasattr(values, "map_blocks"):
        return values.map_blocks(encoding.checked, meta=values._meta)
    return encoding.checked(values)


def _from_xgi(hypergraph: Any) -> HypergraphTensor:
    if any(base.__name__ == "DiHypergraph" for base in type(hypergraph).__mro__):
        raise InputError("the hypergraph is directed; only undirected ones have this tensor")
    edges = hypergraph.edges
    weights = edges.attrs("weight", missing=1.0).aslist() if len(edges) else None
    texts = hypergraph.nodes.attrs("label").asdict()
    labels = {node: text for node, text in texts.items() if isinstance(text, str)}
    return HypergraphTensor(edges.members(), weights, nodes=hypergraph.nodes, labels=labels)
