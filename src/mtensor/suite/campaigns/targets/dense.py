"""These targets for dense tensors cover the default solver, the kernels, and Dask."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from mtensor.methods import PAPER_METHODS
from mtensor.suite.campaigns.paper import published
from mtensor.suite.campaigns.targets import cluster, harness, probes, tasks
from mtensor.suite.campaigns.targets.cells import AUTO, Scale, cell
from mtensor.suite.campaigns.targets.records import Count, Target, Times
from mtensor.suite.contest.built_problem import read
from mtensor.suite.experiment.cells import Cell, Extra, Instance, StoppingRule, Variant
from mtensor.suite.experiment.scipy_settings import ROOT_FINDERS

# A smaller tensor lies in cache, where a read measures the waking of threads.
LARGE_DIM = 300
# With b = ones the start is nearly the solution, so the targets also take so many uniform draws.
_DRAWS = 3

# An order and a dimension.
Shape = tuple[int, int]


class Race(NamedTuple):
    """This is `auto` on one instance, against SciPy in x and in y and the paper's methods."""

    auto: Cell
    against: dict[str, Times]

    @property
    def n(self) -> int:
        return self.auto.instance.n


def races(scale: Scale) -> Iterator[Race]:
    for example in ("random", "sine"):
        for n in scale([30, 50, 100, 300, 500, 1000], [50]):
            instance = Instance(example, n)
            auto = cell("race", instance, AUTO, Extra.READS, Extra.MEMORY)
            kinds = {
                u: [Variant(name, {"unknown": u}) for name in ROOT_FINDERS] for u in ("x", "y")
            }
            if n < LARGE_DIM:
                kinds["paper"] = [
                    Variant(name, published.parameters(example, name) or {})
                    for name in PAPER_METHODS
                ]
            rivals = {
                k: [cell("race", instance, v) for v in variants] for k, variants in kinds.items()
            }
            yield Race(auto, {kind: Times(cells, auto) for kind, cells in rivals.items()})


def layouts(scale: Scale) -> Iterator[list[Times]]:
    """Yield the times of `apply`, `jacobian` and `solve` in reads, for each order and layout."""
    side = scale(500, 40)
    for part, instance in (
        ("apply", Instance("random", side)),
        ("layouts", Instance("random", side, {"layout": "fortran"})),
        ("layouts", Instance("random", scale(100, 12), {"order": 4})),
        ("layouts", Instance("random", scale(40, 8), {"order": 5})),
    ):
        works = probes.apply, probes.linearize, AUTO
        yield [Times([cell(part, instance, work)], cell(part, instance, read)) for work in works]


def against_rivals(scale: Scale) -> Iterator[Target]:
    large = [race for race in races(scale) if race.n >= LARGE_DIM]
    small = [race for race in races(scale) if race.n < LARGE_DIM]
    largest = [Times([race.auto]) for race in large if race.n == 1000]
    yield Target("`solve(A, b)`, dense, n = 1000", largest, "reads", most=3)
    speed = "speed against the best of {}".format
    yield Target(speed("SciPy in x, n = 300 to 1000"), [r.against["x"] for r in large], least=3)
    either = [race.against[kind] for race in small for kind in ("x", "paper")]
    yield Target(speed("SciPy in x and of the paper, n = 30 to 100"), either, least=1)
    singular = []
    for n, gap in scale([(n, gap) for n in (30, 100) for gap in (1e-2, 1e-4)], [(30, 1e-2)]):
        instance = Instance("near-singular", n, {"gap": gap})
        variants = [AUTO]
        variants += [Variant(name, {"unknown": "y"}) for name in ROOT_FINDERS]
        auto, *rivals = (
            replace(cell("singular", instance, v), rule=StoppingRule(tol=1e-9)) for v in variants
        )
        singular.append(Times(rivals, auto))
    yield Target(speed("SciPy in y, at gaps of 1e-2 and 1e-4 to singularity"), singular, least=1.2)
    matrices = [Count(r.auto, "extra_bytes", _matrix_bytes, per=large[0].auto) for r in large[1:]]
    work = "extra memory of a dense solve in n x n matrices, n = 300 to 1000, against n = 300"
    yield Target(work, matrices, most=2)


def _with_ones(shapes: Sequence[Shape], scale: Scale) -> list[Instance]:
    return [
        Instance(example, n, {"order": order})
        for example in ("random", "sine")
        for order, n in scale(shapes, shapes[:1])
    ]


def _with_uniform_b(shapes: Sequence[Shape], scale: Scale) -> list[Instance]:
    return [
        replace(instance, options=instance.options | {"rhs": "random", "seed": seed})
        for instance in _with_ones(shapes, scale)
        for seed in range(scale(_DRAWS, 1))
    ]


def of_small_systems(scale: Scale) -> Iterator[Target]:
    def speeds(instances: list[Instance]) -> list[Times]:
        return [
            Times(
                [cell("small", instance, tasks.scipy_in_y)],
                cell("small", instance, tasks.solve_array),
            )
            for instance in instances
        ]

    smallest = [(3, 10), (3, 30), (3, 50)]
    others = [(4, 10), (4, 31), (5, 6), (5, 15), (3, 100)]
    work = "small dense `solve`: speed against SciPy's df-sane and hybr in y, n = 10 to 50"
    yield Target(work, speeds(_with_ones(smallest, scale)), least=1.5)
    yield Target(f"{work}, b uniform", speeds(_with_uniform_b(smallest, scale)), least=1.5)
    work = "small dense `solve`: speed against SciPy in y, n = 100 and orders 4 and 5"
    yield Target(work, speeds(_with_ones(others, scale)), least=1.1)
    work = "small dense `solve`: speed against SciPy in y, n = 100, b uniform"
    yield Target(work, speeds(_with_uniform_b([(3, scale(100, 12))], scale)), least=1.1)


def of_both_right_sides(scale: Scale) -> Iterator[Target]:
    shapes = [(3, scale(LARGE_DIM, 20))]
    for side, instances in (("ones", _with_ones), ("uniform", _with_uniform_b)):
        cells = [cell("sides", item, AUTO) for item in instances(shapes, scale)]
        work = f"`solve(A, b)`, dense, n = 300, b {side}"
        yield Target(work, [Count(item, "passes") for item in cells], "passes", most=4)


def of_layouts(scale: Scale) -> Iterator[Target]:
    costs = []
    for order, n in scale([(3, 500), (4, 100), (5, 40)], [(3, 40)]):
        by_rows = Instance("random", n, {"order": order})
        by_columns = replace(by_rows, options={"order": order, "layout": "fortran"})
        ours, per = (
            cell("columns", instance, tasks.solve_array) for instance in (by_columns, by_rows)
        )
        costs.append(Times([ours], per))
    work = "`solve` on a column-major tensor against row-major, orders 3 to 5"
    yield Target(work, costs, most=1.15)


def kernels(scale: Scale) -> Iterator[Target]:
    dense = Instance("random", scale(500, 40))
    ours, peer = (cell("apply", dense, work) for work in (probes.apply, probes.pyttb_ttsv))
    yield Target("dense `apply` against pyttb's `ttsv`", [Times([peer], ours)], least=4)
    packed = cell("apply", replace(dense, options={"storage": "packed"}), probes.apply)
    yield Target("packed `apply` against dense", [Times([ours], packed)], least=1.7)
    graph = Instance("hypergraph", scale(100_000, 1000), {"density": 7})
    ours, peer = (cell("sparse-apply", graph, work) for work in (probes.apply, probes.pyttb_ttv))
    yield Target("sparse `apply` against pyttb's `ttv`", [Times([peer], ours)], least=10)


def on_dask(scale: Scale) -> Iterator[Target]:
    lazy = Instance("random", scale(700, 30), {"storage": "dask"})
    in_memory = cell("dask", Instance("random", lazy.n), AUTO)
    works = cluster.dask_solve, cluster.dask_pass, cluster.dask_matmul
    solve, one_pass, matmul = (cell("dask", lazy, work) for work in works)
    work = "`solve`, n = 700, persisted on two workers, against the same in memory"
    yield Target(work, [Times([solve], in_memory)], most=2)
    work = "`solve`, n = 700, on two workers: passes against those in memory"
    yield Target(work, [Count(solve, "passes", per=in_memory)], most=1)
    work = "a pass with the Jacobian: speed against Dask's `(A @ x) @ x`"
    yield Target(work, [Times([matmul], one_pass)], least=1)
    large = cell("lazy", replace(lazy, n=scale(1500, 40)), cluster.dask_lazy)
    work = "`solve`, n = 1500 (27 GB), made lazily: peak memory of all processes"
    yield Target(work, [Count(large, "peak_bytes", lambda n: 1e9)], "GB", most=3)
    share = [Count(large, "extra_bytes", _matrix_bytes)]
    work = "`solve`, n = 1500, made lazily: extra memory of the caller"
    yield Target(work, share, "n x n matrices", most=10)


def of_the_harness(scale: Scale) -> Iterator[Target]:
    comparison = cell("harness", Instance("random", scale(200, 10)), harness.comparison)
    work = "`compare` in one process, against its solves"
    yield Target(work, [Times([comparison])], most=1.3)


def _matrix_bytes(n: int) -> int:
    return 8 * n**2
