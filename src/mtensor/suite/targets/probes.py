"""Timed work that is not a solve: the unit of one read, the kernels, and their peers."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import mtensor
from mtensor.errors import UnsupportedError
from mtensor.formats.hypergraphs.edges import Edges
from mtensor.tensors import Tensor

Work = Callable[[], Any]


def _read(tensor: Tensor, folder: Path) -> Work:
    array, x = tensor.to_dense(), np.ones(tensor.dim)
    matrix = (array if array.flags.c_contiguous else array.T).reshape(-1, tensor.dim)
    return lambda: matrix @ x


def _apply(tensor: Tensor, folder: Path) -> Work:
    return functools.partial(tensor.apply, np.ones(tensor.dim))


def _linearize(tensor: Tensor, folder: Path) -> Work:
    return functools.partial(tensor.jacobian, np.ones(tensor.dim))


def _pyttb() -> Any:
    try:
        import pyttb
    except ImportError:
        raise UnsupportedError("pyttb is not installed") from None
    return pyttb


def _ttsv(tensor: Tensor, folder: Path) -> Work:
    peer, x = _pyttb().tensor(np.asfortranarray(tensor.to_dense()), copy=False), np.ones(tensor.dim)
    return lambda: peer.ttsv(x, skip_dim=0)


def _ttv(tensor: Tensor, folder: Path) -> Work:
    coords, values = next(tensor.nonzeros())
    peer = _pyttb().sptensor(coords.astype(np.int64), values[:, None], tensor.shape)
    vectors = [np.ones(tensor.dim)] * (tensor.order - 1)
    return lambda: peer.ttv(vectors, exclude_dims=0)


def _text_file(tensor: Tensor, folder: Path) -> Path:
    path = folder / "lines.tns"
    if not path.exists():
        mtensor.save(path, tensor)
    return path


def _load_text(tensor: Tensor, folder: Path) -> Work:
    path = _text_file(tensor, folder)
    return lambda: mtensor.load(path)


def _loadtxt(tensor: Tensor, folder: Path) -> Work:
    path = _text_file(tensor, folder)
    return lambda: np.loadtxt(path, skiprows=4)


def _named_edges(laplacian: Any) -> list[list[Any]]:
    """With names such as n17, which take longer to read than numbers."""
    found = Edges.of_hypergraph(laplacian.hypergraph)
    return found._replace(nodes=[f"n{node}" for node in found.nodes]).as_lists()


def _load_edge_list(tensor: Tensor, folder: Path) -> Work:
    path = folder / f"edges-{tensor.dim}.txt"
    with path.open("w") as file:
        file.writelines(" ".join(edge) + "\n" for edge in _named_edges(tensor))
    return lambda: mtensor.load_hypergraph(path)


def _load_edge_table(tensor: Tensor, folder: Path) -> Work:
    path = folder / f"edges-{tensor.dim}.csv"
    with path.open("w") as file:
        file.write("edge,node,weight\n")
        for k, edge in enumerate(_named_edges(tensor)):
            file.writelines(f"e{k},{node},{1 + k % 100 / 4}\n" for node in edge)
    return lambda: mtensor.load_hypergraph(path)


PROBES: dict[str, Callable[[Tensor, Path], Work]] = {
    "read": _read,
    "apply": _apply,
    "linearize": _linearize,
    "pyttb-ttsv": _ttsv,
    "pyttb-ttv": _ttv,
    "load-text": _load_text,
    "numpy-loadtxt": _loadtxt,
    "load-edge-list": _load_edge_list,
    "load-edge-table": _load_edge_table,
}
