"""Hold an experiment as its author describes it, in a file or in the arguments of `compare`."""

import functools
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import mtensor
from mtensor.errors import InputError
from mtensor.suite.experiment import (
    equations,
    expansion,
    limits,
    naming,
    outputs,
    paths,
    plugins,
    schema,
    solvers,
)
from mtensor.suite.experiment.bundle import OF_OBJECTS, Bundle, without_large_files
from mtensor.suite.experiment.cells import (
    Experiment,
    Extra,
    Instance,
    StoppingRule,
    Variant,
)
from mtensor.suite.experiment.choices import Choices
from mtensor.suite.experiment.heats import Heat, Sampling
from mtensor.suite.experiment.outputs import FigureSpec, TableSpec

T = TypeVar("T")
Content = dict[str, Any]

# A larger limit would not fit its column, and no solve will reach this one.
_MOST_ITERATIONS = 10**18
# The settings of an experiment, with the defaults that the signature of `compare` states.
DEFAULTS: Content = {
    key: value
    for key, value in (mtensor.compare.__kwdefaults__ or {}).items()
    if key not in ("plugins", "progress")
}


@dataclass(frozen=True)
class Description:
    """This is a checked experiment. `content` has every key, with paths from where we work."""

    name: str
    content: Content
    experiment: Experiment
    # The result folder that it was read from, if any.
    saved_in: Path | None = None

    @property
    def baseline(self) -> str:
        """This is the title of the variant that the others are set against."""
        return self.content.get("baseline") or naming.title(self.experiment.variants[0])

    def heat(self, instance: Instance) -> Heat:
        content = self.content
        titles = list(map(naming.title, self.experiment.variants))
        sampling = Sampling(
            int(content["repeats"]), content["precision"], content["sampling_time_limit"]
        )
        cells = replace(self.experiment, instances=[instance]).cells()
        return Heat(tuple(cells), sampling, titles.index(self.baseline), files=self.listed_files)

    @functools.cached_property
    def first_seeds(self) -> dict[str, str]:
        """This gives each label the title of its first instance, on which methods are tuned."""
        return {seeds[0].label: seeds[0].title for seeds in self.experiment.by_label()}

    @property
    def listed_files(self) -> tuple[str, ...]:
        return tuple(self.content.get("files", ()))

    @property
    def tuning_seconds(self) -> float:
        return self.content["tuning_time_limit"]

    def tables(self) -> dict[str, TableSpec]:
        """Return the tables that the user has asked for, by the names of their files."""
        entries = self.content.get("tables", [])
        return outputs.named([outputs.parsed(TableSpec, entry) for entry in entries], "table")

    def figures(self) -> dict[str, FigureSpec]:
        entries = self.content.get("figures", [])
        return outputs.named([outputs.parsed(FigureSpec, entry) for entry in entries], "figure")

    def inputs(self) -> list[Path]:
        return list(map(Path, paths.named(self.content)))

    def read_inputs(self) -> None:
        """Read the files before the run, so that what is saved is what ran, despite any edit."""
        _ = self.bundle

    @functools.cached_property
    def bundle(self) -> Bundle:
        if self.saved_in is not None:
            return Bundle.in_folder(self.saved_in, self.content)
        return Bundle(self.content)


def read(path: Path, more_plugins: Iterable[str] = (), **settings: Any) -> Description:
    """Return the experiment of a file. `settings` replace the file's."""
    with naming_place(str(path)):
        return describe(path.stem, read_content(path, more_plugins) | settings)


def read_content(path: Path, more_plugins: Iterable[str] = ()) -> Content:
    """Return a file's content. A path in it starts beside the file, or else where we work."""

    def located(name: str, role: str) -> str:
        beside = path.parent / Path(name).expanduser()
        return name if Path(name).exists() and not beside.exists() else str(beside)

    content = schema.read(path)
    schema.check(content)
    content = paths.changed(content, located)
    listed = [*content["plugins"], *more_plugins]
    content["plugins"] = list({Path(name).resolve(): name for name in listed}.values())
    return content


def as_saved(path: Path, name: str) -> Description:
    """Read a finished run's file, as `as_yaml` wrote it. It has no cells, and runs no code."""
    with naming_place(str(path)):
        content = schema.read(path)
        # A function that was handed over as an object stands there by its bare name.
        if OF_OBJECTS in path.read_text("utf-8"):
            for entry in content["methods"]:
                if isinstance(entry, dict) and ":" not in entry.get("function", ":"):
                    entry["method"] = entry.pop("function")
        schema.check(content)
    content = paths.changed(
        content, lambda file, _: str(path.parent.resolve() / Path(file).expanduser())
    )
    return Description(name, content, Experiment([], []), saved_in=path.parent.resolve())


def describe(name: str, content: Content, must_run_here: bool = True) -> Description:
    """Return the experiment of content that has the schema's form.

    It raises on the first entry that could not run. Unless `must_run_here`, a solver may need
    what this machine lacks.
    """
    content = without_large_files(content)
    content = {"plugins": []} | content | {k: v for k, v in DEFAULTS.items() if k not in content}
    limits.check(content)
    known = plugins.required(content["plugins"])
    variants = _variants(content, known, must_run_here)
    instances = _expanded(
        content, "problems", lambda e: expansion.instances(e, known), lambda i: i.title
    )
    kinds = list(map(solvers.kind_of, variants))
    # Times from elsewhere enter no ratio.
    timed = [kind.variant for kind in kinds if kind.is_timed_here] or variants
    methods = {naming.title(variant): variant.name for variant in timed}
    content["baseline"] = naming.baseline(content["baseline"] or next(iter(methods)), methods)
    for instance in {instance.equation: instance for instance in instances}.values():
        for variant in variants:
            equations.check_service(variant, instance)
    for file in content.get("files", ()):
        if not Path(file).exists():
            raise InputError(f"files: {file} was not found")
    extras = [Extra.HISTORY]
    if content["radius"]:
        extras.append(Extra.RADIUS)
    if any(kind.is_matlab_code for kind in kinds):
        extras.append(Extra.READS)
    experiment = Experiment(instances, variants, _rule(content), {"part": name}, tuple(extras))
    for kind in kinds:
        kind.check_in(experiment)
    described = Description(name, content, experiment)
    if content.keys() & {"tables", "figures"}:
        _check_outputs(described)
    return described


def _rule(content: Content) -> StoppingRule:
    return StoppingRule(
        criterion=content["criterion"],
        tol=float(content["tol"]),
        floor=content["floor"],
        max_iter=min(int(content["max_iter"]), _MOST_ITERATIONS),
        time_limit=content["time_limit"],
    )


def _variants(content: Content, known: plugins.Plugins, must_run_here: bool) -> list[Variant]:
    """Return the variants, and take from `content` each entry for which another stands."""
    names = expansion.names_of_methods(known)
    replaced = []

    def expand(entry: Any) -> Iterator[Variant]:
        kind = solvers.kind_of_entry(entry)
        if must_run_here and kind and kind.is_replaced(entry, content["methods"]):
            replaced.append(entry)
            return
        for variant in expansion.variants(entry, known, names):
            if must_run_here and (obstacle := solvers.kind_of(variant).obstacle()):
                raise InputError(obstacle)
            yield variant

    variants = _expanded(content, "methods", expand, naming.title)
    _refuse_equal_latex_labels(variants)
    if replaced:
        entries = content["methods"]
        content["methods"] = [e for e in entries if schema.written_out(e) not in replaced]
    return variants


def _refuse_equal_latex_labels(variants: list[Variant]) -> None:
    labelled: dict[str, Variant] = {}
    for variant in variants:
        first = labelled.setdefault(variant.latex_label, variant)
        if variant.latex_label and first is not variant:
            raise InputError(
                f"methods: {naming.title(first)!r} and {naming.title(variant)!r} have the same "
                "latex_label; give each an entry and a label of its own"
            )


def _check_outputs(described: Description) -> None:
    content = described.content
    experiment = described.experiment
    choices = Choices.of_plan(experiment)
    for section, kind in (("tables", TableSpec), ("figures", FigureSpec)):
        for index, entry in enumerate(content.get(section, [])):
            with naming_place(schema.entry_name(section, index, entry)):
                outputs.parsed(kind, entry).check(choices)  # type: ignore[type-var]
    # Their names must differ.
    described.tables()
    described.figures()


def _expanded(
    content: Content, section: str, expand: Callable[[Any], Iterator[T]], title: Callable[[T], str]
) -> list[T]:
    by_title: dict[str, T] = {}
    for index, entry in enumerate(content[section]):
        with naming_place(schema.entry_name(section, index, entry)):
            for item in expand(schema.written_out(entry)):
                if title(item) in by_title:
                    key = "label" if section == "methods" else "name"
                    raise InputError(
                        f"{title(item)!r} is listed twice; if the two differ, give each its {key}"
                    )
                by_title[title(item)] = item
    return list(by_title.values())


@contextmanager
def naming_place(place: str) -> Iterator[None]:
    """Put the place in front of the message of an `InputError`, whose kind stays."""
    try:
        yield
    except InputError as error:
        error.args = (f"{place}: {error}",)
        raise
