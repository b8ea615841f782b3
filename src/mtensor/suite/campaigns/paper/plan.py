"""Plan the experiments of the paper: its Tables 2 and 4, `auto`, and the parameter search."""

from collections.abc import Iterator
from dataclasses import replace

from mtensor.methods import PAPER_METHODS
from mtensor.suite.campaigns import Config, chosen_methods
from mtensor.suite.campaigns.paper import published
from mtensor.suite.contest import costs
from mtensor.suite.contest.tuning import ParameterSearch
from mtensor.suite.experiment import problem_kinds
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
from mtensor.suite.experiment.solvers import kind_of

# Storage that makes the search cheap. Timings use dense storage, as the paper does.
_SEARCH_STORAGE = {"random": "dense", "sparse": "sparse", "sine": "hankel"}
# A user's code may never return. Beyond the config's time limit it gets so many seconds for each
# gigabyte of its tensor, which is some hundreds of passes.
_SECONDS_A_GIGABYTE = 20
# On a tensor from a file it gets so many times the limit.
_LIMITS_FOR_A_FILE = 10
# Some of its methods differ by a few per cent. No interval is narrower than 2 %, and more rounds
# gain little beyond this.
_PRECISION = 0.025
# The seconds for further rounds on one instance are the lesser of two lines in its gigabytes. The
# first keeps small sizes quick. The second is flat, since a second buys most at the middle sizes.
_ROUNDS_SECONDS = ((4, 60), (28, 2))


def examples(config: Config, plugins: Plugins) -> list[str]:
    return list(dict.fromkeys([*config["examples"], *plugins.problems]))


def slices(config: Config, plugins: Plugins) -> Iterator[Slice]:
    paper = _Paper(config, plugins)
    for example in examples(config, plugins):
        jobs: dict[int | str, list[Heat]] = {}
        for heat in paper.heats(example):
            (instance,) = heat.instances
            is_small = _is_published(instance) and not _is_large(instance)
            jobs.setdefault("small" if is_small else instance.n, []).append(heat)
        for size, heats in jobs.items():
            is_published = _is_published(heats[0].instances[0])
            tuned = [cell.variant for heat in heats for cell in heat.cells if cell.variant.tuned]
            yield Slice(
                f"paper/{slug(example)}/{size}/all",
                tuple(heats),
                stored=is_published and size != "small" and bool(config["scratch"]),
                strict=is_published,
                searches=tuple(dict.fromkeys(_search_name(example, variant) for variant in tuned)),
            )


def searches(config: Config, plugins: Plugins) -> Iterator[ParameterSearch]:
    paper = _Paper(config, plugins)
    for example in examples(config, plugins):
        instance = paper.instance(example, config["search_size"])
        if _is_published(instance):
            storage = {"storage": _SEARCH_STORAGE[example]}
            instance = replace(instance, options=instance.options | storage)
        groups: dict[str, list[Variant]] = {}
        for name in (*chosen_methods(config, PAPER_METHODS), *plugins.methods):
            variant = Variant(name, source=plugins.methods.get(name, {}))
            groups.setdefault(_search_name(example, variant), []).append(variant)
        for name, variants in groups.items():
            yield ParameterSearch(
                name,
                tuple(Experiment([instance], variants, _rule(instance)).cells()),
                config["search_seconds"],
                config["search_stride"],
                by_depth=True,
                strict=_is_published(instance) and not variants[0].is_users,
            )


def _search_name(example: str, variant: Variant) -> str:
    """Each plug-in's method has a job of its own, so that adding one repeats no other's."""
    group = f"plugin-{slug(variant.method)}" if variant.is_users else "builtin"
    return f"{slug(example)}/{group}"


def _is_published(instance: Instance) -> bool:
    return instance.name in published.EXAMPLES and not instance.is_users


def _is_large(instance: Instance) -> bool:
    return costs.dense_bytes(instance) >= costs.LARGE_BYTES


def _rule(instance: Instance) -> StoppingRule:
    return StoppingRule(published.CRITERION, published.TOLERANCE, floor=not _is_published(instance))


class _Paper:
    def __init__(self, config: Config, plugins: Plugins) -> None:
        self._config = config
        self._plugins = plugins

    def instance(self, example: str, n: int) -> Instance:
        if example in self._plugins.problems:
            return self._plugins.instance(example, n)
        has_seed = example not in ("sparse", "sine")
        return Instance(example, n, {"seed": self._config["seed"]} if has_seed else {})

    def heats(self, example: str) -> Iterator[Heat]:
        """Yield the heats of Table 4 with Table 6 at each size, and then that of Table 2."""
        config = self._config
        compared = [*chosen_methods(config, PAPER_METHODS), *self._plugins.methods]
        sized = [self.instance(example, n) for n in sorted(config["sizes"])]
        for instance in {instance.n: instance for instance in sized}.values():
            cells = [self._cell(4, instance, self._variant(example, name)) for name in compared]
            if chosen_methods(config, ["auto"]):
                cells.append(self._cell(6, instance, Variant("auto", check=True, use_start=False)))
            if cells:
                yield heat_of(cells, self._sampling(instance), published.BASELINE)
        instance = self.instance(example, config["depth_size"])
        if variants := [v for method in compared for v in self._at_depths(example, method)]:
            cells = [self._cell(2, instance, variant) for variant in variants]
            yield heat_of(cells, self._sampling(instance), published.BASELINE)

    def _sampling(self, instance: Instance) -> Sampling:
        gigabytes = costs.dense_bytes(instance) / 1e9
        seconds = self._config.get("sampling_time_limit")  # a kept config may lack the key
        if seconds is None:
            seconds = round(min(least + slope * gigabytes for least, slope in _ROUNDS_SECONDS))
        return Sampling(self._config["repeats"], _PRECISION, seconds)

    def _cell(self, table: int, instance: Instance, variant: Variant) -> Cell:
        rule = _rule(instance)
        limit = self._config["time_limit"]
        if isinstance(problem_kinds.kind_of(instance), problem_kinds.TensorFile):
            rule = replace(rule, time_limit=_LIMITS_FOR_A_FILE * limit)
        elif variant.is_users or not _is_published(instance):
            # Whole gigabytes, as a measured footprint varies a little and this is in the key.
            gigabytes = round(costs.footprint(instance).tensor / 1e9)
            rule = replace(rule, time_limit=limit + _SECONDS_A_GIGABYTE * gigabytes)
        extras = (Extra.HISTORY, Extra.READS) if instance.storage == "dense" else (Extra.HISTORY,)
        return Cell(instance, variant, rule, {"table": table}, extras)

    def _at_depths(self, example: str, method: str) -> list[Variant]:
        variant = self._variant(example, method)
        if "depth" in kind_of(variant).defaults:
            return [self._variant(example, method, depth) for depth in published.DEPTHS]
        return [variant] if variant.is_users else []

    def _variant(self, example: str, method: str, depth: int | None = None) -> Variant:
        values = published.parameters(example, method, depth)
        if values is not None and self._config["parameters"] == "published":
            return Variant(method, values)
        given = {} if depth is None else {"depth": depth}
        return Variant(method, given, self._plugins.methods.get(method, {}), tuned=True)
