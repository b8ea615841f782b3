"""Timed work that is not a solve: the kernels, the readers, and their peers."""

from pathlib import Path
from typing import Any

import numba
import numpy as np

import mtensor
from mtensor.errors import UnsupportedError
from mtensor.formats.hypergraphs.edges import Edges
from mtensor.suite.contest.outcome import Task
from mtensor.suite.contest.subject import Subject


def apply(subject: Subject) -> Task:
    x = np.ones(subject.tensor.dim)
    return Task(lambda: subject.tensor.apply(x))


def linearize(subject: Subject) -> Task:
    x = np.ones(subject.tensor.dim)
    return Task(lambda: subject.tensor.jacobian(x))


def _pyttb() -> Any:
    try:
        import pyttb
    except ImportError:
        raise UnsupportedError("pyttb is not installed") from None
    return pyttb


def pyttb_ttsv(subject: Subject) -> Task:
    peer = _pyttb().tensor(np.asfortranarray(subject.tensor.to_dense()), copy=False)
    x = np.ones(subject.tensor.dim)
    return Task(lambda: peer.ttsv(x, skip_dim=0))


def pyttb_ttv(subject: Subject) -> Task:
    # It sums with Numba's threads, whose default kind does not survive asv's fork.
    numba.config.THREADING_LAYER = "forksafe"  # type: ignore[attr-defined]
    tensor = subject.tensor
    coords, values = next(tensor.nonzeros())
    peer = _pyttb().sptensor(coords.astype(np.int64), values[:, None], tensor.shape)
    vectors = [np.ones(tensor.dim)] * (tensor.order - 1)
    return Task(lambda: peer.ttv(vectors, exclude_dims=0))


def _scratch_file(subject: Subject, suffix: str) -> Path:
    assert subject.scratch is not None
    return subject.scratch / f"{subject.tensor.dim}{suffix}"


def _text_file(subject: Subject) -> Path:
    if not (path := _scratch_file(subject, ".tns")).exists():
        mtensor.save(path, subject.tensor)
    return path


def load_text(subject: Subject) -> Task:
    path = _text_file(subject)
    return Task(lambda: mtensor.load(path))


def numpy_loadtxt(subject: Subject) -> Task:
    path = _text_file(subject)
    return Task(lambda: np.loadtxt(path, skiprows=4))


def _named_edges(laplacian: Any) -> list[list[Any]]:
    """With names such as n17, which take longer to read than numbers."""
    found = Edges.of_hypergraph(laplacian.hypergraph)
    return found._replace(nodes=[f"n{node}" for node in found.nodes]).as_lists()


def load_edge_list(subject: Subject) -> Task:
    path = _scratch_file(subject, ".txt")
    with path.open("w", encoding="utf-8") as file:
        file.writelines(" ".join(edge) + "\n" for edge in _named_edges(subject.tensor))
    return Task(lambda: mtensor.load_hypergraph(path))


def load_edge_table(subject: Subject) -> Task:
    path = _scratch_file(subject, ".csv")
    with path.open("w", encoding="utf-8") as file:
        file.write("edge,node,weight\n")
        for k, edge in enumerate(_named_edges(subject.tensor)):
            file.writelines(f"e{k},{node},{1 + k % 100 / 4}\n" for node in edge)
    return Task(lambda: mtensor.load_hypergraph(path))
