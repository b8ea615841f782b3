"""The study: every method, with its defaults, on harder problems than the paper's."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from mtensor.core.protocol import parameters
from mtensor.methods import METHODS
from mtensor.suite.cases import Cell, Instance, Slice, slug
from mtensor.suite.config import Config
from mtensor.suite.measure.rivals import RIVALS
from mtensor.suite.plans.paper import groups
from mtensor.suite.plugins import Extras, find_method


def _of(name: str, n: int, **options: Any) -> Instance:
    return Instance(name, n, options)


INSTANCES = (
    *(_of("random", n) for n in (50, 100, 200)),
    *(_of("random", n, order=order) for n, order in ((30, 4), (14, 5), (8, 6))),
    _of("random", 100, storage="packed"),
    *(_of("sine", n) for n in (50, 200)),
    *(_of("sine", n, order=order) for n, order in ((30, 4), (14, 5), (8, 6))),
    _of("sine", 1000, storage="hankel"),
    _of("sparse", 100),
    _of("sparse", 10_000, storage="sparse"),
    _of("tan", 10),
    *(_of("near-singular", 50, gap=gap) for gap in (1e-2, 1e-4, 1e-6, 1e-8)),
    _of("near-singular", 20, order=4, gap=1e-4),
    *(_of("gravity", n) for n in (20, 50, 200)),
    *(_of("poisson", n, order=order) for n, order in ((50, 3), (200, 3), (50, 4))),
    *(_of("poisson", n, order=order, dims=2) for n, order in ((400, 3), (1024, 4))),
    *(_of("hypergraph", n) for n in (200, 5000)),
    _of("hypergraph", 1000, mu=0.01),
    _of("hypergraph", 1000, order=4),
    _of("hypergraph", 500, order=5, density=2),
    _of("mesh", 2500),
    _of("mesh", 2744, dims=3, convection=2),
    _of("mesh", 2500, kind="unstructured", decades=4),
    _of("network", 2500, kind="road", mu=1e-4),
    _of("network", 2500, kind="directed", mu=1e-4),
    _of("network", 2500, kind="power-law", mu=1e-4),
)
_PRECISION = (_of("random", 100), _of("tan", 10), _of("poisson", 50), _of("hypergraph", 200))
_TOLERANCES = (1e-4, 1e-6, 1e-8, 1e-10, 1e-12)
_GAPS = tuple(float(f"1e-{k}") for k in range(1, 9))
_SCALING = {
    "dense": ("random", (25, 50, 100, 200, 400)),
    "packed": ("random", (25, 50, 100, 200, 400)),
    "sparse": ("sparse", (100, 1000, 10_000, 100_000, 1_000_000)),
    "hankel": ("sine", (100, 1000, 10_000, 100_000, 1_000_000)),
}
_SCALING_METHODS = ("auto", "jacobi-raa", "newton", "scipy-anderson")
_SMALL = (_of("random", 20), _of("tan", 10), _of("poisson", 12), _of("hypergraph", 30))
_PLUGIN_SIZE = 100
_APPLICATIONS = {
    "diffusion": ((33, 129, 1025, 8193, 131_073), ("bellman", "value-iteration")),
    "obstacle": ((100, 1024, 10_000, 99_856), ("complementarity", "projected-jacobi")),
}


def slices(config: Config, extras: Extras) -> Iterator[Slice]:
    small = config["study"] == "small"
    tolerances = _TOLERANCES[::4] if small else _TOLERANCES
    for group, methods in groups(config, extras, (*METHODS, *RIVALS)).items():
        parts: dict[str, list[Cell]] = {}
        maker = _CellMaker(config, extras, methods)
        for instance in _SMALL if small else INSTANCES:
            parts.setdefault("main" if small else instance.name, []).extend(maker.main(instance))
        for name in extras.problems:
            instance = extras.instance(name, 20 if small else _PLUGIN_SIZE)
            parts[f"own-{slug(name)}"] = maker.main(instance) + maker.precision(
                instance, tolerances
            )
        parts["precision"] = [
            cell
            for i in (_SMALL[:1] if small else _PRECISION)
            for cell in maker.precision(i, tolerances)
        ]
        parts["gap"] = [
            cell
            for gap in (_GAPS[:2] if small else _GAPS)
            for cell in maker.cells(_of("near-singular", 30, gap=gap), "gap", floor=True)
        ]
        for storage, (name, sizes) in _SCALING.items():
            parts.setdefault("scaling" if small else f"scaling-{storage}", []).extend(
                cell
                for n in (sizes[:2] if small else sizes)
                for cell in maker.cells(_of(name, n, storage=storage), "scaling")
                if cell.method in _SCALING_METHODS or cell.source
            )
        for part, cells in parts.items():
            if cells:
                yield Slice(f"study/{part}/{group}", tuple(cells), config["repeats"], rounds=1)
    cells = [
        limited(Instance(name, n), method, "applications", config["time_limit"])
        for name, (sizes, methods) in _APPLICATIONS.items()
        for n in (sizes[:1] if small else sizes)
        for method in (*methods, "scipy-min-form")
    ]
    yield Slice(
        "study/applications",
        tuple(cells),
        config["repeats"],
        rounds=1,
        cell_seconds=1 if small else 5,
    )


def limited(instance: Instance, method: str, part: str, seconds: float) -> Cell:
    """The largest obstacle problems get four times as long, whatever the method."""
    limit = seconds * (4 if instance.name == "obstacle" and instance.n > 50_000 else 1)
    return Cell(instance, method, {"time_limit": limit}, {"part": part}, time_limit=limit)


class _CellMaker:
    def __init__(self, config: Config, extras: Extras, methods: list[str]) -> None:
        self._config, self._sources, self._methods = config, extras.methods, methods

    def cells(self, instance: Instance, part: str, **fields: Any) -> list[Cell]:
        if not instance.source:
            instance = replace(instance, options=instance.options | {"seed": self._config["seed"]})
        fields |= {"tags": {"part": part}, "time_limit": self._config["time_limit"]}
        return [
            Cell(instance, method, source=self._sources.get(method, {}), **fields)
            for method in self._methods
        ]

    def main(self, instance: Instance) -> list[Cell]:
        """Every method, and once more without its safeguard if it has one."""
        cells = self.cells(instance, "main", floor=True)
        return cells + [
            replace(cell, params={"safeguard": False}, tags={"part": "unguarded"})
            for cell in cells
            if cell.method not in RIVALS
            and "safeguard" in parameters(find_method(cell.method, cell.source))
        ]

    def precision(self, instance: Instance, tolerances: Iterable[float]) -> list[Cell]:
        return [cell for tol in tolerances for cell in self.cells(instance, "precision", tol=tol)]
