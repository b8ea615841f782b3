"""One leg of a heat, a timed solve at a time. The clock is the caller's, which may be asv."""

import contextlib
import warnings

from mtensor.errors import ConvergenceWarning
from mtensor.suite.contest.limits import guarded
from mtensor.suite.contest.outcome import TIMED, Task
from mtensor.suite.measure import schedule
from mtensor.suite.measure.bench import Bench, Call, call, has_own_clock, prepare
from mtensor.suite.measure.sheet import Sample, Sheet


class Leg:
    """Time `run` and then call `after_sample`, `samples` times. That is 0 if the heat is finished.

    The samples reach the sheet together at the end, so that it holds whole rounds only.
    """

    def __init__(self, bench: Bench, sheet: Sheet, number: int = 0) -> None:
        self._bench, self._sheet, self._number = bench, sheet, number
        self._turns = schedule.next_leg(bench.heat, sheet)
        sheet.is_finished = not self._turns
        if self._turns:
            bench.warm_up(sheet)
        self.samples = len(self._turns)
        self._position, self._taken = 0, list[Sample]()
        self._guard, self._is_running = contextlib.ExitStack(), False
        self._task: Task | None = None
        self._done = Call(0.0)
        self._get_ready()

    @property
    def is_over(self) -> bool:
        return self._position == self.samples

    def run(self) -> None:
        """It does nothing for an entrant that has failed since the leg was planned."""
        if self._task is not None:
            self._is_running = True
            self._done = call(self._task)
            self._is_running = False

    def after_sample(self) -> None:
        self.abandon()
        turn, done = self._turns[self._position], self._done
        if self._task is not None:
            verdict = self._bench.confirm(self._sheet, turn.entrant, done)
            sample = Sample(turn, done.seconds, self._number, self._position)
            sample.unit_seconds = verdict.get("unit_s")
            sample.has_own_clock = has_own_clock(done.result)
            first = self._sheet.records[turn.entrant].get("history")
            if first and done.result.history.time.size == len(first["res"]):
                sample.clock = done.result.history.time
            self._taken.append(sample)
        self._position, self._done = self._position + 1, Call(0.0)
        self._get_ready()
        if self.is_over and not self._bench.is_spoiled:
            self._sheet.samples += self._taken

    def abandon(self) -> None:
        """Lift the time limit that was set for the next solve."""
        self._guard.close()

    def _get_ready(self) -> None:
        """All that precedes a solve happens here, outside the clock."""
        self._task = None
        if self.is_over or self._bench.is_spoiled:
            return
        entrant = self._turns[self._position].entrant
        if self._sheet.records[entrant]["status"] in TIMED:
            self._bench.announce(entrant)
            self._task, limit = (
                self._bench.tasks[entrant],
                self._bench.cells[entrant].rule.time_limit,
            )
            prepare(self._task)
            self._guard.enter_context(
                warnings.catch_warnings(action="ignore", category=ConvergenceWarning)
            )
            self._guard.enter_context(guarded(limit, lambda: self._is_running))
