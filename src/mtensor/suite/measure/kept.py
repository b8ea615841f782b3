"""Keep cells from earlier runs, and join them to those that are timed now.

The cells that are timed at one sitting share their rounds. A later sitting takes a kept cell along
as its reference, and the new cells keep that one's new samples.
"""

import collections
import os
from collections.abc import Mapping
from dataclasses import replace

from mtensor.suite.contest.outcome import FAULTS
from mtensor.suite.experiment import dependencies
from mtensor.suite.experiment.cells import Cell, Row
from mtensor.suite.experiment.heats import Heat

# What is kept of one cell: its `row`, its `sitting`, and that sitting's `reference`.
KeptCell = Row


def still_holds(heat: Heat, cell: Cell, row: Row, origin: Row, data: str | None) -> bool:
    """Say whether a row that has the cell's key may stand for a new run of it.

    `origin` has the columns on this machine, and `data` is the hash of the problem as it is now.
    """
    return (
        row["status"] not in FAULTS
        and all(row.get(column) == origin[column] for column in ("cpu", "threads"))
        and row.get("data") == data
        and dependencies.still_hold(cell, row, heat.files)
    )


def transitive_closure(start: set[str], ties: list[set[str]]) -> set[str]:
    """Return all that a chain of ties joins to `start`."""
    reached = set(start)
    while new := [tie for tie in ties if tie & reached and not tie <= reached]:
        reached.update(*new)
    return reached


def is_in_rounds(row: Row) -> bool:
    return "timed" in row and not row.get("elsewhere")


class KeptHeat:
    """This is a heat with its kept cells, by number. The `missing` ones are still to be timed."""

    def __init__(self, heat: Heat, keys: list[str], valid: Mapping[int, KeptCell]) -> None:
        self.heat = heat
        self.keys = keys
        self.kept_cells = self._comparable(valid)
        self.missing = [number for number in range(len(keys)) if number not in self.kept_cells]
        timed = [number for number, kept in self.kept_cells.items() if is_in_rounds(kept["row"])]
        self._reference = heat.baseline if heat.baseline in timed else next(iter(timed), None)

    def _comparable(self, valid: Mapping[int, KeptCell]) -> dict[int, KeptCell]:
        """Return the cells of the largest sitting, and of all that references tie to it."""
        timed = {number: kept for number, kept in valid.items() if is_in_rounds(kept["row"])}
        sittings = {self.keys[number]: kept["sitting"] for number, kept in timed.items()}
        ties = []
        for kept in timed.values():
            if self._has_its_reference(kept, timed):
                ties.append({kept["sitting"], sittings[kept["reference"]["key"]]})
        largest = collections.Counter(sittings.values()).most_common(1)
        linked = transitive_closure({sitting for sitting, _ in largest}, ties)
        return {k: kept for k, kept in valid.items() if k not in timed or kept["sitting"] in linked}

    def _has_its_reference(self, kept: KeptCell, others: Mapping[int, KeptCell]) -> bool:
        """A user's solver keeps its key when it is edited, so its files must fit too."""
        reference = kept.get("reference", {})
        return any(
            _identity(self.keys[number], other).items() <= reference.items()
            for number, other in others.items()
        )

    def numbers_to_time(self) -> list[int]:
        """Return the numbers of the cells that take part in the next sitting."""
        if self._reference is None or not self.missing:
            return self.missing
        return sorted([*self.missing, self._reference])

    def baseline_of_the_sitting(self) -> int:
        baseline = self.heat.baseline if self._reference is None else self._reference
        return self.numbers_to_time().index(baseline) if baseline in self.numbers_to_time() else 0

    def next_sitting(self) -> Heat:
        return part_of(self.heat, self.numbers_to_time(), self.baseline_of_the_sitting())

    def newly_kept(self, rows: list[Row]) -> dict[int, KeptCell]:
        """Return what to keep of the missing cells, given the rows of `next_sitting`."""
        by_number = dict(zip(self.numbers_to_time(), rows, strict=True))
        shared: KeptCell = {"sitting": os.urandom(6).hex()}
        if self._reference in by_number:
            timed = by_number.pop(self._reference).get("timed", [])
            shared["reference"] = _identity(
                self.keys[self._reference], self.kept_cells[self._reference]
            )
            shared["reference"]["timed"] = timed
        return {number: shared | {"row": row} for number, row in by_number.items()}

    def rows(self, new: Mapping[int, KeptCell]) -> list[Row]:
        """Return each cell's row, with the rounds of all sittings numbered through."""
        kept_cells = [
            new.get(number) or self.kept_cells[number] for number in range(len(self.keys))
        ]
        # For each cell that has a time, its samples by their sittings.
        samples: dict[str, dict[str, list[Row]]] = {}
        for key, kept in zip(self.keys, kept_cells, strict=True):
            if "timed" in kept["row"]:
                samples[key] = {kept["sitting"]: kept["row"]["timed"]}
        by_number = dict(enumerate(kept_cells))
        for kept in kept_cells:
            reference = kept.get("reference", {})
            if reference.get("key") in samples and self._has_its_reference(kept, by_number):
                samples[reference["key"]][kept["sitting"]] = reference["timed"]
        joined = _numbered_through(samples)
        rows = []
        for key, kept in zip(self.keys, kept_cells, strict=True):
            row = dict(kept["row"])
            if key in joined:
                row["timed"] = joined[key]
            rows.append(row)
        return rows


def _identity(key: str, kept: KeptCell) -> Row:
    return {"key": key, "files": kept["row"].get(dependencies.SOLVER_FILES)}


def part_of(heat: Heat, numbers: list[int], baseline: int) -> Heat:
    return replace(heat, cells=tuple(heat.cells[number] for number in numbers), baseline=baseline)


def _numbered_through(samples: Mapping[str, Mapping[str, list[Row]]]) -> dict[str, list[Row]]:
    """The numbers keep the order within a sitting, since intervals rest on consecutive rounds."""
    rounds = set()
    for by_sitting in samples.values():
        for sitting, timed in by_sitting.items():
            rounds |= {
                (sitting, sample["round"]) for sample in timed if sample["round"] is not None
            }
    numbers = {place: number for number, place in enumerate(sorted(rounds))}
    joined: dict[str, list[Row]] = {key: [] for key in samples}
    for key, by_sitting in samples.items():
        for sitting, timed in sorted(by_sitting.items()):
            joined[key] += [
                sample | {"round": numbers.get((sitting, sample["round"]))} for sample in timed
            ]
    return joined
