"""Plan the experiments of the study. Its main grid is the file workflow/experiments/study.yaml."""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from mtensor.errors import InputError
from mtensor.suite.campaigns import Config, chosen_methods
from mtensor.suite.experiment import description, equations
from mtensor.suite.experiment.cells import (
    Cell,
    Experiment,
    Extra,
    Instance,
    StoppingRule,
    Variant,
    slug,
)
from mtensor.suite.experiment.heats import Heat, Sampling, heat_of
from mtensor.suite.experiment.plugins import Plugins
from mtensor.suite.experiment.slices import Slice
from mtensor.suite.experiment.solvers import RootFinder, kind_of

_SMALL = (
    Instance("random", 20),
    Instance("tan", 10),
    Instance("poisson", 12),
    Instance("hypergraph", 30),
)
_PRECISION = (
    Instance("random", 100),
    Instance("tan", 10),
    Instance("poisson", 50),
    Instance("hypergraph", 200),
)
_TOLERANCES = (1e-4, 1e-6, 1e-8, 1e-10, 1e-12)
_GAPS = tuple(float(f"1e-{k}") for k in range(1, 9))
_SCALING = {
    "dense": ("random", (25, 50, 100, 200, 400)),
    "packed": ("random", (25, 50, 100, 200, 400)),
    "sparse": ("sparse", (100, 1000, 10_000, 100_000, 1_000_000)),
    "hankel": ("sine", (100, 1000, 10_000, 100_000, 1_000_000)),
}
_SCALING_METHODS = ("auto", "jacobi-raa", "newton", "scipy-anderson")
# The n of a plug-in's problem.
_PLUGIN_SIZE = 100
_SMALL_PLUGIN_SIZE = 20
_APPLICATIONS = {
    "diffusion": ((33, 129, 1025, 8193, 131_073), "bellman"),
    "obstacle": ((100, 1024, 10_000, 99_856), "complementarity"),
}
APPLICATIONS_TOL = 1e-8
_LARGE_OBSTACLE = 50_000
# A larger obstacle problem gets so many times the time limit, whatever the method.
_LIMITS_FOR_IT = 4
# The study's findings are factors, so its ratios need no great precision, nor much time.
_RATIO_PRECISION = 0.05
_ROUNDS_SECONDS = 2
_SMALL_ROUNDS_SECONDS = 0.1


def main_grid(path: Path) -> Experiment:
    grid = description.read(path).experiment
    is_plain = all(
        v == Variant(v.method) or isinstance(kind_of(v), RootFinder) for v in grid.variants
    )
    if not is_plain or any(i.is_users or "seed" in i.options for i in grid.instances):
        raise InputError(
            f"{path}: the study takes gallery problems without seeds, and built-in methods with "
            "their defaults; for more, run a copy with the target `experiment`"
        )
    return grid


def slices(config: Config, plugins: Plugins, grid: Experiment) -> Iterator[Slice]:
    is_small = config["study"] == "small"
    limit = config["time_limit"]
    seconds = _SMALL_ROUNDS_SECONDS if is_small else _ROUNDS_SECONDS
    sampling = Sampling(config["repeats"], _RATIO_PRECISION, seconds)
    names = [*chosen_methods(config, [v.method for v in grid.variants]), *plugins.methods]
    variants = [Variant(name, source=plugins.methods.get(name, {})) for name in names]
    study = _Study(variants, replace(grid.rule, time_limit=limit), is_small)
    # The cells of one instance under one rule are timed together.
    jobs: dict[str, dict[tuple[str, StoppingRule], list[Cell]]] = {}
    for job, experiment in study.parts(grid, plugins):
        seeded = [_with_seed(instance, config["seed"]) for instance in experiment.instances]
        for cell in replace(experiment, instances=seeded).cells():
            jobs.setdefault(job, {}).setdefault((cell.instance.title, cell.rule), []).append(cell)
    for job, groups in jobs.items():
        heats = (heat_of(cells, sampling, "auto") for cells in groups.values())
        yield Slice(f"study/{job}/all", tuple(heats))
    applications = []
    for name, (sizes, equation) in _APPLICATIONS.items():
        methods = (equation, equations.CLASSICAL[equation], equations.SCIPY)
        chosen = sizes[:1] if is_small else sizes
        for n in chosen:
            cells = limited(Instance(name, n), methods, "applications", limit)
            applications.append(Heat(tuple(cells), sampling))
    yield Slice("study/applications/all", tuple(applications), cell_seconds=1 if is_small else 5)


def limited(instance: Instance, methods: Iterable[str], part: str, seconds: float) -> list[Cell]:
    """Return cells on an application, with a time limit that their rows record."""
    if instance.name == "obstacle" and instance.n > _LARGE_OBSTACLE:
        seconds *= _LIMITS_FOR_IT
    variants = [Variant(method, {"time_limit": seconds}) for method in methods]
    # Only the time limit ends a slow rival.
    rule = StoppingRule(tol=APPLICATIONS_TOL, max_iter=sys.maxsize, time_limit=seconds)
    instance = replace(instance, equation=_APPLICATIONS[instance.name][1])
    return Experiment([instance], variants, rule, {"part": part}).cells()


def _with_seed(instance: Instance, seed: int) -> Instance:
    if instance.is_users:
        return instance
    return replace(instance, options=instance.options | {"seed": seed})


class _Study:
    def __init__(self, variants: list[Variant], rule: StoppingRule, is_small: bool) -> None:
        self._variants = variants
        self._rule = rule
        self._is_small = is_small

    def parts(self, grid: Experiment, plugins: Plugins) -> Iterator[tuple[str, Experiment]]:
        """Yield each experiment, with the name of the job that runs it."""
        small = self._is_small
        exact = replace(self._rule, floor=False)
        main = _SMALL if small else grid.instances
        for instance in main:
            for experiment in self._main(instance):
                yield "main" if small else instance.name, experiment
        for name in plugins.problems:
            instance = plugins.instance(name, _SMALL_PLUGIN_SIZE if small else _PLUGIN_SIZE)
            for experiment in (*self._main(instance), *self._precision(instance)):
                yield f"own-{slug(name)}", experiment
        precise = _SMALL[:1] if small else _PRECISION
        for instance in precise:
            for experiment in self._precision(instance):
                yield "precision", experiment
        gaps = _GAPS[:2] if small else _GAPS
        near_singular = [Instance("near-singular", 30, {"gap": gap}) for gap in gaps]
        yield "gap", Experiment(near_singular, self._variants, self._rule, {"part": "gap"})
        few = [v for v in self._variants if v.method in _SCALING_METHODS or v.is_users]
        for storage, (name, sizes) in _SCALING.items():
            chosen = sizes[:2] if small else sizes
            sized = [Instance(name, n, {"storage": storage}) for n in chosen]
            job = "scaling" if small else f"scaling-{storage}"
            yield job, Experiment(sized, few, exact, {"part": "scaling"})

    def _main(self, instance: Instance) -> Iterator[Experiment]:
        """Yield every method, and once more without its safeguard if it has one."""
        yield Experiment([instance], self._variants, self._rule, {"part": "main"})
        unguarded = [
            replace(variant, params={"safeguard": False})
            for variant in self._variants
            if "safeguard" in kind_of(variant).defaults
        ]
        yield Experiment([instance], unguarded, self._rule, {"part": "unguarded"})

    def _precision(self, instance: Instance) -> Iterator[Experiment]:
        tolerances = _TOLERANCES[::4] if self._is_small else _TOLERANCES
        for tol in tolerances:
            rule = replace(self._rule, tol=tol, floor=False)
            yield Experiment(
                [instance], self._variants, rule, {"part": "precision"}, (Extra.ERROR,)
            )
