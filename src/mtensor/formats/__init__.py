"""Reading and writing tensors and vectors; the extension picks the format."""

import gzip
import os
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from mtensor.errors import InputError
from mtensor.files import whole_file
from mtensor.formats import arrays, matlab, text
from mtensor.formats.options import LineError, Options
from mtensor.formats.variables import Variables, from_array, pick_tensor, pick_vector, stored_rhs
from mtensor.tensors import Tensor, as_tensor
from mtensor.validation import Array, choice, vector

PathLike = str | os.PathLike[str]

_TEXT = (".tns", ".csv", ".tsv", ".txt", ".dat")
_CONTAINERS = (".npz", ".mat")
VECTOR_OUTPUTS = (".npy", ".npz", ".mat", ".txt", ".csv", ".tsv", ".dat")


def load(
    path: PathLike,
    *,
    var: str | None = None,
    order: int | None = None,
    dim: int | None = None,
    index_base: int | None = None,
) -> Tensor:
    """Read a tensor from .npy (memory-mapped), .npz, .mat, .tns, .csv or .tsv; text may be .gz.

    var: the variable, where a .mat or .npz file holds several tensors.
    order: the order, where the file holds an n x n^(l-1) unfolding.
    dim: the dimension, where a coordinate list does not reach it in every mode.
    index_base: 0 or 1. By default a 0 among the indices means 0, and a warning says so.
    """
    options = Options(var, order, dim, index_base)
    tensor = read_tensor(Path(path), options)
    for note in options.notes:
        warnings.warn(f"{path}: {note}", stacklevel=2)
    return tensor


def load_vector(path: PathLike, *, var: str | None = None) -> Array:
    """Read a row or a column from text, .npy, .npz or .mat (there: `var`, b, or the only one)."""
    return read_vector(Path(path), var, "b", "var=")


def save(path: PathLike, A: Any) -> None:
    """Write a tensor to .npy, .npz, .mat, .tns or .tns.gz. The file appears whole or not at all.

    Only .npz keeps every storage form. .mat and .tns keep sparse; all else is written dense.
    """
    tensor, name = as_tensor(A), Path(path).name.lower()
    suffix = ".tns.gz" if name.endswith(".tns.gz") else Path(name).suffix
    choice(suffix, "extension", (".npy", ".npz", ".mat", ".tns", ".tns.gz"))
    with whole_file(path) as file:
        if suffix == ".npy":
            np.save(file, tensor.to_dense())
        elif suffix == ".tns.gz":
            with gzip.GzipFile("", "wb", 6, file, mtime=0) as packed:
                text.write_tensor(packed, tensor)  # type: ignore[arg-type]
        else:
            writers = {".npz": arrays.write_own, ".mat": matlab.write_tensor}
            writers.get(suffix, text.write_tensor)(file, tensor)


def read_tensor(path: Path, options: Options) -> Tensor:
    with _blaming(path, options.var) as suffix:
        if suffix == ".npy":
            tensor = from_array(arrays.map_array(path), options, "A")
        elif suffix in _TEXT:
            tensor = text.read_tensor(path, options)
        else:
            with _open_variables(path) as variables:
                own = arrays.FORMAT_KEY in variables
                tensor = arrays.read_own(variables) if own else pick_tensor(variables, options)
        for name in ("order", "dim"):
            if (given := getattr(options, name)) not in (None, getattr(tensor, name)):
                raise InputError(f"its {name} is {getattr(tensor, name)}, not {given}")
        return tensor


def read_vector(path: Path, var: str | None, role: str, flag: str) -> Array:
    with _blaming(path, var) as suffix:
        if suffix in _CONTAINERS:
            with _open_variables(path) as variables:
                return pick_vector(variables, var, role, flag)
        array = arrays.map_array(path) if suffix == ".npy" else text.read_vector(path)
        return vector(array, role, max(array.shape, default=1))


def read_system(
    path: Path,
    options: Options,
    rhs: Path | None = None,
    rhs_var: str | None = None,
    start: Path | None = None,
) -> tuple[Tensor, Array, Array | None]:
    """A, b and x0: from their own files, else from beside A. `options.notes` says which."""
    tensor = read_tensor(path, options)
    stored_b, stored_x0 = _stored_vectors(path, tensor.dim, rhs is None and rhs_var is None)

    def read(file: Path, var: str | None, role: str, flag: str) -> Array:
        data = read_vector(file, var, role, flag)
        with _blaming(file):
            return vector(data, var or role, tensor.dim, nonnegative=True)

    if rhs or rhs_var or stored_b:
        b = read(rhs or path, rhs_var or stored_b, "b", "--rhs-var")
        if stored_b:
            options.notes.append(f"b is the variable {stored_b}")
    else:
        b = np.ones(tensor.dim)
        options.notes.append("no right side was given, so b is all ones")
    if start is None and stored_x0:
        options.notes.append("the start is the variable x0")
    x0 = read(start or path, None, "x0", "a variable named x0") if start or stored_x0 else None
    return tensor, b, x0


def _stored_vectors(path: Path, dim: int, want_rhs: bool) -> tuple[str | None, str | None]:
    """The names of the right side and of the start that a file keeps beside its tensor."""
    with _blaming(path) as suffix:
        if suffix not in _CONTAINERS:
            return None, None
        with _open_variables(path) as variables:
            if arrays.FORMAT_KEY in variables:
                variables = {name: variables[name] for name in ("b", "x0") if name in variables}
            rhs = stored_rhs(variables, dim) if want_rhs else None
            return rhs, "x0" if "x0" in variables else None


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


def _open_variables(path: Path) -> AbstractContextManager[Variables]:
    return (matlab if path.suffix.lower() == ".mat" else arrays).open_variables(path)


@contextmanager
def _blaming(path: Path, var: str | None = None) -> Iterator[str]:
    """Yield the format's extension, and turn any fault into one message that names the file."""
    name = path.name.lower()
    suffix = Path(name.removesuffix(".gz")).suffix
    try:
        if not path.is_file():
            raise InputError("it is a folder" if path.is_dir() else "no such file")
        choice(
            suffix, "extension", _TEXT if name.endswith(".gz") else (".npy", *_CONTAINERS, *_TEXT)
        )
        if not path.stat().st_size:
            raise InputError("the file is empty")
        if var is not None and suffix not in _CONTAINERS:
            raise InputError("only .mat and .npz files have named variables")
        yield suffix
    except InputError as error:
        raise InputError(f"{path}{',' if isinstance(error, LineError) else ':'} {error}") from None
    except PermissionError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except Exception as error:
        # SciPy, h5py, zipfile and zlib each have their own ways to fail on a damaged file.
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{path}: truncated, damaged or not a {suffix} file ({cause})") from error
