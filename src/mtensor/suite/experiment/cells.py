"""Instances, variants and cells are the one model of what is measured.

An *instance* is a problem at one size and seed, and a *variant* is a method with its parameters.
An *experiment* runs every variant on every instance under one rule, and each such run is a *cell*.
The paper, the study, the targets and a user's comparison are all made of experiments.
"""

import hashlib
import json
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

from mtensor.gallery import default_storage

# The column of a method's own counter has this in front of its name.
COUNTER = "count_"
RADII = ("radius", "local_rate")
PARAMETER_COLUMNS = ("depth", "theta", "omega", "alpha", "beta", "gamma", "r")

# The stored form of where a user's method or problem comes from. It is empty for our own. Only
# the kinds in `solvers` and `problem_kinds` read its keys.
Source = dict[str, Any]
# What is known of one cell, by the names of the columns in a result file.
Row = dict[str, Any]


def digest(content: Any) -> str:
    data = content if isinstance(content, bytes) else json.dumps(content, sort_keys=True).encode()
    return hashlib.sha256(data).hexdigest()[:12]


def slug(name: str) -> str:
    """Return a name that is safe for files, and distinct for distinct names."""
    plain = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:40]
    return name if plain == name else f"{plain or 'x'}-{digest(name)[:6]}"


def name_of_object(thing: Any) -> str:
    """Return the name under which a user's Python object appears in results."""
    name = getattr(thing, "name", None) or getattr(thing, "__name__", None)
    return name if isinstance(name, str) else type(thing).__name__


@dataclass(frozen=True)
class Instance:
    name: str
    n: int
    options: dict[str, Any] = field(default_factory=dict)
    source: Source = field(default_factory=dict)
    equation: str = "multilinear"

    @property
    def is_users(self) -> bool:
        return bool(self.source)

    @property
    def label(self) -> str:
        """This is what instances that differ only in their seed have in common."""
        shown = {"n": self.n} | {k: v for k, v in self.options.items() if k != "seed"}
        words = [self.name]
        for key, value in shown.items():
            if isinstance(value, str) and key not in ("rhs", "scale"):
                words.append(value)
            else:
                words.append(f"{key}={_short(value)}")
        return " ".join(words)

    @property
    def title(self) -> str:
        seed = self.options.get("seed")
        return self.label if seed is None else f"{self.label} seed={seed}"

    @property
    def storage(self) -> str | None:
        """This is a gallery problem's storage form. A user's is not known beforehand."""
        return None if self.is_users else self.options.get("storage", default_storage(self.name))


def _short(value: Any) -> str:
    """Write 1e5 and 1e-4 so, but 2500 and 0.5 in full."""
    if type(value) in (int, float) and value and not 0.01 < abs(value) < 10_000:
        text = f"{value:.0e}"
        if float(text) == value:
            return re.sub(r"e\+?(-?)0*", r"e\1", text)
    return str(value)


@dataclass(frozen=True)
class Variant:
    method: str
    params: dict[str, Any] = field(default_factory=dict)
    source: Source = field(default_factory=dict)
    # Whether Algorithm 1 is wrapped around the method.
    accelerate: bool = False
    # Whether a search finds the parameters that `params` leaves open.
    tuned: bool = False
    # What that search tries; None is the method's own grid.
    grid: dict[str, list[Any]] | None = None
    # For `auto`: whether it proves the tensor strong, and whether it gets the problem's x0.
    check: bool = False
    use_start: bool = True
    # The user's own name for the variant.
    label: str = ""
    # The name that LaTeX shows instead. Like `label`, it changes no result.
    latex_label: str = field(default="", repr=False, compare=False)
    # For timed work that solves no equation, such as a kernel: it makes a built problem's task.
    probe: Callable[[Any], Any] | None = field(default=None, repr=False)

    @property
    def is_users(self) -> bool:
        return bool(self.source)

    @property
    def name(self) -> str:
        return f"{self.method}-raa" if self.accelerate else self.method


@dataclass(frozen=True)
class StoppingRule:
    """The rule says when a solve stops, and when it counts as solved."""

    criterion: str = "relative"
    tol: float = 1e-10
    # Raise tol to the rounding floor of the instance, where that is higher.
    floor: bool = False
    max_iter: int = 1000
    # Seconds for one solve.
    time_limit: float | None = None


# The name under which the comparisons of release 0.2.0 were pickled.
Rule = StoppingRule


class Extra(StrEnum):
    """An extra is something that a cell records beside its counts and times."""

    # The residual and the clock at each iteration.
    HISTORY = "history"
    # The time of one read of the dense tensor, in the same rounds.
    READS = "reads"
    # The distance of x from the solution.
    ERROR = "error"
    # The bytes that one solve allocates.
    MEMORY = "memory"
    # The most that a process holds which builds the problem and solves it.
    PEAK = "peak"
    # A splitting's `iteration_radius` and `local_rate`.
    RADIUS = "radius"


@dataclass(frozen=True)
class Cell:
    instance: Instance
    variant: Variant
    rule: StoppingRule = StoppingRule()
    # Columns that place the result: table or part.
    tags: dict[str, Any] = field(default_factory=dict)
    extras: tuple[Extra, ...] = ()
    # What is solved on the instance, and so how the result is judged.
    equation: str = "multilinear"

    @property
    def method(self) -> str:
        return self.variant.method

    @property
    def label(self) -> str:
        values = " ".join(f"{k}={v}" for k, v in self.variant.params.items())
        return f"{self.instance.label}: {self.variant.name} {values}".strip()

    def unlabelled(self) -> "Cell":
        """Return the cell without its variant's label, which only names the result."""
        return replace(self, variant=replace(self.variant, label=""))


@dataclass(frozen=True)
class Experiment:
    instances: Sequence[Instance]
    variants: Sequence[Variant]
    rule: StoppingRule = StoppingRule()
    tags: dict[str, Any] = field(default_factory=dict)
    extras: tuple[Extra, ...] = ()
    # In place of each instance's own.
    equation: str | None = None

    def cells(self) -> list[Cell]:
        return [
            Cell(
                instance,
                variant,
                self.rule,
                self.tags,
                self.extras,
                self.equation or instance.equation,
            )
            for instance in self.instances
            for variant in self.variants
        ]

    def by_label(self) -> list[list[Instance]]:
        """Return the instances of each line of a table, which differ only in their seed."""
        groups: dict[str, list[Instance]] = {}
        for instance in self.instances:
            groups.setdefault(instance.label, []).append(instance)
        return list(groups.values())


def instances_of(cells: Iterable[Cell]) -> list[Instance]:
    return list({cell.instance.title: cell.instance for cell in cells}.values())
