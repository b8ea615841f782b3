"""Treat a user's tensor file as a problem."""

from pathlib import Path
from typing import Any

from mtensor import formats, gallery
from mtensor.errors import TooLargeError
from mtensor.formats.options import Options
from mtensor.suite.experiment.cells import Source
from mtensor.tensors import Tensor
from mtensor.tensors.homogenized import HomogenizedTensor

READER_OPTIONS = ("var", "order", "dim", "index_base", "layout")


def file_source(entry: dict[str, Any]) -> Source:
    """Return the file and its reader's options, with the size that a first reading shows."""
    source = {key: value for key, value in entry.items() if key != "name"}
    try:
        problem = read_problem(source)
    except TooLargeError:
        # Its size stays unknown. Its cells will meet the same error, and record it.
        return source | {"n": 0, "bytes": 0}
    return source | {"n": problem.b.size, "bytes": tensor_bytes(problem.A)}


def read_problem(source: Source) -> gallery.Problem:
    options = Options(**{k: source[k] for k in READER_OPTIONS if k in source}, m_tensor=True)
    rhs, start = (Path(source[key]) if key in source else None for key in ("rhs", "x0"))
    files = Path(source["file"]), options, rhs, source.get("rhs_var"), start
    system = formats.read_system(*files, nonnegative="signed" not in source)
    return gallery.Problem(*system)


def tensor_bytes(tensor: Tensor) -> int:
    """Return about as many bytes as a pass reads."""
    if tensor.storage == "dense":
        return tensor.to_dense().nbytes
    if isinstance(tensor, HomogenizedTensor):
        return sum(map(tensor_bytes, tensor.terms))
    return 8 * tensor.dim + sum(getattr(part, "nbytes", 0) for part in vars(tensor).values())
