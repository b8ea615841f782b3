"""The cells behind the speed and memory targets of `auto` and the kernels."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from mtensor.methods import PAPER_METHODS
from mtensor.suite import published
from mtensor.suite.cases import Cell, Instance, Slice
from mtensor.suite.config import Config
from mtensor.suite.measure.rivals import RIVALS

_KERNELS = ("read", "apply", "linearize", "auto")


def _cell(instance: Instance, method: str, part: str, **fields: Any) -> Cell:
    """`auto` runs as `solve(A, b)` does: with its checks, and no start."""
    default = method == "auto"
    fields |= {"tol": 1e-12, "check": default, "use_start": not default}
    return Cell(instance, method, tags={"part": part}, **fields)


def slices(config: Config) -> Iterator[Slice]:
    return (replace(piece, together=True) for piece in _slices(config))


def _slices(config: Config) -> Iterator[Slice]:
    small, repeats = config["study"] == "small", config["repeats"]
    for example in ("random", "sine"):
        for n in (50,) if small else (50, 100, 300, 500, 1000):
            cells = _race(Instance(example, n))
            stored = bool(config["scratch"])
            yield Slice(f"performance/{example}/{n}", tuple(cells), repeats, stored)

    side, large = (40, 1000) if small else (500, 100_000)
    dense, graph = Instance("random", side), Instance("hypergraph", large, {"density": 7})
    packed = replace(dense, options={"storage": "packed"})
    others = [
        replace(dense, options={"layout": "fortran"}),
        Instance("random", 12 if small else 100, {"order": 4}),
        Instance("random", 8 if small else 40, {"order": 5}),
    ]
    lines = Instance("sparse", 25 * large, {"storage": "sparse"})
    parts = {
        "apply": [(dense, m) for m in (*_KERNELS, "pyttb-ttsv")] + [(packed, "apply")],
        "sparse-apply": [(graph, "apply"), (graph, "pyttb-ttv")],
        "layouts": [(instance, method) for instance in others for method in _KERNELS],
        "text": [(lines, "load-text"), (lines, "numpy-loadtxt")],
    }
    for part, pairs in parts.items():
        # Kernels take milliseconds, so more samples cost little.
        count, rounds = (repeats, 1) if part == "text" else (5 * repeats, 5)
        cells = [_cell(instance, method, part) for instance, method in pairs]
        yield Slice(f"performance/{part}", tuple(cells), count, rounds=rounds)

    growing = [
        Instance(name, n // shrink, options)
        for name, n, options in (
            ("sparse", 10 * large, {"storage": "sparse"}),
            ("sine", 10 * large, {"storage": "hankel"}),
            ("hypergraph", large, {}),
        )
        for shrink in (10, 1)
    ]
    cells = [_cell(instance, "auto", "growth", trace_memory=True) for instance in growing]
    yield Slice("performance/growth", tuple(cells), 2 * repeats + 1)


def _race(instance: Instance) -> list[Cell]:
    cells = [_cell(instance, "auto", "race", trace_memory=True)]
    for unknown in ("x", "y"):
        cells += [_cell(instance, rival, "race", params={"unknown": unknown}) for rival in RIVALS]
    if instance.n <= 100:
        cells += [
            _cell(instance, method, "race", params=published.parameters(instance.name, method))
            for method in PAPER_METHODS
        ]
    return cells
