"""Problems to benchmark, and skipping what an older commit does not have."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

import mtensor

FORMS: dict[str, tuple[str, int, dict[str, Any]]] = {
    "dense": ("random", 200, {}),
    "fortran": ("random", 200, {}),
    "order 4": ("random", 50, {"order": 4}),
    "packed": ("random", 200, {"storage": "packed"}),
    "sparse": ("hypergraph", 20_000, {}),
    "mesh": ("mesh", 10_000, {}),
    "road network": ("network", 20_000, {"kind": "road"}),
    "power-law network": ("network", 20_000, {"kind": "power-law"}),
    "mixed hypergraph": ("mixed-hypergraph", 2000, {}),
    "hankel": ("sine", 50_000, {"storage": "hankel"}),
}


class Timed:
    """Two rounds of short samples keep the whole suite within minutes."""

    rounds = 2
    repeat = (7, 25, 0.4)
    warmup_time = 0.05


@contextmanager
def skipped_if_absent() -> Iterator[None]:
    """Skip where this commit lacks a name; any other fault must show as a failure."""
    try:
        yield
    except AttributeError as error:
        if error.obj not in (mtensor, getattr(mtensor, "gallery", None)):
            raise
        raise NotImplementedError(error) from error
    except ValueError as error:
        if not str(error).startswith("unknown "):
            raise
        raise NotImplementedError(error) from error


@functools.cache
def system(form: str) -> tuple[Any, Any]:
    """A and b, solved once so that no kernel is compiled on the clock."""
    name, n, options = FORMS[form]
    with skipped_if_absent():
        problem = mtensor.gallery.problem(name, n, **options)
        tensor = mtensor.as_tensor(np.asfortranarray(problem.A) if form == "fortran" else problem.A)
        tensor.apply(mtensor.solve(tensor, problem.b).x)
    return tensor, problem.b
