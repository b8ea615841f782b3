"""The paper as experiments: its Tables 2 and 4, `auto` beside them, and the parameter search."""

from collections.abc import Iterator
from dataclasses import replace

from mtensor.methods import PAPER_METHODS
from mtensor.suite.experiment import costs
from mtensor.suite.experiment.cells import Cell, Experiment, Extra, Instance, Rule, Variant, slug
from mtensor.suite.experiment.definitions import Definition
from mtensor.suite.experiment.plugins import Plugins
from mtensor.suite.experiment.tuning import Search
from mtensor.suite.measure.slices import Slice
from mtensor.suite.paper import published
from mtensor.suite.workflow.config import Config, method_groups

# Storage that makes the search cheap. Timings use dense storage, as the paper does.
_SEARCH_STORAGE = {"random": "dense", "sparse": "sparse", "sine": "hankel"}
# A user's code may never return. Beyond the config's time limit it gets so many seconds for each
# gigabyte of its tensor, which is some hundreds of passes. A file gets ten times the limit.
_SECONDS_A_GIGABYTE, _LIMITS_FOR_A_FILE = 20, 10


def examples(config: Config, plugins: Plugins) -> list[str]:
    return list(dict.fromkeys([*config["examples"], *plugins.problems]))


def slices(config: Config, plugins: Plugins) -> Iterator[Slice]:
    paper = _Paper(config, plugins)
    for example in examples(config, plugins):
        for group, methods in method_groups(config, plugins, (*PAPER_METHODS, "auto")).items():
            jobs: dict[int | str, list[Cell]] = {}
            for experiment in paper.experiments(example, methods):
                (instance,) = experiment.instances
                is_small = _is_published(instance) and not _is_large(instance)
                jobs.setdefault("small" if is_small else instance.n, []).extend(experiment.cells())
            for size, cells in jobs.items():
                is_published = _is_published(cells[0].instance)
                is_tuned = any(cell.variant.tuned for cell in cells)
                yield Slice(
                    f"paper/{slug(example)}/{size}/{group}",
                    tuple(cells),
                    config["repeats"],
                    stored=is_published and size != "small" and bool(config["scratch"]),
                    strict=is_published and group == "builtin",
                    search=_search_name(example, group) if is_tuned else None,
                )


def searches(config: Config, plugins: Plugins) -> Iterator[Search]:
    paper = _Paper(config, plugins)
    for example in examples(config, plugins):
        instance = paper.instance(example, config["search_size"])
        if _is_published(instance):
            storage = {"storage": _SEARCH_STORAGE[example]}
            instance = replace(instance, options=instance.options | storage)
        for group, methods in method_groups(config, plugins, PAPER_METHODS).items():
            variants = [Variant(name, source=plugins.methods.get(name, {})) for name in methods]
            yield Search(
                _search_name(example, group),
                tuple(Experiment([instance], variants, _rule(instance)).cells()),
                config["search_seconds"],
                config["search_stride"],
                by_depth=True,
                strict=_is_published(instance) and group == "builtin",
            )


def _search_name(example: str, group: str) -> str:
    return f"{slug(example)}/{group}"


def _is_published(instance: Instance) -> bool:
    return instance.name in published.EXAMPLES and not instance.source


def _is_large(instance: Instance) -> bool:
    return costs.dense_bytes(instance) >= costs.LARGE_BYTES


def _rule(instance: Instance) -> Rule:
    return Rule(published.CRITERION, published.TOLERANCE, floor=not _is_published(instance))


class _Paper:
    def __init__(self, config: Config, plugins: Plugins) -> None:
        self._config, self._plugins = config, plugins

    def instance(self, example: str, n: int) -> Instance:
        if example in self._plugins.problems:
            return self._plugins.instance(example, n)
        has_seed = example not in ("sparse", "sine")
        return Instance(example, n, {"seed": self._config["seed"]} if has_seed else {})

    def experiments(self, example: str, methods: list[str]) -> Iterator[Experiment]:
        """Table 4 and Table 6 at each size, and then Table 2."""
        compared = [name for name in methods if name != "auto"]
        sized = [self.instance(example, n) for n in sorted(self._config["sizes"])]
        for instance in {instance.n: instance for instance in sized}.values():
            if compared:
                yield self._table(4, instance, [self._variant(example, m) for m in compared])
            if "auto" in methods:
                yield self._table(6, instance, [Variant("auto", check=True, use_start=False)])
        if variants := [v for method in compared for v in self._at_depths(example, method)]:
            yield self._table(2, self.instance(example, self._config["depth_size"]), variants)

    def _table(self, number: int, instance: Instance, variants: list[Variant]) -> Experiment:
        rule, limit = _rule(instance), self._config["time_limit"]
        if "file" in instance.source:
            rule = replace(rule, time_limit=_LIMITS_FOR_A_FILE * limit)
        elif variants[0].source or not _is_published(instance):
            # Whole gigabytes, as a measured footprint varies a little and this is in the key.
            gigabytes = round(costs.footprint(instance).tensor / 1e9)
            rule = replace(rule, time_limit=limit + _SECONDS_A_GIGABYTE * gigabytes)
        extras = (Extra.HISTORY, Extra.READS) if instance.storage == "dense" else (Extra.HISTORY,)
        return Experiment([instance], variants, rule, {"table": number}, extras)

    def _at_depths(self, example: str, method: str) -> list[Variant]:
        variant = self._variant(example, method)
        if "depth" in Definition(variant).defaults:
            return [self._variant(example, method, depth) for depth in published.DEPTHS]
        return [variant] if variant.source else []

    def _variant(self, example: str, method: str, depth: int | None = None) -> Variant:
        values = published.parameters(example, method, depth)
        if values is not None and self._config["parameters"] == "published":
            return Variant(method, values)
        given = {} if depth is None else {"depth": depth}
        return Variant(method, given, self._plugins.methods.get(method, {}), tuned=True)
