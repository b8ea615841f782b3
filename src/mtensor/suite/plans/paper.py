"""The cells of the paper's Tables 2 and 4, `auto` beside them, and the parameter search."""

from collections.abc import Iterator
from dataclasses import replace

from mtensor.core.protocol import parameters
from mtensor.methods import PAPER_METHODS
from mtensor.suite import published
from mtensor.suite.cases import LARGE_BYTES, Cell, Instance, SearchTask, Slice, slug
from mtensor.suite.config import Config
from mtensor.suite.plugins import Extras, find_method

AUTO_TABLE = 6
# Storage that makes the search cheap. Timings use dense storage, as the paper does.
_SEARCH_STORAGE = {"random": "dense", "sparse": "sparse", "sine": "hankel"}


def groups(config: Config, extras: Extras, builtin: tuple[str, ...]) -> dict[str, list[str]]:
    """Methods by job. Each plug-in has its own, so that adding one recomputes nothing else."""
    chosen = [name for name in builtin if name in (config["methods"] or builtin)]
    own = {f"plugin-{slug(name)}": [name] for name in extras.methods}
    return ({"builtin": chosen} if chosen else {}) | own


def slices(config: Config, extras: Extras) -> Iterator[Slice]:
    for example in (*config["examples"], *extras.problems):
        at_depths = _instance(config, extras, example, config["depth_size"])
        sized = [_instance(config, extras, example, n) for n in sorted(config["sizes"])]
        ours = not at_depths.source
        for group, methods in groups(config, extras, (*PAPER_METHODS, "auto")).items():
            cells = [_cell(config, extras, i, m) for i in _distinct(sized) for m in methods]
            cells += [c for m in methods for c in _depth_cells(config, extras, at_depths, m)]
            jobs: dict[int | str, list[Cell]] = {}
            for cell in cells:
                small = ours and cell.instance.dense_bytes < LARGE_BYTES
                jobs.setdefault("small" if small else cell.instance.n, []).append(cell)
            for size, own in jobs.items():
                yield Slice(
                    f"paper/{slug(example)}/{size}/{group}",
                    tuple(own),
                    config["repeats"],
                    stored=ours and size != "small" and bool(config["scratch"]),
                    strict=ours and group == "builtin",
                )


def _distinct(instances: list[Instance]) -> list[Instance]:
    return list({instance.n: instance for instance in instances}.values())


def searches(config: Config, extras: Extras) -> Iterator[SearchTask]:
    for example in (*config["examples"], *extras.problems):
        instance = _instance(config, extras, example, config["search_size"])
        if not instance.source:
            storage = {"storage": _SEARCH_STORAGE[example]}
            instance = replace(instance, options=instance.options | storage)
        for group, methods in groups(config, extras, PAPER_METHODS).items():
            cells = [
                replace(_cell(config, extras, instance, m), params={}, tuned=False) for m in methods
            ]
            task = Slice(search_name(example, group), tuple(cells), 1)
            yield SearchTask(task, config["search_stride"], config["search_seconds"])


def search_name(example: str, group: str) -> str:
    return f"{slug(example)}/{group}"


def _instance(config: Config, extras: Extras, example: str, n: int) -> Instance:
    if example in extras.problems:
        return extras.instance(example, n)
    return Instance(example, n, {"seed": config["seed"]} if example == "random" else {})


def _depth_cells(config: Config, extras: Extras, instance: Instance, method: str) -> list[Cell]:
    if "depth" in parameters(find_method(method, extras.methods.get(method, {}))):
        return [_cell(config, extras, instance, method, depth) for depth in published.DEPTHS]
    if method in extras.methods:
        return [replace(_cell(config, extras, instance, method), tags={"table": 2})]
    return []


def _cell(
    config: Config, extras: Extras, instance: Instance, method: str, depth: int | None = None
) -> Cell:
    source = extras.methods.get(method, {})
    foreign = bool(source or instance.source)
    cell = Cell(
        instance,
        method,
        tags={"table": 4 if depth is None else 2},
        criterion=published.CRITERION,
        tol=published.TOLERANCE,
        floor=bool(instance.source),
        # A user's code may never return; allow it some hundreds of passes.
        time_limit=config["time_limit"] + 20 * (instance.n / 500) ** 3 if foreign else None,
        source=source,
    )
    if "file" in instance.source:
        cell = replace(cell, time_limit=10 * config["time_limit"])
    if method == "auto":
        return replace(cell, tags={"table": AUTO_TABLE}, check=True, use_start=False)
    values = published.parameters(instance.name, method, depth)
    if values is not None and config["parameters"] == "published":
        return replace(cell, params=values)
    return replace(cell, params={} if depth is None else {"depth": depth}, tuned=True)
