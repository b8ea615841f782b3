"""These targets for compact storage cover growth, meshes, networks, wide ranges and files."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from mtensor.suite.campaigns.targets import probes, tasks
from mtensor.suite.campaigns.targets.cells import AUTO, Scale, cell
from mtensor.suite.campaigns.targets.records import Count, Target, Times
from mtensor.suite.experiment.cells import Extra, Instance, Variant

_MEDIA: list[dict[str, Any]] = [{"shift": 24}, {"shift": 1}, {"wind": 2}, {"wind": 20}]
_POWERS = {order: [{"order": order, "source": s} for s in ("point", "bump")] for order in (2, 3)}
_LIFTED = {"order": 3, "source": "bump", "form": "lifted"}


def meshes(scale: Scale) -> list[Times]:
    square = scale(250**2, 900)
    cube = scale(40**3, 729)
    flat: list[dict[str, Any]] = [{}, {"order": 4}, {"kind": "unstructured"}]
    flat += [{"convection": 2}, {"decades": 4}]
    instances = [Instance("mesh", square, options) for options in flat]
    instances += [
        Instance("mesh", cube, {"dims": 3} | medium) for medium in flat if "kind" not in medium
    ]
    instances.append(Instance("mesh", cube // 2, {"dims": 3, "kind": "unstructured"}))
    return [_in_linear_solves("meshes", instance) for instance in instances]


def networks(scale: Scale, order: int) -> list[Times]:
    kinds = ("web", "road", "tree", "directed", "power-law")
    return [_in_linear_solves("networks", _network(scale, kind, order)) for kind in kinds]


def _network(scale: Scale, kind: str, order: int) -> Instance:
    return Instance("network", scale(50_000, 500), {"kind": kind, "order": order})


def _in_linear_solves(part: str, instance: Instance) -> Times:
    return Times([cell(part, instance, tasks.solve)], cell(part, instance, tasks.linear_solve))


def plumes(scale: Scale, sources: list[dict[str, Any]] | None = None) -> list[Times]:
    instances = [
        Instance("plume", n, {"dims": dims} | medium | source)
        for n, dims in scale([(300**2, 2), (40**3, 3)], [(900, 2), (729, 3)])
        for medium in scale(_MEDIA, _MEDIA[::3])
        for source in sources or [*_POWERS[2], *_POWERS[3], _LIFTED]
    ]
    return [
        Times(
            [cell("plumes", instance, tasks.wide_solve)],
            cell("plumes", instance, tasks.entrywise_solve),
        )
        for instance in instances
    ]


def growth(
    part: str, whole: Instance, tenth: int, work: Variant | Callable[..., Any], gigabytes: float
) -> Iterator[Target]:
    large = cell(part, whole, work, Extra.PEAK)
    small = cell(part, replace(whole, n=tenth), work)
    peak = [Count(large, "peak_bytes", lambda n: 1e9)]
    yield Target(f"`{whole.label}`: peak memory of the process", peak, "GB", most=gigabytes)
    times = [Times([large], small)]
    yield Target(f"`{whole.label}`: time against a tenth of the size", times, most=15)


def of_storage(scale: Scale) -> Iterator[Target]:
    n = scale(100_000, 1000)
    for whole in (
        Instance("sparse", 10 * n, {"storage": "sparse"}),
        Instance("sine", 10 * n, {"storage": "hankel"}),
        Instance("hypergraph", n),
    ):
        yield from growth("growth", whole, whole.n // 10, AUTO, gigabytes=1)


def of_sparse_systems(scale: Scale) -> Iterator[Target]:
    unit = "linear solves"
    yield Target("grids and meshes", meshes(scale), unit, most=5)
    for order, most in ((2, 4), (3, 10)):
        work = f"networks at a shift of 1e-6, order {order}"
        yield Target(work, networks(scale, order), unit, most=most)
    renumbered = []
    for instance in (
        Instance("mesh", scale(250**2, 900)),
        Instance("mesh", scale(40**3, 729), {"dims": 3}),
        _network(scale, "road", 3),
        _network(scale, "power-law", 3),
    ):
        shuffled = replace(instance, options=instance.options | {"numbering": "shuffled"})
        before, after = (
            cell("numbering", numbered, tasks.solve) for numbered in (instance, shuffled)
        )
        renumbered.append(Times([after], before))
    yield Target("time when renumbered at random", renumbered, most=2)
    sides = scale({2: (316, 1000), 3: (46, 100)}, {2: (10, 32), 3: (5, 11)})
    for dims, (tenth, side) in sides.items():
        whole = Instance("mesh", side**dims, {"dims": dims})
        yield from growth("grids", whole, tenth**dims, tasks.solve, gigabytes=3)


def of_wide_ranges(scale: Scale) -> Iterator[Target]:
    for order, sources in _POWERS.items():
        work = f"a point source or a bump, M x^[l-1] = b, order {order}"
        yield Target(work, plumes(scale, sources), "linear solves", most=5)
    yield Target("a bump, x * (M x) = b", plumes(scale, [_LIFTED]), "linear solves", most=5)


def of_reading(scale: Scale) -> Iterator[Target]:
    lines = Instance("sparse", scale(2_500_000, 25_000), {"storage": "sparse"})
    ours, peer = (cell("text", lines, work) for work in (probes.load_text, probes.numpy_loadtxt))
    work = "time of `load` on a text file, against `numpy.loadtxt`"
    yield Target(work, [Times([ours], peer)], most=3)
    tenth, whole = (Instance("mixed-hypergraph", n) for n in scale((10_000, 100_000), (50, 500)))
    ranking = cell("reading", whole, tasks.centrality)
    for kind, reader in (
        ("an edge list", probes.load_edge_list),
        ("a table", probes.load_edge_table),
    ):
        small, large = (
            cell("reading", instance, reader, Extra.MEMORY) for instance in (tenth, whole)
        )
        work = f"reading {kind} of 1e6 edges"
        yield Target(f"{work}: time against ranking it", [Times([large], ranking)], most=1)
        yield Target(f"{work}: time against 1e5 edges", [Times([large], small)], most=15)
        memory = [Count(large, "extra_bytes", per=small)]
        yield Target(f"{work}: memory against 1e5 edges", memory, most=15)
