"""The cells behind the speed and memory targets of `auto` and the kernels."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from mtensor.methods import PAPER_METHODS
from mtensor.suite import published
from mtensor.suite.cases import Cell, Instance, Slice
from mtensor.suite.config import Config
from mtensor.suite.measure.rivals import RIVALS
from mtensor.suite.plans.study import limited

_KERNELS = ("read", "apply", "linearize", "auto")


def _cell(instance: Instance, method: str, part: str, **fields: Any) -> Cell:
    """`auto` runs as `solve(A, b)` does: with its checks, and no start."""
    default = method == "auto"
    fields |= {"tol": 1e-12, "check": default, "use_start": not default}
    return Cell(instance, method, tags={"part": part}, **fields)


def slices(config: Config) -> Iterator[Slice]:
    small, repeats = config["study"] == "small", config["repeats"]
    pieces = (
        *_slices(config),
        *_sparse_systems(small, repeats),
        *_equations(small, repeats, config["time_limit"]),
        *_wide_ranges(small, repeats),
    )
    return (replace(piece, together=True) for piece in pieces)


def _slices(config: Config) -> Iterator[Slice]:
    small, repeats = config["study"] == "small", config["repeats"]
    for example in ("random", "sine"):
        for n in (50,) if small else (30, 50, 100, 300, 500, 1000):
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


def _sparse_systems(small: bool, repeats: int) -> Iterator[Slice]:
    square, cube, nodes = (900, 729, 500) if small else (250**2, 40**3, 50_000)
    meshes = [
        *(
            Instance("mesh", square, options)
            for options in (
                {},
                {"order": 4},
                {"kind": "unstructured"},
                {"convection": 2},
                {"decades": 4},
            )
        ),
        *(
            Instance("mesh", cube, {"dims": 3} | options)
            for options in ({}, {"order": 4}, {"convection": 2}, {"decades": 4})
        ),
        Instance("mesh", cube // 2, {"dims": 3, "kind": "unstructured"}),
    ]
    kinds = ("web", "road", "tree", "directed", "power-law")
    networks = [
        Instance("network", nodes, {"kind": k, "order": order}) for order in (2, 3) for k in kinds
    ]
    for part, instances in (("meshes", meshes), ("networks", networks)):
        cells = [_cell(i, method, part) for i in instances for method in ("solve", "linear-solve")]
        yield Slice(f"performance/{part}", tuple(cells), repeats, rounds=1, cell_seconds=4)
    cells = [
        _cell(replace(instance, options=instance.options | more), "solve", "numbering")
        for instance in (meshes[0], meshes[5], networks[6], networks[9])
        for more in ({}, {"numbering": "shuffled"})
    ]
    yield Slice("performance/numbering", tuple(cells), repeats, cell_seconds=3)
    sides = {2: (10, 32), 3: (5, 11)} if small else {2: (316, 1000), 3: (46, 100)}
    grids = [Instance("mesh", side**dims, {"dims": dims}) for dims in sides for side in sides[dims]]
    cells = [_cell(instance, "solve", "grids", trace_memory=True) for instance in grids]
    yield Slice("performance/grids", tuple(cells), repeats, rounds=1, cell_seconds=20)

    cells = []
    for n, gap in ((30, 1e-2), (30, 1e-4), (100, 1e-2), (100, 1e-4))[: 1 if small else 4]:
        instance = Instance("near-singular", n, {"gap": gap})
        rivals = [_cell(instance, rival, "singular", params={"unknown": "y"}) for rival in RIVALS]
        cells += [
            replace(cell, tol=1e-9) for cell in (_cell(instance, "auto", "singular"), *rivals)
        ]
    yield Slice("performance/singular", tuple(cells), repeats, cell_seconds=1.5)


def _equations(small: bool, repeats: int, seconds: float) -> Iterator[Slice]:
    def timed(
        part: str, pairs: list[tuple[Instance, str]], count: int, each: float, **fields: Any
    ) -> Slice:
        cells = [_cell(instance, method, part, **fields) for instance, method in pairs]
        return Slice(f"performance/{part}", tuple(cells), count, rounds=1, cell_seconds=each)

    dense, path = Instance("random", 30 if small else 500), Instance("loose-path", 4001)
    pairs = [(dense, method) for method in ("read", "spectral-radius", "power-method")]
    yield timed("radius", [*pairs, (path, "spectral-radius")], 5 * repeats, 2)
    sizes = {"density": 4, "largest": 5 if small else 30, "tail": 2.5}
    mixed = Instance("mixed-hypergraph", 20 if small else 200, sizes)
    yield timed("xgi", [(mixed, "centrality-of-xgi"), (mixed, "xgi-centrality")], 1, 30)
    large = [Instance("mixed-hypergraph", n) for n in ((50, 500) if small else (10_000, 100_000))]
    yield timed("hypergraphs", [(i, "centrality") for i in large], repeats, 15, trace_memory=True)
    pairs = [(i, m) for i in large for m in ("load-edge-list", "load-edge-table", "centrality")]
    yield timed("reading", pairs, repeats, 15, trace_memory=True)

    dense = Instance("random", 30 if small else 300)
    lines = [Instance("diffusion", M + 1) for M in ((32,) if small else (32, 1024, 131_072))]
    pairs = [(line, method) for line in lines for method in ("bellman", "policy-solve")]
    piece = timed(
        "equations", [*pairs, (dense, "complementarity"), (dense, "auto")], 3 * repeats, 4
    )
    rivals = [limited(lines[len(lines) // 2], "value-iteration", "equations", seconds)]
    yield replace(piece, cells=(*piece.cells, *rivals))
    cells = [
        limited(Instance("obstacle", n), method, "obstacle", seconds)
        for n in ((100,) if small else (100, 1024, 10_000, 99_856))
        for method in ("complementarity", "projected-jacobi")
    ]
    yield Slice("performance/obstacle", tuple(cells), repeats, rounds=1, cell_seconds=7)


def _wide_ranges(small: bool, repeats: int) -> Iterator[Slice]:
    grids = [(900, 2), (729, 3)] if small else [(300**2, 2), (40**3, 3)]
    media: list[dict[str, Any]] = [{"shift": 24}, {"shift": 1}, {"wind": 2}, {"wind": 20}]
    sources: list[dict[str, Any]] = [
        {"order": 2, "source": "point"},
        {"order": 2, "source": "bump"},
        {"order": 3, "source": "point"},
        {"order": 3, "source": "bump"},
        {"order": 3, "source": "bump", "form": "lifted"},
    ]
    for n, dims in grids:
        cells = [
            _cell(Instance("plume", n, {"dims": dims} | medium | source), method, "plumes")
            for medium in media[:: 3 if small else 1]
            for source in sources
            for method in ("wide-solve", "entrywise-solve")
        ]
        yield Slice(f"performance/plumes-{dims}d", tuple(cells), repeats, rounds=1, cell_seconds=6)
    deep = [Instance("string", n) for n in ((200, 2000) if small else (20_000, 200_000))]
    deep.append(Instance("obstacle", 400 if small else 99_856))
    cells = [_cell(i, m, "supports") for i in deep for m in ("complementarity", "plain-solve")]
    yield Slice("performance/supports", tuple(cells), repeats, rounds=1, cell_seconds=10)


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
