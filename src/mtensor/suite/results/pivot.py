"""Results arranged in the rows and columns that a user has chosen. Only seeds are averaged."""

import math
import statistics
from typing import TYPE_CHECKING, Any, NamedTuple

from mtensor.suite.experiment import choices
from mtensor.suite.experiment.cells import COUNTER, RADII, Row
from mtensor.suite.experiment.outputs import TableSpec
from mtensor.suite.results import summaries
from mtensor.suite.results.summaries import Case, Summary

if TYPE_CHECKING:
    from pandas import DataFrame

Place = tuple[Any, ...]


def measure(summary: Summary, value: str) -> float | None:
    """The mean over the solved seeds. A bound is the largest, and a radius needs no solve."""
    if value in RADII:
        known = [row[value] for row in summary.rows if row.get(value) is not None]
        return statistics.fmean(known) if known else None
    if not (known := summary.values(value)):
        return None
    if value.startswith(COUNTER):
        return sum(known) / len(summary.solved)  # a solve that never counted has counted 0
    return max(known) if value == "error_bound" else statistics.fmean(known)


def merit(summary: Summary, value: str) -> tuple[int, float, float]:
    """Less is better. Failures come first, and as in tuning the residual breaks a tie."""
    failures = 0 if value in RADII else len(summary.rows) - len(summary.solved)
    size, residual = measure(summary, value), measure(summary, "res")
    return failures, math.inf if size is None else size, math.inf if residual is None else residual


class Entry(NamedTuple):
    """One variant on one problem. `case` holds every variant, on the same seeds."""

    case: Case
    variant: str

    @property
    def summary(self) -> Summary:
        return self.case.variants[self.variant]

    def value(self, name: str) -> Any:
        if name == "solved":
            return len(self.summary.solved)
        if name == "ratio":
            return self.case.ratio(self.variant).value
        if name == "wins":
            return self.case.wins(self.variant)
        if name in (*choices.MEASURES, "reads") or name.startswith(COUNTER):
            return measure(self.summary, name)
        return choices.parameters_of(self.summary.rows[0]).get(name)


class Pivot:
    """The keys are the user's, and whatever else is needed to keep different cells apart."""

    def __init__(self, rows: list[Row], spec: TableSpec) -> None:
        self.spec, chosen = spec, [*spec.rows, *spec.columns, *([spec.best] if spec.best else [])]
        self.rows = choices.selected(rows, spec.only)
        for key in chosen:
            self.rows = choices.swept(self.rows, key) or self.rows
        keys = list(map(choices.keys_of, self.rows))
        self.row_keys, self.column_keys = _all_keys(self.rows, keys, spec)
        self.values = (spec.best, *spec.values) if spec.best else spec.values

        by_seed = "seed" in chosen
        cases: dict[Place, list[Row]] = {}
        for row in rows:
            cases.setdefault((row["instance"], by_seed and row["seed"]), []).append(row)
        made = {place: summaries.cases(own)[0] for place, own in cases.items()}
        candidates: dict[tuple[Place, Place], dict[str, Entry]] = {}
        for row, own in zip(self.rows, keys, strict=True):
            place = tuple(map(own.get, self.row_keys)), tuple(map(own.get, self.column_keys))
            entry = Entry(made[row["instance"], by_seed and row["seed"]], row["variant"])
            candidates.setdefault(place, {})[row["variant"]] = entry
        self.entries = {
            place: min(own.values(), key=lambda entry: merit(entry.summary, spec.values[0]))
            if spec.best
            else next(iter(own.values()))
            for place, own in candidates.items()
        }
        self.lines = _in_order([line for line, _ in self.entries])
        self.columns = _in_order([column for _, column in self.entries])

    def frame(self) -> "DataFrame":
        import pandas as pd

        places = [(column, value) for column in self.columns for value in self.values]
        data = [
            [
                self.entries[line, column].value(value) if (line, column) in self.entries else None
                for column, value in places
            ]
            for line in self.lines
        ]
        index = _index(self.lines, self.row_keys)
        heads = _index([(*column, value) for column, value in places], (*self.column_keys, None))
        frame = pd.DataFrame(data, index, heads)
        return frame.map(lambda value: math.nan if value is None else value)


def _index(places: list[Place], names: tuple[str | None, ...]) -> Any:
    import pandas as pd

    if len(names) == 1:
        return pd.Index([place[0] for place in places], name=names[0])
    return pd.MultiIndex.from_tuples(places, names=names)


def _all_keys(rows: list[Row], keys: list[Row], spec: TableSpec) -> tuple[Place, Place]:
    """Of the rows and of the columns, with every key in which the problems differ."""
    down, across = list(spec.rows), list(spec.columns)

    def parts(key: str, used: list[str]) -> bool:
        """Whether it tells some cells apart which the keys in `used` do not."""
        places = {tuple(map(own.get, used)) for own in keys}
        return len({tuple(map(own.get, (*used, key))) for own in keys}) > len(places)

    options = {name: None for row in rows for name in choices.options_of(row)}
    for key in () if "instance" in down + across else ("problem", "order", "n", *options):
        if key not in down + across and parts(key, []):
            side = down if parts(key, across) else across
            side.insert(0 if key in ("problem", "order") else len(side), key)
    given = {k: None for row in rows if not row.get("tuned") for k in choices.parameters_of(row)}
    for key in ("instance", "method", *given, "variant"):
        # The best value is sought for each method on each problem.
        free = [spec.best] if spec.best and key not in ("instance", "method") else []
        if parts(key, [*down, *across, *free]):
            down.append(key)
    return tuple(down), tuple(across)


def _in_order(places: list[Place]) -> list[Place]:
    """Numbers ascend, and words keep the order of the experiment."""
    places = list(dict.fromkeys(places))
    ranks = [
        {value: k for k, value in enumerate(dict.fromkeys(own))}
        for own in zip(*places, strict=True)
    ]

    def position(place: Place) -> list[tuple[bool, float]]:
        pairs = zip(place, ranks, strict=True)
        return [(False, v) if type(v) in (int, float) else (True, rank[v]) for v, rank in pairs]

    return sorted(places, key=position)
