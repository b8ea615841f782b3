"""Several commands share these checks and this output."""

import dataclasses
import json
import math
import os
import sys
import time
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import typer

from mtensor import extras, formats
from mtensor.cli import cluster
from mtensor.compiler_events import compiling_seconds, notice
from mtensor.core.solution import Solution
from mtensor.errors import ConvergenceWarning, InputError
from mtensor.files import write_csv
from mtensor.formats.options import Options
from mtensor.tensors import HypergraphTensor, Tensor
from mtensor.validation import Array, printable

_SHOWN_NODES = 6
# Beyond this order, n x n x ... x n is too long to read.
_SPELT_OUT_ORDER = 6


@contextmanager
def progress(first: str, *tensors: Tensor, spinner: bool = True) -> Iterator[Callable[[str], None]]:
    """Show a spinner on a terminal, and yield the function that changes its text.

    Work on a tensor in chunks shows the progress of each long pass instead.
    """
    if any(tensor.storage == "dask" for tensor in tensors):
        with cluster.long_passes_shown():
            yield lambda text: None
        return
    if not (spinner and sys.stderr.isatty()):
        yield lambda text: None
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status(Text(first)) as status:
        yield lambda text: status.update(Text(text))


@contextmanager
def timed() -> Iterator[Callable[[], float]]:
    """Yield a clock that stands still while kernels are compiled or loaded."""
    notice.is_wanted = sys.stderr.isatty()
    started = time.perf_counter() - compiling_seconds()
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        yield lambda: time.perf_counter() - compiling_seconds() - started


def timed_solve(
    solve: Callable[..., Solution], tensors: list[Tensor], spinner: bool
) -> tuple[Solution, float]:
    """Call `solve` with a callback. The time, and those of the history, leave out compiling."""
    times: list[float] = []
    with progress("Solving", *tensors, spinner=spinner) as show, timed() as clock:

        def note(_: Any) -> None:
            times.append(clock())
            show(f"Solving: iteration {len(times)}")

        solution = solve(callback=note)
        seconds = clock()
    # A method that was tried first has called back too.
    times = times[len(times) - solution.iterations :]
    first = min(solution.history.time[0], *times[:1], seconds)
    history = dataclasses.replace(solution.history, time=np.array([first, *times]))
    return dataclasses.replace(solution, history=history), seconds


def tell_reading(path: Path, tensor: Tensor, options: Options, as_json: bool = False) -> None:
    """Print a line on what was read, and one for each thing that the reader inferred."""
    source = options.source
    count = tensor.count_nonzeros()
    parts = [source["format"]]
    if "variable" in source:
        parts.append(f"variable {source['variable']}")
    hypergraph = getattr(tensor, "hypergraph", tensor)
    if isinstance(hypergraph, HypergraphTensor):
        parts += _about(hypergraph)
    else:
        parts.append(_shape_of(tensor))
        parts.append(f"{tensor.storage} storage" if count is None else f"{count} nonzeros")
    line = f"read {path}: {', '.join(parts)}"
    if options.skipped:
        line += f"; skipped {', '.join(options.skipped)}"
    lines = [line, *(f"note: {note}" for note in options.notes)]
    if options.in_chunks and tensor.storage != "dask":
        kinds = "Zarr stores, .npy files and dense variables of MAT v7.3 files"
        lines.append(f"note: the scheduler is not used for it; workers read only {kinds}")
    print("\n".join(map(printable, lines)), file=sys.stderr if as_json else sys.stdout)


def _shape_of(tensor: Tensor) -> str:
    if tensor.order > _SPELT_OUT_ORDER:
        return f"order {tensor.order}, dimension {tensor.dim}"
    return " x ".join(map(str, tensor.shape))


def _about(hypergraph: HypergraphTensor) -> list[str]:
    edges = hypergraph.edges
    parts = [f"{hypergraph.dim} nodes", f"{edges.sizes.size} edges", f"order {hypergraph.order}"]
    if not edges.sizes.size:
        return parts
    low = edges.weights.min()
    high = edges.weights.max()
    parts.append("no weights" if low == high == 1 else f"weights from {low:g} to {high:g}")
    names = [repr(hypergraph.nodes[k]) for k in edges.members[: min(edges.sizes[0], _SHOWN_NODES)]]
    if edges.sizes[0] > _SHOWN_NODES:
        names.append("...")
    return [*parts, f"first edge {{{', '.join(name[:40] for name in names)}}}"]


def abridged(x: Array) -> str:
    return np.array2string(x, precision=10, threshold=8, max_line_width=200)


def print_json(fields: dict[str, Any]) -> None:
    """Print strict JSON, in which infinity becomes null."""

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, np.ndarray):
            value = value.tolist()
        if isinstance(value, list | tuple):
            return list(map(plain, value))
        return None if isinstance(value, float) and not math.isfinite(value) else value

    print(json.dumps(plain(fields), allow_nan=False))


def check_output(path: Path, suffixes: Collection[str], inputs: list[Path | None]) -> None:
    """Refuse, before any work, an output that cannot be written or would replace an input."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the extension must be one of {', '.join(suffixes)}")
    if path.is_dir():
        raise InputError(f"{path} is a folder")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"{path}: the folder {path.parent} is not writable")
    if path.exists() and any(file and file.exists() and path.samefile(file) for file in inputs):
        raise InputError(f"{path} is also an input; choose another name")


def check_outputs(out: Path | None, plot: Path | None, inputs: list[Path | None]) -> None:
    if out:
        check_output(out, formats.VECTOR_OUTPUTS, inputs)
    if plot:
        check_output(plot, (".pdf", ".png", ".svg"), inputs)
        extras.require("--plot", "matplotlib")


def write_x(out: Path | None, result: Any, tensor: Tensor) -> None:
    """Write x, or end the command with the code 1 if it has not converged.

    A table gets a hypergraph's names too.
    """
    if not result.converged:
        if out:
            typer.echo(f"{out} is not written, as x is not a solution.", err=True)
        raise typer.Exit(1)
    if out and hasattr(tensor, "nodes") and out.suffix.lower() == ".csv":
        pairs = zip(tensor.nodes, result.x.tolist(), strict=True)
        write_csv(out, ({"node": node, "x": x} for node, x in pairs))
    elif out:
        formats.write_vector(out, result.x)


def parameter(text: str) -> tuple[str, Any]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(f"--param takes name=value, not {text!r}")
    if value.lower() in ("true", "false"):
        return name, value.lower() == "true"
    try:
        return name, int(value) if value.lstrip("+-").isdecimal() else float(value)
    except ValueError:
        raise InputError(f"--param {name} must be a number, true or false, not {value!r}") from None
