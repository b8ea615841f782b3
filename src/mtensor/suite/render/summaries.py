"""What tables and figures both show of an experiment: each variant's results over the seeds."""

import json
import statistics
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from mtensor.suite.measure.store import Row

# Twins of one method, timed one after the other, can differ by this share on a shared machine.
NOISE = 0.1
# With fewer samples, their quartiles say nothing of the noise.
_LEAST_SAMPLES = 3


@dataclass
class Summary:
    """One variant on one problem, with a row for each seed. Means are over the solved ones."""

    rows: list[Row] = field(default_factory=list)

    @property
    def solved(self) -> list[Row]:
        return [row for row in self.rows if row["status"] == "solved"]

    @property
    def failures(self) -> list[str]:
        return list(dict.fromkeys(row["status"] for row in self.rows if row["status"] != "solved"))

    @property
    def counts_passes(self) -> bool:
        """SciPy's root finders have no iterations to compare; their passes stand in."""
        return any(row["it"] is None for row in self.solved)

    def values(self, column: str) -> list[float]:
        column = "passes" if column == "it" and self.counts_passes else column
        return [row[column] for row in self.solved if row.get(column) is not None]

    def mean(self, column: str) -> float | None:
        return statistics.fmean(values) if (values := self.values(column)) else None

    def spread(self, column: str) -> float | None:
        return statistics.stdev(values) if len(values := self.values(column)) > 1 else None


@dataclass
class Case:
    """A problem at one order and size."""

    label: str
    variants: dict[str, Summary] = field(default_factory=dict)

    @property
    def rows(self) -> list[Row]:
        return [row for summary in self.variants.values() for row in summary.rows]

    @property
    def was_run(self) -> bool:
        return any(row["status"] != "not-run" for row in self.rows)

    @property
    def n(self) -> int:
        return self.rows[0]["n"]

    @property
    def order(self) -> int | None:
        return next((row["order"] for row in self.rows if row.get("order")), None)

    @property
    def problem(self) -> list[str]:
        """Its name, and then each option but the order, the size and the seed."""
        first = self.rows[0]
        options = json.loads(first["options"]).items()
        words = [
            k if v is True else f"{k} = {str(v).lower() if v is False else v}" for k, v in options
        ]
        return [first["example"], *words]

    def family(self) -> str:
        return ", ".join([*self.problem, *([f"order {self.order}"] if self.order else [])])

    def fastest(self) -> str | None:
        """The variant that is faster than every other beyond noise, on every seed."""

        def beats(own: Row, other: Row) -> bool:
            is_sampled = min(own["samples"], other["samples"]) >= _LEAST_SAMPLES
            return is_sampled and (1 + NOISE) * own["cpu_q3_s"] < other["cpu_q1_s"]

        return _winner(self.variants, beats)

    def fewest_iterations(self) -> str | None:
        counted = {name: own for name, own in self.variants.items() if not own.counts_passes}
        return _winner(counted, lambda own, other: own["it"] < other["it"])


def _winner(variants: dict[str, Summary], beats: Callable[[Row, Row], bool]) -> str | None:
    """A winner has solved every seed, and each other that ran at all has run on every seed."""
    ran = {name: own for name, own in variants.items() if own.solved or own.failures != ["not-run"]}
    for name, own in ran.items():
        pairs = [
            pair
            for other in ran.values()
            if other is not own
            for pair in zip(own.rows, other.rows, strict=True)
        ]
        if own.failures or not pairs or any(theirs["status"] == "not-run" for _, theirs in pairs):
            continue
        if all(theirs["status"] != "solved" or beats(ours, theirs) for ours, theirs in pairs):
            return name
    return None


def cases(rows: Iterable[Row]) -> list[Case]:
    found: dict[str, Case] = {}
    for row in rows:
        case = found.setdefault(row["instance"], Case(row["instance"]))
        case.variants.setdefault(row["variant"], Summary()).rows.append(row)
    return list(found.values())


def has_seeds(found: Iterable[Case]) -> bool:
    return any(len(summary.rows) > 1 for case in found for summary in case.variants.values())
