"""What is measured: an instance, a cell (one method on it), and a slice (one job's cells)."""

import dataclasses
import hashlib
import json
import re
from dataclasses import dataclass, field
from typing import Any

from mtensor.gallery import default_storage

PARAMETER_COLUMNS = ("depth", "theta", "omega", "alpha", "beta", "gamma", "r")
# A dense tensor of this size gets a job to itself, and its cells no trial solve.
LARGE_BYTES = 5e8


def digest(content: Any) -> str:
    data = content if isinstance(content, bytes) else json.dumps(content, sort_keys=True).encode()
    return hashlib.sha256(data).hexdigest()[:12]


def slug(name: str) -> str:
    """A name that is safe for files, and distinct for distinct names."""
    plain = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:40]
    return name if plain == name else f"{plain or 'x'}-{digest(name)[:6]}"


@dataclass(frozen=True)
class Instance:
    """A gallery problem, or one whose `source` is a plug-in or a tensor file."""

    name: str
    n: int
    options: dict[str, Any] = field(default_factory=dict)
    source: dict[str, Any] = field(default_factory=dict)

    @property
    def label(self) -> str:
        shown = {"n": self.n} | {k: v for k, v in self.options.items() if k != "seed"}
        words = [v if isinstance(v, str) else f"{k}={_short(v)}" for k, v in shown.items()]
        return " ".join([self.name, *words])

    @property
    def storage(self) -> str | None:
        """That of a gallery problem; a user's is not known beforehand."""
        return None if self.source else self.options.get("storage", default_storage(self.name))

    @property
    def dense_bytes(self) -> int:
        """The size of a dense or packed gallery tensor; 0 for any other."""
        if self.storage not in ("dense", "packed"):
            return 0
        return 8 * self.n ** self.options.get("order", 3)


def _short(value: float) -> str:
    if isinstance(value, int) and value < 10_000:
        return str(value)
    text = f"{value:.0e}"
    return re.sub(r"e\+?(-?)0*", r"e\1", text) if float(text) == value != 1 else str(value)


@dataclass(frozen=True)
class Cell:
    instance: Instance
    method: str
    params: dict[str, Any] = field(default_factory=dict)
    # Columns that place the result: table or part.
    tags: dict[str, Any] = field(default_factory=dict)
    criterion: str = "relative"
    tol: float = 1e-10
    # Raise tol to the rounding floor of the instance, where that is higher.
    floor: bool = False
    check: bool = False
    use_start: bool = True
    # Take the parameters that the search found, for the depth in `params` if there is one.
    tuned: bool = False
    trace_memory: bool = False
    time_limit: float | None = None
    # The plug-in that defines the method.
    source: dict[str, Any] = field(default_factory=dict)

    @property
    def in_reads(self) -> bool:
        """Whether its time is also given in reads of its dense tensor."""
        counted = "table" in self.tags or self.tags.get("part") == "race"
        return counted and not self.instance.source

    @property
    def label(self) -> str:
        values = " ".join(f"{k}={v}" for k, v in self.params.items())
        return f"{self.instance.label}: {self.method} {values}".strip()


@dataclass(frozen=True)
class Slice:
    name: str
    cells: tuple[Cell, ...]
    repeats: int
    # Whether the cells share one dense tensor that a job of its own writes to disk.
    stored: bool = False
    # Whether an error or a killed benchmark stops the workflow instead of being a result.
    strict: bool = False
    # asv goes through the cells this often, so that a drift of the machine hits all alike.
    rounds: int = 3
    # Whether the cells serve ratios within one run, so that all are timed again if one is.
    together: bool = False
    # For the forecast: what a cell takes beyond passes over a dense tensor.
    cell_seconds: float = 0.4

    @property
    def instances(self) -> list[Instance]:
        return list({repr(cell.instance): cell.instance for cell in self.cells}.values())

    @property
    def dense_bytes(self) -> int:
        return sum(instance.dense_bytes for instance in self.instances)

    def to_json(self) -> str:
        return json.dumps(dataclasses.asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "Slice":
        fields = json.loads(text)
        cells = [Cell(**c | {"instance": Instance(**c["instance"])}) for c in fields["cells"]]
        return cls(**fields | {"cells": tuple(cells)})


@dataclass(frozen=True)
class SearchTask:
    """One job of the parameter search: each cell names a method, all on one instance."""

    cells: Slice
    stride: int
    seconds: float
