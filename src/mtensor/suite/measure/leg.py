"""Run one leg of a heat, a timed solve at a time. The clock is the caller's, which may be asv."""

import contextlib
import math
import time
import warnings

from mtensor.errors import ConvergenceWarning
from mtensor.suite.contest.limits import guarded
from mtensor.suite.contest.outcome import TIMED, Task
from mtensor.suite.measure import schedule
from mtensor.suite.measure.bench import Bench, Call, call, has_own_clock, prepare
from mtensor.suite.measure.sheet import Sample, Sheet
from mtensor.suite.measure.stray_threads import StrayThreads

# A solve that takes longer gains under about 1 % from caches that it has warmed itself.
_WARMED_BELOW_SECONDS = 0.02
# A quick solve is repeated for so long before it is timed. One call is not enough for the
# processor to forget the method that came before.
_WARMING_SECONDS = 0.002


class Leg:
    """Time `run` and then call `after_sample`, `samples` times. That is 0 if the heat is finished.

    The samples reach the sheet together at the end, so that it holds whole rounds only.
    """

    def __init__(self, bench: Bench, sheet: Sheet, number: int = 0) -> None:
        self._bench = bench
        self._sheet = sheet
        self._number = number
        self._turns = schedule.next_leg(bench.heat, sheet)
        self.samples = len(self._turns)
        sheet.is_finished = not self._turns
        if self._turns:
            bench.warm_up(sheet)
        self._least_seconds = sheet.least_seconds()
        self._stray_threads = StrayThreads()
        self._position = 0
        self._taken: list[Sample] = []
        self._guard = contextlib.ExitStack()
        self._is_running = False
        self._begin_turn()

    @property
    def is_over(self) -> bool:
        return self._position == self.samples

    def run(self) -> None:
        """Solve once, unless the cell has failed since the leg was planned."""
        has_raised = self._calls and self._calls[-1].error is not None
        if self._task is not None and not has_raised:
            self._is_running = True
            self._calls.append(call(self._task))
            self._is_running = False

    def after_sample(self) -> None:
        """Judge the solves of the turn that has just been timed, and get ready for the next."""
        self.abandon()
        if self._task is not None:
            self._end_turn()
        self._position += 1
        self._begin_turn()
        if self.is_over and not self._bench.has_changed_tensor:
            self._sheet.samples += self._taken

    def abandon(self) -> None:
        """Lift the time limit that was set for the next solve."""
        self._guard.close()

    @property
    def _cell_number(self) -> int:
        return self._turns[self._position].cell_number

    def _has_failed(self) -> bool:
        return self._sheet.records[self._cell_number]["status"] not in TIMED

    def _begin_turn(self) -> None:
        """Do all that precedes a timed solve, so that it does not matter who had the last turn."""
        self._task: Task | None = None
        self._calls: list[Call] = []
        self._started = time.perf_counter()
        if self.is_over or self._bench.has_changed_tensor or self._has_failed():
            return
        self._bench.announce(self._cell_number)
        self._task = self._bench.tasks[self._cell_number]
        self._stray_threads.wait()
        if self._least_seconds.get(self._cell_number, math.inf) < _WARMED_BELOW_SECONDS:
            self._warm()
        self._prepare_solve()

    def _warm(self) -> None:
        """Solve outside the clock. Judging would cool the caches, and so comes later."""
        end = time.perf_counter() + _WARMING_SECONDS
        while not self._calls or time.perf_counter() < end:
            self._prepare_solve()
            self.run()
            self.abandon()

    def _prepare_solve(self) -> None:
        prepare(self._bench.tasks[self._cell_number])
        limit = self._bench.cells[self._cell_number].rule.time_limit
        self._guard.enter_context(
            warnings.catch_warnings(action="ignore", category=ConvergenceWarning)
        )
        self._guard.enter_context(guarded(limit, lambda: self._is_running))

    def _end_turn(self) -> None:
        """Judge each solve of the turn, and keep the last one as its sample."""
        cell_number = self._cell_number
        for done in self._calls:
            verdict = self._bench.confirm(self._sheet, cell_number, done)
            if self._has_failed():
                break
        *warming, timed = self._calls
        sample = Sample(self._turns[self._position], timed.seconds, self._number, self._position)
        sample.unit_seconds = verdict.get("unit_s")
        sample.has_own_clock = has_own_clock(timed.result)
        first = self._sheet.records[cell_number].get("history")
        if first and "times" in first and timed.result.history.time.size == len(first["res"]):
            sample.clock = timed.result.history.time
        sample.warming_seconds = sum(done.seconds for done in warming)
        sample.untimed_seconds = time.perf_counter() - self._started - timed.seconds
        self._taken.append(sample)
        least = self._least_seconds.get(cell_number, math.inf)
        self._least_seconds[cell_number] = min(least, timed.seconds)
