"""Write what goes to MATLAB or Octave: an instance, an entry, and the programs that use them."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from mtensor.errors import UnsupportedError
from mtensor.suite.contest.solvers.answers import Question
from mtensor.suite.contest.solvers.function_line import FunctionLine
from mtensor.suite.experiment.solvers.octave import OUTPUTS, OctaveFile
from mtensor.tensors import Tensor

Variables = dict[str, Any]

_SENT_DENSE = ("dense", "packed", "hankel", "dask")
# The limit of a variable in the one format that MATLAB, Octave and SciPy all read and write.
_MOST_BYTES = 2**31 - 1024


def program(name: str) -> str:
    """Return the text of one of our .m files, with the local functions that both of them use."""
    parts = (Path(__file__).with_name(file) for file in (name, "local_functions.m"))
    return "\n".join(part.read_text("ascii") for part in parts)


def save(file: Path, variables: Variables) -> None:
    import scipy.io

    scipy.io.savemat(file, variables, oned_as="column", long_field_names=True)


def instance(question: Question) -> Variables:
    """Return A, b, x0, the sizes, the limits, and as `id` the fingerprint of the first three."""
    first = _tensors(question)[0]
    sizes = {"order": float(first.order), "n": float(first.dim)}
    limits = {"tol": question.tol, "max_iter": float(question.max_iter)}
    data = _data(question)
    return data | sizes | limits | {"id": _fingerprint(data)}


def sample(question: Question) -> Any:
    """Return b, x0 and the value at a fixed point. They show other data beyond mere rounding."""
    sides = question.b if isinstance(question.b, list) else [question.b]
    point = np.random.default_rng(0).uniform(0.5, 1, question.x0.size)
    values = [tensor.contract(point) for tensor in _tensors(question)]
    return np.column_stack([question.x0, *sides, *values])


def _tensors(question: Question) -> list[Tensor]:
    return question.A if isinstance(question.A, list) else [question.A]


def _data(question: Question) -> Variables:
    """A Bellman equation's A and b are cell arrays."""
    if (size := sum(map(_bytes_of, _tensors(question)))) > _MOST_BYTES:
        raise UnsupportedError(
            f"its A has {size / 1e9:.1f} GB, and one for MATLAB or Octave is limited to 2 GB"
        )
    A = question.A
    b = question.b
    if isinstance(A, list):
        return {"A": cells(list(map(_tensor, A))), "b": cells(list(b)), "x0": question.x0}
    return {"A": _tensor(A), "b": b, "x0": question.x0}


def _bytes_of(tensor: Tensor) -> int:
    if tensor.storage == "operator":
        raise UnsupportedError("an Operator has no entries that could be sent to MATLAB or Octave")
    if tensor.storage in _SENT_DENSE:
        return 8 * tensor.dim**tensor.order
    return 8 * (tensor.order + 1) * (tensor.count_nonzeros() or 0)


def _tensor(tensor: Tensor) -> Any:
    if tensor.storage in _SENT_DENSE:
        return np.asarray(tensor.to_dense(), np.float64)
    coords, values = map(np.concatenate, zip(*tensor.nonzeros(), strict=True))
    return {"subs": coords + 1.0, "vals": values, "size": np.array([tensor.shape], float)}


def check_form(solver: OctaveFile, question: Question) -> None:
    """Refuse a sparse unfolding that would not fit, since MATLAB keeps a number for each column."""
    for tensor in _tensors(question):
        columns = tensor.dim ** (tensor.order - 1)
        if solver.tensor_form == "unfolded" and 8 * columns > _MOST_BYTES:
            raise UnsupportedError(f"its unfolding has {columns:.1e} columns, which take over 2 GB")


def entry(solver: OctaveFile) -> Variables:
    """Return how the solver is called. An empty list leaves the matter to its function line."""
    outputs = solver.outputs or []
    places = [outputs.index(name) + 1 if name in outputs else 0 for name in OUTPUTS]
    options = solver.variant.params
    place_of_the_count = FunctionLine.in_file(solver.file).place_of_the_count()
    return {
        "function_name": solver.file.stem,
        "inputs": cells(solver.inputs or []),
        "output_count": float(len(outputs)),
        "output_places": np.array(places, float),
        "most_outputs": 1.0 + (place_of_the_count or 0),
        "tensor": solver.tensor_form,
        "option_names": cells(list(options)),
        "option_values": cells(list(map(_option, options.values()))),
    }


def _option(value: Any) -> Any:
    """Every number goes as a double, since MATLAB's integers round whatever they meet."""
    if isinstance(value, str):
        return as_bytes(value)
    return value if isinstance(value, bool) else np.array(value, float, ndmin=2)


def as_bytes(text: str) -> Any:
    """Return text as UTF-8, since the three programs save letters beyond ASCII differently."""
    return np.frombuffer(text.encode(errors="surrogateescape"), np.uint8).reshape(1, -1)


def cells(items: list[Any]) -> Any:
    """Return a row of cells."""
    row = np.empty((1, len(items)), object)
    for k, item in enumerate(items):
        row[0, k] = item
    return row


def _fingerprint(value: Any) -> str:
    if isinstance(value, dict) or value.dtype.hasobject:
        parts = value.values() if isinstance(value, dict) else value.ravel()
        return hashlib.sha256(" ".join(map(_fingerprint, parts)).encode()).hexdigest()
    return hashlib.sha256(np.ascontiguousarray(value).data).hexdigest()
