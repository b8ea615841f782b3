"""Sum up each variant's results over the seeds, for tables and figures alike."""

import json
import math
import statistics
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field

from mtensor.suite.experiment.cells import Row
from mtensor.suite.measure.intervals import Ratio
from mtensor.suite.results import ratios, samples


@dataclass
class Summary:
    """This is one variant on one problem, with a row a seed. Means are over the solved ones."""

    rows: list[Row] = field(default_factory=list)

    @property
    def solved(self) -> list[Row]:
        return [row for row in self.rows if row["status"] == "solved"]

    @property
    def times_here(self) -> int:
        """This is the number of seeds on which it was timed on this machine."""
        return sum(map(ratios.has_a_time_here, self.rows))

    @property
    def failures(self) -> list[str]:
        return list(dict.fromkeys(row["status"] for row in self.rows if row["status"] != "solved"))

    @property
    def counts_passes(self) -> bool:
        """SciPy's root finders have no iterations to compare; their passes stand in."""
        return any(row["it"] is None and row.get("passes") for row in self.solved)

    @property
    def has_iterations(self) -> bool:
        return all(row["it"] is not None for row in self.solved)

    def values(self, column: str) -> list[float]:
        if column == "reads":
            in_reads = (ratios.in_units(row).value for row in self.solved)
            return [value for value in in_reads if not math.isnan(value)]
        column = "passes" if column == "it" and self.counts_passes else column
        return [row[column] for row in self.solved if row.get(column) is not None]

    def mean(self, column: str) -> float | None:
        return statistics.fmean(values) if (values := self.values(column)) else None

    def spread(self, column: str) -> float | None:
        return statistics.stdev(values) if len(values := self.values(column)) > 1 else None


@dataclass
class Case:
    """A case is a problem at one order and size, with all its seeds and variants."""

    label: str
    variants: dict[str, Summary] = field(default_factory=dict)
    # If variants were left out: all rows, through which two cells may be linked.
    mates: list[Row] | None = None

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

    def family(self, without: Collection[str] = ()) -> str:
        """Return its name, each option but the size and the seed, and its order."""
        first = self.rows[0]
        words = [first["example"]]
        for key, value in json.loads(first["options"]).items():
            if key in without:
                continue
            if value is True:
                words.append(key)
            else:
                words.append(f"{key} = {'false' if value is False else value}")
        if self.order:
            words.append(f"order {self.order}")
        return ", ".join(words)

    @property
    def named_baseline(self) -> str:
        """Results from before there were baselines are set against their first variant."""
        first = next(iter(self.variants))
        return self.variants[first].rows[0].get("baseline") or first

    @property
    def baseline(self) -> str:
        """This is the named baseline, unless that has too few times and another variant has more.

        Its stand-in is the first of those with the most, and is in Python if possible.
        """
        named = self.variants[self.named_baseline]
        if ratios.are_enough(named.times_here, len(named.rows)):
            return self.named_baseline

        def fitness(name: str) -> tuple[int, bool]:
            summary = self.variants[name]
            return summary.times_here, not summary.rows[0].get("language")

        stand_in = max(self.variants, key=fitness)
        if self.variants[stand_in].times_here > named.times_here:
            return stand_in
        return self.named_baseline

    def by_seed(self, name: str, other: str | None = None, joint: int = 1) -> list[Ratio]:
        """Return the time of one variant over another's on each seed, by default the baseline's."""
        heats = samples.by_heat(self.mates or self.rows)
        others = self.variants[other or self.baseline].rows
        return [
            ratios.between(row, against, heats[row.get("heat")], joint)
            for row, against in zip(self.variants[name].rows, others, strict=True)
        ]

    def ratio(self, name: str, other: str | None = None, joint: int = 1) -> Ratio:
        """Return the mean of the ratios on the seeds that both variants have solved."""
        other = other or self.baseline
        if name == other and self.variants[name].times_here:
            return Ratio(
                1.0, 1.0, 1.0, sum(len(samples.times(r)) for r in self.variants[name].rows)
            )
        # Over several seeds, the claim rests on their mean and not on each of them.
        has_seeds = len(self.variants[name].rows) > 1
        return ratios.over_seeds(self.by_seed(name, other, 1 if has_seeds else joint), joint)

    def can_have_a_verdict(self, name: str, other: str | None = None) -> bool:
        """Say whether the variant is set against another, or the baseline, in its own language."""
        other = other or self.baseline
        solved = self.variants[name].solved + self.variants[other].solved
        return name != other and len({row.get("language") for row in solved}) < 2

    def shared_seeds(self, name: str, other: str | None = None) -> int:
        """Count the seeds on which both variants have a time."""
        pairs = zip(
            self.variants[name].rows, self.variants[other or self.baseline].rows, strict=True
        )
        return sum(all(map(ratios.has_a_time_here, pair)) for pair in pairs)

    def wins(self, name: str, other: str | None = None) -> int:
        """Count the seeds on which the variant is faster."""
        verdicts = map(ratios.verdict, self.by_seed(name, other))
        return list(verdicts).count(ratios.FASTER)

    def fastest(self) -> str | None:
        """Return the variant that is faster than every other, by joint intervals."""
        joint = sum(bool(summary.solved) for summary in self.variants.values()) - 1

        def beats(name: str, other: str) -> bool:
            return ratios.verdict(self.ratio(name, other, joint)) == ratios.FASTER

        return self._winner(self.variants, beats)

    def fewest_iterations(self) -> str | None:
        """Return the variant that takes fewer iterations than every other, on every seed."""

        def beats(name: str, other: str) -> bool:
            pairs = zip(self.variants[name].rows, self.variants[other].rows, strict=True)
            return all(
                theirs["status"] != "solved" or ours["it"] < theirs["it"] for ours, theirs in pairs
            )

        counting = [name for name, summary in self.variants.items() if summary.has_iterations]
        return self._winner(counting, beats)

    def _winner(self, names: Iterable[str], beats: Callable[[str, str], bool]) -> str | None:
        """A winner has solved every seed, and each other that ran at all has run on every seed."""
        ran = [
            k for k in names if self.variants[k].solved or self.variants[k].failures != ["not-run"]
        ]
        if len(ran) < 2 or any("not-run" in self.variants[name].failures for name in ran):
            return None
        for name in ran:
            solving = [other for other in ran if other != name and self.variants[other].solved]
            if not self.variants[name].failures and all(beats(name, other) for other in solving):
                return name
        return None


def cases(rows: Iterable[Row]) -> list[Case]:
    by_label: dict[str, Case] = {}
    for row in rows:
        case = by_label.setdefault(row["instance"], Case(row["instance"]))
        case.variants.setdefault(row["variant"], Summary()).rows.append(row)
    for case in by_label.values():
        # Variants are paired seed by seed, so all must list their seeds in one order.
        seeds = dict.fromkeys(row.get("seed") for row in case.rows)
        places = {seed: place for place, seed in enumerate(seeds)}
        for summary in case.variants.values():
            summary.rows.sort(key=lambda row: places[row.get("seed")])
    return list(by_label.values())


def complete_cases(rows: Iterable[Row]) -> list[Case]:
    """Return the cases in which the baseline is there, and every variant has the same seeds."""
    complete = []
    for case in cases(rows):
        seeds = {tuple(row["seed"] for row in summary.rows) for summary in case.variants.values()}
        if len(seeds) == 1 and case.named_baseline in case.variants:
            complete.append(case)
    return complete


def has_seeds(problems: Iterable[Case]) -> bool:
    return any(len(summary.rows) > 1 for case in problems for summary in case.variants.values())


def stand_ins(problems: Iterable[Case]) -> dict[tuple[str, str], list[Case]]:
    """Return the cases whose baseline is not the named one, by that and by its stand-in."""
    places: dict[tuple[str, str], list[Case]] = {}
    for case in problems:
        if case.baseline != case.named_baseline:
            places.setdefault((case.named_baseline, case.baseline), []).append(case)
    return places
