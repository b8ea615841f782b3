"""What decides a cell's result: its inputs, the code that it runs, and the libraries."""

import dataclasses
import functools
import platform
from pathlib import Path
from typing import Any

from mtensor import gallery
from mtensor.methods import METHODS
from mtensor.suite import installed
from mtensor.suite.cases import Cell, Instance, digest
from mtensor.suite.fingerprint import Code, name_of, user_code
from mtensor.suite.measure.probes import PROBES
from mtensor.suite.measure.rivals import RIVALS
from mtensor.suite.measure.tasks import TASKS

LIBRARIES = ("numpy", "scipy", "numba", "pyamg")
_HARNESS = ("suite.measure.sampling.sampler", "suite.measure.timing.measure")
# What makes the machine code and takes the samples, though no cell imports it.
_TOOLS = ("llvmlite", "asv", "asv_runner")
# Tables that list every alternative; a cell adds the one that it takes.
_REGISTRIES = (
    "methods.METHODS",
    "gallery._FAMILIES",
    "suite.measure.probes.PROBES",
    "suite.measure.tasks.TASKS",
)
# What runs before or after the clock, and cannot change a result.
_ASIDE = ("formats", "files", "suite.store", "suite.fingerprint")
_SPARSE_SOLVES = ("linear.sparse", "linear.pattern")
# Each storage form's module, and others that not every cell runs.
_STORAGE = {
    "dense": ("tensors.dense", "tensors.dense_kernels"),
    "packed": ("tensors.packed",),
    "sparse": ("tensors.sparse", "tensors.sparse_kernels", *_SPARSE_SOLVES),
    "laplacian": (
        "tensors.hypergraph",
        "tensors.hypergraph_kernels",
        "tensors.incidence",
        *_SPARSE_SOLVES,
    ),
    "hankel": ("tensors.hankel", "tensors.fourier"),
    "operator": ("tensors.operator",),
}
_SOLVER = (
    "mtensor.solve",
    "mtensor.gallery",
    "mtensor.solve_bellman",
    "mtensor.centrality",
    "mtensor.solve_complementarity",
)


def _ours(*names: str) -> tuple[str, ...]:
    return tuple(f"mtensor.{name}" for name in names)


class Keys:
    """`root` holds benchmarks/."""

    def __init__(self, root: Path, code: Code | None = None) -> None:
        self.code = code or Code()
        self._hash = functools.cache(self.code.hash)
        self._shared = [
            user_code(root / "benchmarks" / "grid" / "cells.py")[0],
            platform.python_version(),
            *map(installed.own_version, (*LIBRARIES, *_TOOLS)),
        ]

    def of(self, cell: Cell, *setting: Any) -> str:
        """`setting` is whatever else decides the result, such as the number of samples."""
        code = [self._hash(*self.running(cell)), self._hash(*self.building(cell.instance), True)]
        # A plug-in may pick any method, problem or storage by name, so nothing is cut for it.
        for source in (cell.source, cell.instance.source):
            code.append(self._hash(tuple(source.get("uses", ()))))
        return digest([dataclasses.asdict(cell), code, self._shared, setting])

    def solver(self) -> str:
        """One hash of all that a solve can run, for the tables' provenance."""
        return self._hash((*_SOLVER, *_ours(*_HARNESS)), _ours(*_ASIDE))

    def search(self) -> str:
        """The search's own code; its cells have their keys."""
        cut = (
            "equations",
            "methods",
            "tensors",
            "linear",
            "proofs",
            "suite.measure.runner",
            "suite.plugins",
            *_ASIDE,
        )
        return self._hash(_ours("suite.measure.tuning.search"), _ours(*cut))

    @staticmethod
    def running(cell: Cell) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Where the walk over a cell's code starts, and what it leaves out."""
        roots = list(_ours(*_HARNESS))
        cut = {*_REGISTRIES, *_ASIDE, "suite.plugins.build", "gallery.problem", "gallery._recipe"}
        task = cell.method in TASKS and not cell.source
        if cell.method in PROBES:
            roots.append(name_of(PROBES[cell.method]))
        elif task:
            roots.append(name_of(TASKS[cell.method]))
        elif cell.method in METHODS:
            roots.append(name_of(METHODS[cell.method]))
        if cell.in_reads:
            roots.append(name_of(PROBES["read"]))
        # `auto` gives the reference solution.
        if cell.floor or cell.tags.get("part") == "precision" or cell.method in PROBES or task:
            roots.append(name_of(METHODS["auto"]))
        if cell.method not in RIVALS and not task:
            cut.add("suite.measure.rivals")
        if cell.tags.get("part") in ("text", "reading") or "xgi" in cell.method:
            cut.remove("formats")
        forms = list(_STORAGE) if cell.instance.source else [cell.instance.storage or ""]
        roots += _ours(*(_STORAGE[form][0] for form in forms))
        used = {name for form in forms for name in _STORAGE[form]}
        cut.update(name for names in _STORAGE.values() for name in names if name not in used)
        return tuple(roots), _ours(*sorted(cut))

    @staticmethod
    def building(instance: Instance) -> tuple[tuple[str, ...], tuple[str, ...]]:
        family = [] if instance.source else [name_of(gallery._FAMILIES[instance.name])]
        return (*_ours("suite.plugins.build"), *family), _ours(*_REGISTRIES, *_ASIDE)
