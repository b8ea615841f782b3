"""The tables and figures that a user asks for."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from mtensor.errors import InputError
from mtensor.suite.experiment import ranges
from mtensor.suite.experiment.choices import MEASURES, Choices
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

Spec = TypeVar("Spec", "TableSpec", "FigureSpec")


@dataclass(frozen=True, kw_only=True)
class _Spec:
    only: dict[str, list[Any]] = field(default_factory=dict)
    caption: str | None = None
    label: str | None = None

    def check(self, choices: Choices) -> None:
        choices.check_only(self.only)
        if not isinstance(self.caption, str | None):
            raise InputError(f"a caption is text, not {self.caption!r}")
        if self.label is not None and not _LABEL.fullmatch(str(self.label)):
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
    # The most points that it may be wide.
    width: float | None = None

    def check(self, choices: Choices) -> None:
        super().check(choices)
        for key in (keys := (*self.rows, *self.columns)):
            choice(key, "row or column", choices.keys)
        if not (self.rows and self.values):
            raise InputError("a table needs at least one of rows, and one of values")
        for value in self.values:
            if not (isinstance(value, str) and value in choices.parameters):
                choices.check_value(value, "value")
        if self.width is not None:
            number(self.width, "width, in points,", _LEAST_WIDTH, _MOST_WIDTH)
        if self.best is not None:
            choice(self.best, "parameter for best", choices.parameters)
            choices.check_value(self.values[0], "first value, which best makes least,", MEASURES)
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
            needs = {"_vs_n": "n", "ratios": "variant"}
            for key in (key for ending, key in needs.items() if self.kind.endswith(ending)):
                if len(choices.keys[key]) < 2:
                    raise InputError(f"{self.kind} needs several values of {key}")
            return
        if self.x is not None:
            choice(self.x, "parameter for x", choices.parameters)
        if not choices.has_sweep(self.x):
            raise InputError(
                f"a sweep needs a method with several values of {self.x or 'a parameter'}"
            )
        choices.check_value(self.y or "it", "y", MEASURES)


def parsed(kind: type[Spec], entry: Any) -> Spec:
    """From a user's mapping, in which one item may stand for a list, and None for the default."""
    entry = {"kind": entry} if isinstance(entry, str) else entry
    given = {key: value for key, value in entry.items() if value is not None}
    for key in given:
        choice(key, "key", [own.name for own in fields(kind)])
    given |= {k: tuple(_listed(given[k])) for k in ("rows", "columns", "values") if k in given}
    # The data frame's name for it.
    given |= {
        k: tuple("problem" if key == "example" else key for key in given[k])
        for k in ("rows", "columns")
        if k in given
    }
    if not isinstance(only := given.get("only", {}), Mapping):
        raise InputError("only is a mapping, such as {'n': [10, 20]}")
    given["only"] = {key: ranges.written_out(_listed(value)) for key, value in only.items()}
    return kind(**given)


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | range) else [value]


def named(specs: list[Spec], word: str) -> dict[str, Spec]:
    """By the names of their files: the label tab:main gives table-main, and no label table-1."""
    found: dict[str, Spec] = {}
    for count, spec in enumerate(specs, 1):
        own = (spec.label or str(count)).removeprefix(f"{word[:3]}:").replace(":", "-").lower()
        if found.setdefault(name := f"{word}-{own}", spec) is not spec:
            raise InputError(f"two {word}s would both be called {name}; give each its own label")
    return found
