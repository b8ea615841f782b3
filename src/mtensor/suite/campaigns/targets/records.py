"""A speed target is one record of what is measured, on which cells, and with which goal.

The plan of what to time and the report both come from these records.
"""

import json
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mtensor.suite.experiment.cells import Cell, Row
from mtensor.suite.experiment.values import significant
from mtensor.suite.measure.intervals import Ratio, paired
from mtensor.suite.render import verdicts
from mtensor.suite.results import ratios, samples


class Measured:
    """This holds the rows of a run, by their cells."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self._rows = {}
        for row in rows:
            unknown = json.loads(row["params"]).get("unknown")
            self._rows[row["part"], row["instance"], row.get("seed"), row["method"], unknown] = row

    def __getitem__(self, cell: Cell) -> Row:
        """Return the cell's row, which is empty if the cell was not run."""
        instance = cell.instance
        unknown = cell.variant.params.get("unknown")
        key = cell.tags["part"], instance.label, instance.options.get("seed"), cell.method, unknown
        return self._rows.get(key, {})


@dataclass(frozen=True)
class Times:
    """This is the least time of `cells` over that of `per`, or without that in its own unit."""

    cells: Sequence[Cell]
    per: Cell | None = None

    def timed_together(self) -> list[list[Cell]]:
        return [[*([self.per] if self.per else []), *self.cells]]

    def each(self, measured: Measured, joint: int = 1) -> list[tuple[Row, Ratio]]:
        """Return the cells that have a ratio, the least first. A claim rests on `joint` ratios."""
        rows = [measured[cell] for cell in self.cells]
        pairs = [(row, self._ratio(row, measured, joint)) for row in rows]
        return sorted((pair for pair in pairs if pair[1].value > 0), key=lambda pair: pair[1].value)

    def _ratio(self, row: Row, measured: Measured, joint: int) -> Ratio:
        if self.per is None:
            return ratios.in_units(row, joint)
        other = measured[self.per]
        if not _is_late(row) or not other.get("cpu_s"):
            return ratios.between(row, other, joint=joint)
        # It counts with its time limit, which understates the ratio.
        limit = json.loads(row["params"])["time_limit"]
        times = samples.times(other)
        least = paired(dict.fromkeys(times, limit), times, joint)
        return least._replace(high=math.inf) if least.rounds else Ratio(limit / other["cpu_s"])


def _is_late(row: Row) -> bool:
    return row.get("status") == "timeout" and "time_limit" in json.loads(row["params"])


@dataclass(frozen=True)
class Count:
    """This is a number with hardly any noise, such as steps or bytes, perhaps over another's."""

    cell: Cell
    column: str
    unit: Callable[[int], float] = lambda n: 1
    per: Cell | None = None

    def timed_together(self) -> list[list[Cell]]:
        return [[cell] for cell in (self.cell, self.per) if cell]

    def value(self, measured: Measured) -> float:
        def of(cell: Cell) -> float:
            row = measured[cell]
            has_it = row.get(self.column) is not None and row.get("cpu_s")
            return row[self.column] / self.unit(cell.instance.n) if has_it else math.nan

        return of(self.cell) / (of(self.per) if self.per else 1)


class Line(NamedTuple):
    """`met` is yes, no or undecided, and blank if nothing was measured."""

    work: str
    goal: str
    measured: str = "not measured"
    met: str = ""


@dataclass(frozen=True)
class Target:
    """A target is met if every one of its measures is, by joint intervals."""

    work: str
    measures: Sequence[Times] | Sequence[Count]
    unit: str = "x"
    least: float = 0
    most: float = math.inf

    def judged(self, measured: Measured) -> Line:
        goal = f"at least {self.least:g}" if self.least else f"at most {self.most:g}"
        line = Line(self.work, f"{goal} {self.unit}".strip())
        of_times = [measure for measure in self.measures if isinstance(measure, Times)]
        joint = sum(len(measure.cells) for measure in of_times)
        times = [measure.each(measured, joint) for measure in of_times]
        counts = [m.value(measured) for m in self.measures if isinstance(m, Count)]
        if not (self.measures and all(times)) or any(map(math.isnan, counts)):
            return line
        if counts:
            words = {"yes" if self.least <= count <= self.most else "no" for count in counts}
            ends = [
                f"{c:.0f}" if c % 1 == 0 else significant(c) for c in (min(counts), max(counts))
            ]
        else:
            words = {
                ratios.is_met(ratio, self.least, self.most) for each in times for _, ratio in each
            }
            fastest = sorted((each[0][1] for each in times), key=lambda ratio: ratio.value)
            ends = [verdicts.shown(fastest[0]), verdicts.shown(fastest[-1])]
        text = f"{' to '.join(dict.fromkeys(ends))} {self.unit}".strip()
        if any(_is_late(each[0][0]) for each in times):
            text += " or more"
        met = next(word for word in ("no", ratios.UNDECIDED, "yes") if word in words)
        return line._replace(measured=text, met=met)
