"""The score sheet of a heat holds each cell's verdict, and every sample. It outlives processes."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from mtensor.suite.contest.built_problem import read
from mtensor.suite.contest.outcome import TIMED
from mtensor.suite.experiment.cells import Cell, Extra, Row, Variant
from mtensor.suite.experiment.dependencies import PROBLEM_FILES
from mtensor.suite.experiment.heats import Heat
from mtensor.suite.experiment.naming import identify
from mtensor.validation import Array


def timed_cells(heat: Heat) -> list[Cell]:
    """Return the heat's cells, and after them one read of the tensor if a cell asks for it."""
    in_reads = [cell for cell in heat.cells if Extra.READS in cell.extras][:1]
    units = [replace(cell, variant=Variant("read", probe=read), extras=()) for cell in in_reads]
    return [*heat.cells, *units]


class Turn(NamedTuple):
    round: int
    cell_number: int
    # Whether this is the cell's second turn of the round.
    is_control: bool = False


@dataclass
class Sample:
    turn: Turn
    seconds: float
    # Its leg, and its place in that, by which asv's reading of the clock is found.
    leg: int = 0
    position: int = 0
    # The clock at each iteration.
    clock: Array | None = None
    # The time of a yardstick that the work itself has measured.
    unit_seconds: float | None = None
    # Whether `seconds` is from the clock of another language, which asv's must not replace.
    has_own_clock: bool = False
    # The time of the solves that came before it in its turn.
    warming_seconds: float = 0.0
    # The time of all the rest of its turn: waiting, those solves, and judging.
    untimed_seconds: float = 0.0

    @property
    def turn_seconds(self) -> float:
        """This is what the sample has cost."""
        return self.seconds + self.untimed_seconds


@dataclass
class Sheet:
    """A sheet knows the cells of a heat by their numbers.

    Each has a record once its first solve has been judged.
    """

    records: dict[int, Row] = field(default_factory=dict)
    # Of each cell's latest solve outside the rounds.
    first_seconds: dict[int, float] = field(default_factory=dict)
    samples: list[Sample] = field(default_factory=list)
    # For each instance of a user's, the hash of its A, b and x0.
    data: dict[str, str] = field(default_factory=dict)
    # And the record of its files.
    problem_files: dict[str, str | None] = field(default_factory=dict)
    is_finished: bool = False

    def in_rounds(self) -> list[int]:
        """Return the numbers of the cells that take part in the rounds."""
        numbers = []
        for number, record in sorted(self.records.items()):
            if record["status"] in TIMED and not record.get("elsewhere"):
                numbers.append(number)
        return numbers

    def times(self, cell_number: int, is_control: bool = False) -> dict[int, float]:
        return {
            sample.turn.round: sample.seconds
            for sample in self._samples_of(cell_number, is_control)
        }

    def _samples_of(self, cell_number: int, is_control: bool = False) -> list[Sample]:
        return [
            sample
            for sample in self.samples
            if sample.turn.cell_number == cell_number and sample.turn.is_control == is_control
        ]

    def least_seconds(self) -> dict[int, float]:
        """Return the time of the quickest solve so far, for each cell that has had one."""
        least = dict(self.first_seconds)
        for sample in self.samples:
            cell_number = sample.turn.cell_number
            least[cell_number] = min(sample.seconds, least.get(cell_number, sample.seconds))
        return least

    def rows(self, heat: Heat) -> list[Row]:
        """Return each cell's row. One that has a time has its samples under `timed`."""
        return [
            self._row(cell, k, self.times(len(heat.cells))) for k, cell in enumerate(heat.cells)
        ]

    def _row(self, cell: Cell, cell_number: int, reads: dict[int, float]) -> Row:
        row = identify(cell) | self.records.get(cell_number, {})
        row.pop("outcome", None)  # a hash, by which the bench knows an equal one
        if cell.instance.title in self.data:
            row["data"] = self.data[cell.instance.title]
            row[PROBLEM_FILES] = self.problem_files.get(cell.instance.title)
        if row["status"] not in TIMED:
            return {key: value for key, value in row.items() if key != "timed"}
        if row.get("elsewhere"):
            return row
        samples = self._samples_of(cell_number)
        controls = self.times(cell_number, is_control=True)
        row["timed"] = [
            {
                "round": sample.turn.round,
                "seconds": sample.seconds,
                "control_s": controls.get(sample.turn.round),
                "unit_s": sample.unit_seconds or reads.get(sample.turn.round),
            }
            for sample in samples
        ]
        if not samples:
            row["timed"] = [{"round": None, "seconds": self.first_seconds[cell_number]}]
        if clocks := [sample.clock.tolist() for sample in samples if sample.clock is not None]:
            row["history"] = row["history"] | {"times": clocks}
        return row
