"""An experiment as its author describes it: in a file, or in the arguments of `compare`."""

import json
import math
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import mtensor
from mtensor.errors import InputError
from mtensor.suite.experiment import (
    expansion,
    limits,
    naming,
    outputs,
    plugins,
    ranges,
    schema,
    setups,
)
from mtensor.suite.experiment.cells import (
    Experiment,
    Extra,
    Instance,
    StoppingRule,
)
from mtensor.suite.experiment.choices import Choices
from mtensor.suite.experiment.heats import Heat, Sampling
from mtensor.suite.experiment.outputs import FigureSpec, TableSpec

T = TypeVar("T")
Content = dict[str, Any]

# The settings of an experiment, with the defaults that the signature of `compare` states.
DEFAULTS: Content = {
    key: value
    for key, value in (mtensor.compare.__kwdefaults__ or {}).items()
    if key not in ("plugins", "progress")
}
_PATH_KEYS = ("file", "rhs", "x0")


@dataclass(frozen=True)
class Description:
    """`content` has every key, and its paths start at the working folder."""

    name: str
    content: Content
    experiment: Experiment

    @property
    def baseline(self) -> str:
        """The title of the variant that the others are set against."""
        return self.content.get("baseline") or naming.title(self.experiment.variants[0])

    def heat(self, instance: Instance) -> Heat:
        content, titles = self.content, list(map(naming.title, self.experiment.variants))
        sampling = Sampling(
            int(content["repeats"]), content["precision"], content["sampling_time_limit"]
        )
        cells = replace(self.experiment, instances=[instance]).cells()
        return Heat(tuple(cells), sampling, titles.index(self.baseline))

    @property
    def tuning_seconds(self) -> float:
        return self.content["tuning_time_limit"]

    def tables(self) -> dict[str, TableSpec]:
        """Those that the user has asked for, by the names of their files."""
        entries = self.content.get("tables", [])
        return outputs.named([outputs.parsed(TableSpec, entry) for entry in entries], "table")

    def figures(self) -> dict[str, FigureSpec]:
        entries = self.content.get("figures", [])
        return outputs.named([outputs.parsed(FigureSpec, entry) for entry in entries], "figure")

    def inputs(self) -> list[Path]:
        files = [entry for entry in self.content["problems"] if _is_file(entry)]
        named = [entry[key] for entry in files for key in _PATH_KEYS if key in entry]
        listed = [path for item in named for path in (item if type(item) is list else [item])]
        return [Path(path) for path in listed if isinstance(path, str)]

    def as_yaml(self, folder: Path) -> str:
        """A file for `folder` that runs the experiment again. JSON's forms are YAML's too."""
        content = _with_paths(self.content, lambda path: _relative(path, folder))
        lines = ["# The experiment as it was run, with every default filled in."]
        if schema.as_data(content) != content:
            lines.append("# Python objects stand here by their names, and need a plug-in to run.")
        for key, value in schema.as_data(content).items():
            if isinstance(value, list) and value:
                lines += [f"{key}:", *(f"  - {_flow(item)}" for item in value)]
            else:
                lines.append(f"{key}: {_flow(value)}")
        return "\n".join(lines) + "\n"


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(k)}: {_flow(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, float) and math.isinf(value):
        return ".inf" if value > 0 else "-.inf"
    return json.dumps(value, ensure_ascii=False)


def _relative(path: str, folder: Path) -> str:
    try:
        return Path(os.path.relpath(Path(path).resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return str(Path(path).resolve())


def read(path: Path, more_plugins: Iterable[str] = (), **settings: Any) -> Description:
    """`settings` replace the file's. A path in it starts beside it, or else where we work."""

    def located(name: str) -> str:
        beside = path.parent / Path(name).expanduser()
        return name if Path(name).exists() and not beside.exists() else str(beside)

    with naming_place(str(path)):
        content = schema.read(path)
        schema.check(content)
        content = _with_paths(content, located) | settings
        listed = [*content["plugins"], *more_plugins]
        content["plugins"] = list({Path(name).resolve(): name for name in listed}.values())
        return describe(path.stem, content)


def as_saved(path: Path, name: str) -> Description:
    """Of a finished run, from what `as_yaml` wrote. It has no cells, and so runs no code."""
    with naming_place(str(path)):
        schema.check(content := schema.read(path))
    return Description(
        name, _with_paths(content, lambda own: str(path.parent / own)), Experiment([], [])
    )


def _is_file(entry: Any) -> bool:
    return isinstance(entry, dict) and "file" in entry


def _with_paths(content: Content, change: Callable[[str], str]) -> Content:
    def changed(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(changed, value))
        if not isinstance(value, str) or ranges.is_range(value):
            return value
        # A file that is called ones or random keeps that meaning, which is the older one.
        is_keyword = value in setups.RIGHT_SIDES and not Path(change(value)).is_file()
        return value if is_keyword and not Path(value).is_file() else change(value)

    problems = [
        entry | {key: changed(entry[key]) for key in _PATH_KEYS if key in entry}
        if _is_file(entry)
        else entry
        for entry in content["problems"]
    ]
    return content | {"plugins": changed(content.get("plugins", [])), "problems": problems}


def describe(name: str, content: Content) -> Description:
    """From content of the schema's form. Raises on the first entry that could not run."""
    content = {"plugins": []} | content | {k: v for k, v in DEFAULTS.items() if k not in content}
    limits.check(content)
    known = plugins.required(content["plugins"])
    variants = _expanded(content, "methods", lambda e: expansion.variants(e, known), naming.title)
    instances = _expanded(
        content, "problems", lambda e: _checked_instances(e, known), lambda i: i.title
    )
    methods = {naming.title(variant): variant.name for variant in variants}
    content["baseline"] = naming.baseline(content["baseline"] or next(iter(methods)), methods)
    max_iter, seconds = int(content["max_iter"]), content["time_limit"]
    rule = StoppingRule(
        content["criterion"], float(content["tol"]), content["floor"], max_iter, seconds
    )
    extras = (Extra.HISTORY, Extra.RADIUS) if content["radius"] else (Extra.HISTORY,)
    experiment = Experiment(instances, variants, rule, {"part": name}, extras)
    described = Description(name, content, experiment)
    if content.keys() & {"tables", "figures"}:
        _check_outputs(described)
    return described


def _check_outputs(described: Description) -> None:
    content, experiment = described.content, described.experiment
    choices = Choices.of_plan(experiment)
    for section, kind in (("tables", TableSpec), ("figures", FigureSpec)):
        for index, entry in enumerate(content.get(section, [])):
            with naming_place(schema.entry_name(section, index, entry)):
                outputs.parsed(kind, entry).check(choices)  # type: ignore[type-var]
    # Their names must differ.
    described.tables()
    described.figures()


def _checked_instances(entry: Any, known: plugins.Plugins) -> Iterator[Instance]:
    checked = set()
    for instance in expansion.instances(entry, known):
        if not instance.source and instance.label not in checked:
            checked.add(instance.label)
            expansion.check_options(instance)
        yield instance


def _expanded(
    content: Content, section: str, expand: Callable[[Any], Iterator[T]], title: Callable[[T], str]
) -> list[T]:
    found: dict[str, T] = {}
    for index, entry in enumerate(content[section]):
        with naming_place(schema.entry_name(section, index, entry)):
            for item in expand(schema.written_out(entry)):
                if title(item) in found:
                    key = "label" if section == "methods" else "name"
                    raise InputError(
                        f"{title(item)!r} is listed twice; if the two differ, give each its {key}"
                    )
                found[title(item)] = item
    return list(found.values())


@contextmanager
def naming_place(place: str) -> Iterator[None]:
    """Put the place in front of the message of an `InputError`, whose kind stays."""
    try:
        yield
    except InputError as error:
        error.args = (f"{place}: {error}",)
        raise
