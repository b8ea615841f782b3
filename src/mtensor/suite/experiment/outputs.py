"""Describe the tables and figures that a user asks for."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from mtensor.errors import InputError
from mtensor.suite.experiment import own_latex, ranges
from mtensor.suite.experiment.choices import Choices
from mtensor.suite.experiment.schema import with_booleans
from mtensor.validation import choice, number

KINDS = (
    "residual_vs_time",
    "residual_vs_iterations",
    "ratios",
    "time_vs_n",
    "iterations_vs_n",
    "profile_time",
    "profile_passes",
    "profile_iterations",
    "work_precision",
    "sweep",
)
# It goes into \label as it is, and into a file's name.
_LABEL = re.compile(r"[A-Za-z][A-Za-z0-9:_-]{0,59}")
# Points, of a narrow column of text.
_LEAST_WIDTH = 220
# Of a long sheet that lies on its side.
_MOST_WIDTH = 1200

_SWITCHES = {"notes": True, "float": True}

Spec = TypeVar("Spec", "TableSpec", "FigureSpec")


@dataclass(frozen=True, kw_only=True)
class _Spec:
    only: dict[str, list[Any]] = field(default_factory=dict)
    caption: str | None = None
    latex_caption: str | None = None
    label: str | None = None
    # In points: the most that a table may have, and what a figure has.
    width: float | None = None

    def check(self, choices: Choices) -> None:
        choices.check_only(self.only)
        if not isinstance(self.caption, str | None):
            raise InputError(f"a caption is text, not {self.caption!r}")
        if self.latex_caption is not None:
            own_latex.check(self.latex_caption, "latex_caption")
        if self.width is not None:
            number(self.width, "width, in points,", _LEAST_WIDTH, _MOST_WIDTH)
        is_a_label = isinstance(self.label, str) and _LABEL.fullmatch(self.label)
        if self.label is not None and not is_a_label:
            raise InputError(
                f"the label {self.label!r} must be a letter, and then letters, digits, :, _ or -"
            )


@dataclass(frozen=True, kw_only=True)
class TableSpec(_Spec):
    rows: tuple[str, ...] = ("order", "n")
    columns: tuple[str, ...] = ("variant",)
    values: tuple[str, ...] = ("it", "cpu_s", "res")
    # A parameter of which only the best value is shown.
    best: str | None = None
    notes: bool = True
    # Whether it is a float with its caption, and not a bare tabular.
    float: bool = True

    def check(self, choices: Choices) -> None:
        super().check(choices)
        keys = (*self.rows, *self.columns)
        for key in keys:
            choice(key, "row or column", choices.keys)
        if not (self.rows and self.values):
            raise InputError("a table needs at least one of rows, and one of values")
        for value in self.values:
            if not (isinstance(value, str) and value in choices.parameters):
                choices.check_value(value, "value")
        for key in _SWITCHES:
            if not isinstance(getattr(self, key), bool):
                raise InputError(f"{key} is true or false, not {getattr(self, key)!r}")
        if self.best is not None:
            choice(self.best, "parameter for best", choices.parameters)
            choices.check_value(
                self.values[0], "first value, which best makes least,", must_be_a_column=True
            )
        for names in ((*keys, self.best), self.values):
            if twice := [name for name in names if names.count(name) > 1]:
                raise InputError(f"{twice[0]} is named twice")


@dataclass(frozen=True, kw_only=True)
class FigureSpec(_Spec):
    kind: str = KINDS[0]
    # Of a sweep: the parameter, and what is drawn against it.
    x: str | None = None
    y: str | None = None

    def check(self, choices: Choices) -> None:
        super().check(choices)
        if choice(self.kind, "figure", KINDS) != "sweep":
            if self.x is not None or self.y is not None:
                raise InputError("only a sweep takes x and y")
            for ending, key in (("_vs_n", "n"), ("ratios", "variant")):
                if self.kind.endswith(ending) and len(choices.keys[key]) < 2:
                    raise InputError(f"{self.kind} needs several values of {key}")
            return
        if self.x is not None:
            choice(self.x, "parameter for x", choices.parameters)
        if not choices.has_sweep(self.x):
            raise InputError(
                f"a sweep needs a method with several values of {self.x or 'a parameter'}"
            )
        choices.check_value(self.y or "it", "y", must_be_a_column=True)


def parsed(kind: type[Spec], entry: Any) -> Spec:
    """Read a user's mapping, in which one item may stand for a list, and None for the default."""
    if isinstance(entry, str):
        entry = {"kind": entry}
    for key in entry:
        choice(key, "key", [known.name for known in fields(kind)])
    given = {key: value for key, value in entry.items() if value is not None}
    given = with_booleans(given, _SWITCHES)
    for key in given.keys() & {"rows", "columns"}:
        # The data frame has this other name for the problem.
        given[key] = tuple("problem" if name == "example" else name for name in _listed(given[key]))
    if "values" in given:
        given["values"] = tuple(_listed(given["values"]))
    if not isinstance(only := given.get("only", {}), Mapping):
        raise InputError("only is a mapping, such as {'n': [10, 20]}")
    given["only"] = {key: ranges.written_out(_listed(value)) for key, value in only.items()}
    return kind(**given)


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | range) else [value]


def named(specs: list[Spec], word: str) -> dict[str, Spec]:
    """Key the specs by their files' names: tab:main gives table-main, and no label table-1."""
    by_file: dict[str, Spec] = {}
    for count, spec in enumerate(specs, 1):
        ending = (spec.label or str(count)).removeprefix(f"{word[:3]}:").replace(":", "-").lower()
        name = f"{word}-{ending}"
        if by_file.setdefault(name, spec) is not spec:
            raise InputError(f"two {word}s would both be called {name}; give each its own label")
    return by_file
