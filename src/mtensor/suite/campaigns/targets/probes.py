"""Time work that is not a solve: the kernels, the readers, and their peers."""

from pathlib import Path
from typing import Any

import numba
import numpy as np

import mtensor
from mtensor.errors import UnsupportedError
from mtensor.formats.hypergraphs.edges import Edges
from mtensor.suite.contest.built_problem import BuiltProblem
from mtensor.suite.contest.outcome import Task


def apply(built: BuiltProblem) -> Task:
    x = np.ones(built.tensor.dim)
    return Task(lambda: built.tensor.apply(x))


def linearize(built: BuiltProblem) -> Task:
    x = np.ones(built.tensor.dim)
    return Task(lambda: built.tensor.jacobian(x))


def _pyttb() -> Any:
    try:
        import pyttb
    except ImportError:
        raise UnsupportedError("pyttb is not installed") from None
    return pyttb


def pyttb_ttsv(built: BuiltProblem) -> Task:
    peer = _pyttb().tensor(np.asfortranarray(built.tensor.to_dense()), copy=False)
    x = np.ones(built.tensor.dim)
    return Task(lambda: peer.ttsv(x, skip_dim=0))


def pyttb_ttv(built: BuiltProblem) -> Task:
    # It sums with Numba's threads, whose default kind does not survive asv's fork.
    numba.config.THREADING_LAYER = "forksafe"  # type: ignore[attr-defined]
    tensor = built.tensor
    coords, values = next(tensor.nonzeros())
    peer = _pyttb().sptensor(coords.astype(np.int64), values[:, None], tensor.shape)
    vectors = [np.ones(tensor.dim)] * (tensor.order - 1)
    return Task(lambda: peer.ttv(vectors, exclude_dims=0))


def _scratch_file(built: BuiltProblem, suffix: str) -> Path:
    assert built.scratch is not None
    return built.scratch / f"{built.tensor.dim}{suffix}"


def _text_file(built: BuiltProblem) -> Path:
    path = _scratch_file(built, ".tns")
    if not path.exists():
        mtensor.save(path, built.tensor)
    return path


def load_text(built: BuiltProblem) -> Task:
    path = _text_file(built)
    return Task(lambda: mtensor.load(path))


def numpy_loadtxt(built: BuiltProblem) -> Task:
    path = _text_file(built)
    return Task(lambda: np.loadtxt(path, skiprows=4))


def _named_edges(laplacian: Any) -> list[list[Any]]:
    """Return the edges with names such as n17, which take longer to read than numbers."""
    edges = Edges.of_hypergraph(laplacian.hypergraph)
    return edges._replace(nodes=[f"n{node}" for node in edges.nodes]).as_lists()


def load_edge_list(built: BuiltProblem) -> Task:
    path = _scratch_file(built, ".txt")
    with path.open("w", encoding="utf-8") as file:
        file.writelines(" ".join(edge) + "\n" for edge in _named_edges(built.tensor))
    return Task(lambda: mtensor.load_hypergraph(path))


def load_edge_table(built: BuiltProblem) -> Task:
    path = _scratch_file(built, ".csv")
    with path.open("w", encoding="utf-8") as file:
        file.write("edge,node,weight\n")
        for k, edge in enumerate(_named_edges(built.tensor)):
            file.writelines(f"e{k},{node},{1 + k % 100 / 4}\n" for node in edge)
    return Task(lambda: mtensor.load_hypergraph(path))
