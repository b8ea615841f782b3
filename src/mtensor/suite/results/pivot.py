"""Arrange results in the rows and columns that a user has chosen. Only seeds are averaged."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

from mtensor.suite.experiment import choices, values
from mtensor.suite.experiment.cells import Row
from mtensor.suite.experiment.outputs import TableSpec
from mtensor.suite.results import ratios, summaries
from mtensor.suite.results.summaries import Case, Summary

if TYPE_CHECKING:
    from pandas import DataFrame

Place = tuple[Any, ...]


def measure(summary: Summary, name: str) -> float | None:
    """Return a value over the seeds, as its record says, or None if no seed has it."""
    record = values.named(name)
    if record.needs_a_solve:
        known = summary.values(name)
    else:
        known = [row[name] for row in summary.rows if row.get(name) is not None]
    if not known:
        return None
    if record.blank is not None:
        known += [record.blank] * (len(summary.solved) - len(known))
    return record.over_seeds(known)


def merit(summary: Summary, name: str) -> tuple[int, float, float]:
    """Return a key by which less is better: the failures, the value, and as in tuning the RES."""
    failures = len(summary.rows) - len(summary.solved) if values.named(name).needs_a_solve else 0
    size = measure(summary, name)
    residual = measure(summary, "res")
    return failures, math.inf if size is None else size, math.inf if residual is None else residual


class TableEntry(NamedTuple):
    """An entry of a table is one variant on one problem.

    `case` holds every variant, on the same seeds.
    """

    case: Case
    variant: str
    # For the best of several: whether it ties with another, or is not shown to be faster.
    is_unsure: bool = False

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
        if values.is_a_value(name):
            return measure(self.summary, name)
        return choices.parameters_of(self.summary.rows[0]).get(name)


def _best(candidates: list[TableEntry], name: str) -> TableEntry:
    """Return the entry that makes the value least."""
    merits = {entry.variant: merit(entry.summary, name) for entry in candidates}
    best = min(candidates, key=lambda entry: merits[entry.variant])
    failures, size, _ = merits.pop(best.variant)
    others = [variant for variant in merits if merits[variant][0] == failures]
    if values.named(name).is_timed:
        against = (best.case.ratio(best.variant, other, len(others)) for other in others)
        is_unsure = any(ratios.verdict(ratio) != ratios.FASTER for ratio in against)
    else:
        is_unsure = any(merits[other][1] == size for other in others)
    return best._replace(is_unsure=is_unsure and size < math.inf)


class Pivot:
    """The keys are the user's, and whatever else is needed to keep different cells apart."""

    def __init__(self, rows: list[Row], spec: TableSpec) -> None:
        self.spec = spec
        self.values = (spec.best, *spec.values) if spec.best else spec.values
        chosen = [key for key in (*spec.rows, *spec.columns, spec.best) if key]
        rows = choices.with_orders(rows)
        self.rows = choices.selected(rows, spec.only)
        for key in chosen:
            self.rows = choices.swept(self.rows, key) or self.rows
        keys_of_rows = list(map(choices.keys_of, self.rows))
        self.row_keys, self.column_keys = _all_keys(self.rows, keys_of_rows, spec)

        def case_of(row: Row) -> Place:
            return row["instance"], row["seed"] if "seed" in chosen else None

        rows_of_cases: dict[Place, list[Row]] = {}
        for row in rows:
            rows_of_cases.setdefault(case_of(row), []).append(row)
        cases = {place: summaries.cases(rows_of_cases[place])[0] for place in rows_of_cases}
        candidates: dict[tuple[Place, Place], dict[str, TableEntry]] = {}
        for row, keys in zip(self.rows, keys_of_rows, strict=True):
            line = tuple(map(keys.get, self.row_keys))
            column = tuple(map(keys.get, self.column_keys))
            entry = TableEntry(cases[case_of(row)], row["variant"])
            candidates.setdefault((line, column), {})[row["variant"]] = entry
        self.entries: dict[tuple[Place, Place], TableEntry] = {}
        for place, by_variant in candidates.items():
            entries = list(by_variant.values())
            self.entries[place] = _best(entries, spec.values[0]) if spec.best else entries[0]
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
    """Return the keys of the rows and of the columns, with every key in which cells differ."""
    down = list(spec.rows)
    across = list(spec.columns)

    def separates(key: str, used: list[str]) -> bool:
        """Say whether it tells some cells apart which the keys in `used` do not."""
        places = {tuple(map(of_row.get, used)) for of_row in keys}
        return len({tuple(map(of_row.get, (*used, key))) for of_row in keys}) > len(places)

    options = {name: None for row in rows for name in choices.options_of(row)}
    of_problems = ["problem", "order", "n", *options]
    # A problem on which every method has failed may have no order, which tells nothing apart.
    if len({row.get("order") for row in rows} - {None}) < 2:
        of_problems.remove("order")
    if "instance" in down + across:
        of_problems = []
    for key in of_problems:
        if key not in down + across and separates(key, []):
            side = down if separates(key, across) else across
            side.insert(0 if key in ("problem", "order") else len(side), key)
    given = {k: None for row in rows if not row.get("tuned") for k in choices.parameters_of(row)}
    for key in ("instance", "method", *given, "variant"):
        # The best value is sought for each method on each problem.
        free = [spec.best] if spec.best and key not in ("instance", "method") else []
        if separates(key, [*down, *across, *free]):
            down.append(key)
    return tuple(down), tuple(across)


def _in_order(places: list[Place]) -> list[Place]:
    """Numbers ascend, and words keep the order of the experiment."""
    places = list(dict.fromkeys(places))
    ranks = [
        {value: k for k, value in enumerate(dict.fromkeys(column))}
        for column in zip(*places, strict=True)
    ]

    def position(place: Place) -> list[tuple[bool, float]]:
        pairs = zip(place, ranks, strict=True)
        return [(False, v) if type(v) in (int, float) else (True, rank[v]) for v, rank in pairs]

    return sorted(places, key=position)
