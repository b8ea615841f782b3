"""A question as the variables of a .mat file."""

import hashlib
from typing import Any

import numpy as np

from mtensor.errors import UnsupportedError
from mtensor.suite.contest.solvers.answers import Question
from mtensor.tensors import Tensor

_SENT_DENSE = ("dense", "packed", "hankel", "dask")
# The limit of a variable in the one format that MATLAB, Octave and SciPy all read and write.
_MOST_BYTES = 2**31 - 1024


def variables(question: Question) -> dict[str, Any]:
    """A, b and x0. A Bellman equation's A and b are cell arrays."""
    A, b = question.A, question.b
    if isinstance(A, list):
        return {"A": _cells(list(map(_tensor, A))), "b": _cells(list(b)), "x0": question.x0}
    return {"A": _tensor(A), "b": b, "x0": question.x0}


def _cells(items: list[Any]) -> Any:
    cells = np.empty((1, len(items)), object)
    for k, item in enumerate(items):
        cells[0, k] = item
    return cells


def _tensor(tensor: Tensor) -> Any:
    if tensor.storage == "operator":
        raise UnsupportedError("an Operator has no entries that could be sent to MATLAB or Octave")
    if tensor.storage in _SENT_DENSE:
        if 8 * tensor.dim**tensor.order > _MOST_BYTES:
            raise UnsupportedError("a dense tensor for MATLAB or Octave is limited to 2 GB")
        return np.asarray(tensor.to_dense(), np.float64)
    coords, values = map(np.concatenate, zip(*tensor.nonzeros(), strict=True))
    return {"subs": coords + 1.0, "vals": values, "size": np.array([tensor.shape], float)}


def options(given: dict[str, Any]) -> dict[str, Any]:
    """Every number as a double, since MATLAB's integers round whatever they meet."""
    return {
        k: v if isinstance(v, str | bool) else np.array(v, float, ndmin=2) for k, v in given.items()
    }


def fingerprint(value: Any) -> str:
    if isinstance(value, dict) or value.dtype.hasobject:
        parts = value.values() if isinstance(value, dict) else value.ravel()
        return hashlib.sha256(" ".join(map(fingerprint, parts)).encode()).hexdigest()
    return hashlib.sha256(np.ascontiguousarray(value).data).hexdigest()
