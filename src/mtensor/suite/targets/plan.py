"""The speed and memory targets as experiments. Each slice holds the two sides of its ratios."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from mtensor.methods import PAPER_METHODS
from mtensor.suite.experiment.cells import Experiment, Extra, Instance, Rule, Variant, cells_of
from mtensor.suite.measure.rivals import RIVALS
from mtensor.suite.measure.slices import Slice
from mtensor.suite.paper import published
from mtensor.suite.study.plan import limited
from mtensor.suite.workflow.config import Config

_KERNELS = ("read", "apply", "linearize", "auto")
# `auto` runs as `solve(A, b)` does: with its checks, and no start.
_AUTO = Variant("auto", check=True, use_start=False)
_RULE = Rule(tol=1e-12)


def _experiment(
    part: str, instances: Sequence[Instance], methods: Iterable[str | Variant], *extras: Extra
) -> Experiment:
    variants = [
        _AUTO if method == "auto" else Variant(method) if isinstance(method, str) else method
        for method in methods
    ]
    return Experiment(instances, variants, _RULE, {"part": part}, extras)


def _slice(experiments: list[Experiment], repeats: int, name: str = "", **settings: Any) -> Slice:
    """By default it has the name of its part, and room for a copy of each tensor."""
    name = f"performance/{name or experiments[0].tags['part']}"
    settings = {"copies": 1, "together": True} | settings
    return Slice(name, cells_of(experiments), repeats, **settings)


def slices(config: Config) -> Iterator[Slice]:
    small, repeats = config["study"] == "small", config["repeats"]
    for example in ("random", "sine"):
        for n in (50,) if small else (30, 50, 100, 300, 500, 1000):
            race, stored = _race(Instance(example, n)), bool(config["scratch"])
            yield _slice(race, repeats, f"{example}/{n}", stored=stored, copies=0)
    yield from _kernels(small, repeats)
    yield from _sparse_systems(small, repeats)
    yield from _near_singularity(small, repeats)
    yield from _hypergraphs(small, repeats)
    yield from _equations(small, repeats, config["time_limit"])
    yield from _wide_ranges(small, repeats)
    yield from _polynomials(small, repeats)
    yield from _on_dask(small, repeats)
    harness = _experiment("harness", [Instance("random", 10 if small else 200)], ["comparison"])
    yield _slice([harness], 1, rounds=1, cell_seconds=10 if small else 60)


def _race(instance: Instance) -> list[Experiment]:
    others = [Variant(rival, {"unknown": unknown}) for unknown in ("x", "y") for rival in RIVALS]
    if instance.n <= 100:
        others += [Variant(m, published.parameters(instance.name, m) or {}) for m in PAPER_METHODS]
    return [
        _experiment("race", [instance], ["auto"], Extra.READS, Extra.MEMORY),
        _experiment("race", [instance], others, Extra.READS),
    ]


def _kernels(small: bool, repeats: int) -> Iterator[Slice]:
    side, large = (40, 1000) if small else (500, 100_000)
    dense, graph = Instance("random", side), Instance("hypergraph", large, {"density": 7})
    layouts = [
        replace(dense, options={"layout": "fortran"}),
        Instance("random", 12 if small else 100, {"order": 4}),
        Instance("random", 8 if small else 40, {"order": 5}),
    ]
    # Kernels take milliseconds, so more samples cost little.
    for experiments in (
        [
            _experiment("apply", [dense], [*_KERNELS, "pyttb-ttsv"]),
            _experiment("apply", [replace(dense, options={"storage": "packed"})], ["apply"]),
        ],
        [_experiment("sparse-apply", [graph], ["apply", "pyttb-ttv"])],
        [_experiment("layouts", layouts, _KERNELS)],
    ):
        yield _slice(experiments, 5 * repeats, rounds=5)
    lines = Instance("sparse", 25 * large, {"storage": "sparse"})
    yield _slice([_experiment("text", [lines], ["load-text", "numpy-loadtxt"])], repeats, rounds=1)
    growing = [
        Instance(name, n // shrink, options)
        for name, n, options in (
            ("sparse", 10 * large, {"storage": "sparse"}),
            ("sine", 10 * large, {"storage": "hankel"}),
            ("hypergraph", large, {}),
        )
        for shrink in (10, 1)
    ]
    yield _slice([_experiment("growth", growing, ["auto"], Extra.MEMORY)], 2 * repeats + 1)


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
        experiment = _experiment(part, instances, ["solve", "linear-solve"])
        yield _slice([experiment], repeats, rounds=1, cell_seconds=4)
    numbered = [
        replace(instance, options=instance.options | more)
        for instance in (meshes[0], meshes[5], networks[6], networks[9])
        for more in ({}, {"numbering": "shuffled"})
    ]
    yield _slice([_experiment("numbering", numbered, ["solve"])], repeats, cell_seconds=3)
    sides = {2: (10, 32), 3: (5, 11)} if small else {2: (316, 1000), 3: (46, 100)}
    grids = [Instance("mesh", side**dims, {"dims": dims}) for dims in sides for side in sides[dims]]
    experiment = _experiment("grids", grids, ["solve"], Extra.MEMORY)
    yield _slice([experiment], repeats, rounds=1, cell_seconds=20)


def _near_singularity(small: bool, repeats: int) -> Iterator[Slice]:
    instances = [Instance("near-singular", n, {"gap": g}) for n in (30, 100) for g in (1e-2, 1e-4)]
    methods: list[str | Variant] = ["auto", *(Variant(name, {"unknown": "y"}) for name in RIVALS)]
    experiment = _experiment("singular", instances[:1] if small else instances, methods)
    yield _slice([replace(experiment, rule=Rule(tol=1e-9))], repeats, cell_seconds=1.5)


def _hypergraphs(small: bool, repeats: int) -> Iterator[Slice]:
    dense = Instance("random", 30 if small else 500)
    radii = [
        _experiment("radius", [dense], ["read", "spectral-radius", "power-method"]),
        _experiment("radius", [Instance("loose-path", 4001)], ["spectral-radius"]),
    ]
    yield _slice(radii, 5 * repeats, rounds=1, cell_seconds=2)
    sizes = {"density": 4, "largest": 5 if small else 30, "tail": 2.5}
    mixed = Instance("mixed-hypergraph", 20 if small else 200, sizes)
    peer = _experiment("xgi", [mixed], ["centrality-of-xgi", "xgi-centrality"])
    yield _slice([peer], 1, rounds=1, cell_seconds=30)
    large = [Instance("mixed-hypergraph", n) for n in ((50, 500) if small else (10_000, 100_000))]
    for part, tasks in (
        ("hypergraphs", ["centrality"]),
        ("reading", ["load-edge-list", "load-edge-table", "centrality"]),
    ):
        experiment = _experiment(part, large, tasks, Extra.MEMORY)
        yield _slice([experiment], repeats, rounds=1, cell_seconds=15)


def _equations(small: bool, repeats: int, seconds: float) -> Iterator[Slice]:
    dense = Instance("random", 30 if small else 300)
    lines = [Instance("diffusion", M + 1) for M in ((32,) if small else (32, 1024, 131_072))]
    experiments = [
        _experiment("equations", lines, ["bellman", "policy-solve"]),
        _experiment("equations", [dense], ["complementarity", "auto"]),
        limited(lines[len(lines) // 2], ["value-iteration"], "equations", seconds),
    ]
    yield _slice(experiments, 3 * repeats, rounds=1, cell_seconds=4)
    obstacles = [
        limited(
            Instance("obstacle", n), ["complementarity", "projected-jacobi"], "obstacle", seconds
        )
        for n in ((100,) if small else (100, 1024, 10_000, 99_856))
    ]
    yield _slice(obstacles, repeats, rounds=1, cell_seconds=7)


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
        plumes = [
            Instance("plume", n, {"dims": dims} | medium | source)
            for medium in media[:: 3 if small else 1]
            for source in sources
        ]
        experiment = _experiment("plumes", plumes, ["wide-solve", "entrywise-solve"])
        yield _slice([experiment], repeats, f"plumes-{dims}d", rounds=1, cell_seconds=6)
    deep = [Instance("string", n) for n in ((200, 2000) if small else (20_000, 200_000))]
    deep.append(Instance("obstacle", 400 if small else 99_856))
    experiment = _experiment("supports", deep, ["complementarity", "plain-solve"])
    yield _slice([experiment], repeats, rounds=1, cell_seconds=10)


def _polynomials(small: bool, repeats: int) -> Iterator[Slice]:
    instances = [
        Instance("polynomial", 20 if small else 300),
        Instance("polynomial", 8 if small else 70, {"order": 4}),
        Instance("mesh", 900 if small else 250**2),
    ]
    experiment = _experiment("polynomial", instances, ["polynomial", "highest-term"])
    yield _slice([experiment], 3 * repeats, cell_seconds=3)


def _on_dask(small: bool, repeats: int) -> Iterator[Slice]:
    n, large = (30, 40) if small else (700, 1500)
    lazy = Instance("random", n, {"storage": "dask"})
    experiments = [
        _experiment("dask", [Instance("random", n)], ["auto"]),
        _experiment("dask", [lazy], ["dask-solve", "dask-pass", "dask-matmul"]),
    ]
    yield _slice(experiments, 2 * repeats + 1, rounds=1, cell_seconds=5 if small else 20)
    experiment = _experiment("lazy", [replace(lazy, n=large)], ["dask-lazy"], Extra.MEMORY)
    yield _slice([experiment], 1, rounds=1, copies=0, cell_seconds=5 if small else 120)
