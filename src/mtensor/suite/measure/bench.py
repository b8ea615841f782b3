"""Run a heat's solves in one process, and judge every one of them outside the clock."""

import contextlib
import os
import time
import tracemalloc
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mtensor.compiler_events import compiling_seconds
from mtensor.errors import ConvergenceWarning, InputError
from mtensor.machine import peak_bytes
from mtensor.suite.contest.built_problem import BuiltProblem
from mtensor.suite.contest.equations import task_of
from mtensor.suite.contest.isolation import Crash, Worker, isolated
from mtensor.suite.contest.limits import OutOfTime, guarded
from mtensor.suite.contest.outcome import CELL_ERRORS, TIMED, Outcome, Task, failure
from mtensor.suite.contest.solvers.answers import Answer
from mtensor.suite.experiment import dependencies, observation, solvers
from mtensor.suite.experiment.cells import Extra, Instance, Row, digest
from mtensor.suite.experiment.heats import Heat
from mtensor.suite.measure.sheet import Sheet, timed_cells

# In place of a cell's number, while a problem is being built.
EVERYONE = -2
# A solve that is quicker than this is repeated before the rounds, as a first call is slow.
_REPEATED_BELOW_SECONDS = 0.1
_UNJUDGED = {"status": "timed", "is_unjudged": True}


class Call(NamedTuple):
    """This is one run of a task. It has a `result` or an `error`."""

    seconds: float
    result: Any = None
    error: BaseException | None = None


def call(task: Task) -> Call:
    started = time.perf_counter()
    try:
        result = task.work()
    except CELL_ERRORS as error:
        return Call(0.0, error=error)
    seconds = time.perf_counter() - started
    return Call(result.seconds if has_own_clock(result) else seconds, result)


def has_own_clock(result: Any) -> bool:
    return isinstance(result, Answer) and result.seconds is not None


def prepare(task: Task) -> None:
    """Prepare a task. A fault here shows again in the work, which records it."""
    with contextlib.suppress(*CELL_ERRORS):
        task.prepare()


def blame(sheet: Sheet, heat: Heat, cell_number: int, crash: Crash) -> None:
    """Enter a crash under the cell that was running."""
    numbers = range(len(timed_cells(heat))) if cell_number == EVERYONE else [cell_number]
    for number in numbers:
        sheet.records[number] = dict(crash.record)


class Bench:
    """A bench holds a heat's problems and tasks. What it finds goes onto the sheet it is given.

    Before it runs anyone's code, it tells `announce` whose that is.
    """

    def __init__(
        self,
        heat: Heat,
        built_problems: Callable[[Instance], BuiltProblem],
        announce: Callable[[int], None],
    ) -> None:
        self.heat = heat
        self.cells = timed_cells(heat)
        self.announce = announce
        self._built_problems = built_problems
        self.tasks: dict[int, Task] = {}
        # The cells whose imports and kernels are loaded here.
        self._loaded: set[int] = set()
        self._peaks: dict[int, int] | None = None
        self._warm_in: int | None = None
        # Whether a method has changed a tensor here, so that a new process should take over.
        self.has_changed_tensor = False

    def unsolved(self, sheet: Sheet) -> list[int]:
        return [k for k in range(len(self.cells)) if k not in sheet.records]

    def solve_first(self, sheet: Sheet, cell_number: int) -> None:
        """Do a cell's first solve, which gives its record.

        A plug-in's has a process of its own, where it can neither learn from another nor harm it.
        """
        try:
            peaks = self._measure_peaks()
            self._prepare(sheet, cell_number)
            plugin = solvers.kind_of(self.cells[cell_number].variant).plugin
            record, sheet.first_seconds[cell_number] = isolated(
                bool(plugin), self._first_solve, cell_number
            )
            record = dependencies.with_earlier_solves(self.cells[cell_number].variant, record)
            if cell_number in peaks:
                record["peak_bytes"] = peaks[cell_number]
        except CELL_ERRORS as error:
            record = failure(error)
        sheet.records[cell_number] = record

    def skip_first_solve(self, sheet: Sheet, cell_number: int) -> None:
        """Take the record from the first timed solve, for a long cell with loaded kernels."""
        sheet.records.setdefault(cell_number, dict(_UNJUDGED))
        self._loaded.add(cell_number)

    def prepare_again(self, sheet: Sheet) -> None:
        """Build the problems and the tasks again, in a process that takes over a sheet."""
        for cell_number in sheet.in_rounds():
            try:
                self._prepare(sheet, cell_number)
            except CELL_ERRORS as error:
                sheet.records[cell_number] = failure(error)

    def warm_up(self, sheet: Sheet) -> None:
        """Pay for what first calls cost, before this process's first timed solve."""
        if self._warm_in == os.getpid() and not self.has_changed_tensor:
            return
        self._warm_in = os.getpid()
        self.prepare_again(sheet)
        for cell_number in sheet.in_rounds():
            is_quick = (
                sheet.first_seconds.get(cell_number, _REPEATED_BELOW_SECONDS)
                < _REPEATED_BELOW_SECONDS
            )
            if (is_quick or cell_number not in self._loaded) and not self.has_changed_tensor:
                self.announce(cell_number)
                self.confirm(sheet, cell_number, self._untimed(cell_number))

    def confirm(self, sheet: Sheet, cell_number: int, done: Call) -> Row:
        """Judge a later solve, and enter on the sheet how it differs from the first."""
        first = sheet.records[cell_number]
        if first == _UNJUDGED:
            sheet.records[cell_number] = self._record(cell_number, done)
            return sheet.records[cell_number]
        verdict = self._verdict(cell_number, done, first)
        if verdict["status"] not in TIMED:
            detail = (
                f"{verdict.get('detail') or verdict['status']}, after an earlier solve succeeded"
            )
            sheet.records[cell_number] = verdict | {"detail": detail}
            return verdict
        for column, name in (("passes", "passes"), ("it", "iterations")):
            if verdict.get(column) != first.get(column):
                first["varies"] = f"{first[column]} {name} at first, and later {verdict[column]}"
        return verdict

    def _prepare(self, sheet: Sheet, cell_number: int) -> None:
        cell = self.cells[cell_number]
        self.announce(EVERYONE)
        built = self._built_problems(cell.instance)
        if built.hash:
            sheet.data.setdefault(cell.instance.title, built.hash)
            sheet.problem_files.setdefault(cell.instance.title, built.files)
        if sheet.data.get(cell.instance.title, "") != built.hash:
            raise InputError("the problem came out differently when it was built again; seed it")
        self.announce(cell_number)
        if self.has_changed_tensor or (cell.variant.is_users and not built.is_intact()):
            raise InputError("another method has changed the tensor")
        if cell_number not in self.tasks:
            with guarded(None):
                self.tasks[cell_number] = task_of(cell, built)

    def _record(self, cell_number: int, first: Call) -> Row:
        record = dict(self._verdict(cell_number, first, {}))
        history = getattr(first.result, "history", None)
        if Extra.HISTORY in self.cells[cell_number].extras and history:
            record["history"] = {"res": history.residual.tolist(), "times": [history.time.tolist()]}
        return record

    def _first_solve(self, cell_number: int) -> tuple[Row, float]:
        cell = self.cells[cell_number]
        if cell.variant.is_users:
            done, files = self._observed(cell_number)
        else:
            done = self._untimed(cell_number)
            files = {}
        record = self._record(cell_number, done) | files
        if Extra.MEMORY in cell.extras and record["status"] in TIMED:
            tracemalloc.start()
            self._untimed(cell_number)
            record["extra_bytes"] = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        return record, done.seconds

    def _observed(self, cell_number: int) -> tuple[Call, Row]:
        """Return a user's solve, and the column with the record of what it has loaded."""
        cell = self.cells[cell_number]
        kind = solvers.kind_of(cell.variant)
        prepare(self.tasks[cell_number])
        with observation.observing() as seen:
            kind.load()
            done = self._guarded_call(cell_number)
        # Another process that was ended in the middle cannot tell what it had loaded.
        if kind.keeps_a_process and isinstance(done.error, OutOfTime | Crash):
            return done, {}
        record = dependencies.of_solver(cell, self.heat.files).record(seen)
        return done, {dependencies.SOLVER_FILES: record}

    def _untimed(self, cell_number: int) -> Call:
        prepare(self.tasks[cell_number])
        return self._guarded_call(cell_number)

    def _guarded_call(self, cell_number: int) -> Call:
        """Solve under the time limit. The seconds leave out any compiling."""
        compiling = compiling_seconds()
        self._loaded.add(cell_number)
        with guarded(self.cells[cell_number].rule.time_limit), warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            done = call(self.tasks[cell_number])
        return done._replace(seconds=abs(done.seconds - (compiling_seconds() - compiling)))

    def _verdict(self, cell_number: int, done: Call, first: Row) -> Row:
        """An outcome that is the `first` one's to the bit has its verdict, at no further pass."""
        cell = self.cells[cell_number]
        judge = self.tasks[cell_number].judge
        try:
            if cell.variant.is_users and not self._built_problems(cell.instance).is_intact():
                self.has_changed_tensor = True
                raise InputError("it changed the tensor, which all methods share")
            if done.error is not None:
                raise done.error
            result = done.result
            if not (isinstance(result, Outcome | Answer) and type(result.x) is np.ndarray):
                return judge(result)
            claims = [getattr(result, name, None) for name in ("status", "passes", "iterations")]
            outcome = digest(repr([*claims, result.x.shape]).encode() + result.x.tobytes())
            if outcome == first.get("outcome"):
                return first
            return judge(result) | {"outcome": outcome}
        except CELL_ERRORS as error:
            return failure(error)

    def _measure_peaks(self) -> dict[int, int]:
        """Measure each peak in a process that holds its problem alone, before any is built here."""

        def peak(cell_number: int) -> int:
            cell = self.cells[cell_number]
            task_of(cell, self._built_problems(cell.instance)).work()
            return peak_bytes()

        if self._peaks is None:
            self._peaks = {}
            for cell_number, cell in enumerate(self.cells):
                if Extra.PEAK in cell.extras:
                    with Worker(peak, forks=True) as worker:
                        self._peaks[cell_number] = worker.call(cell_number)
        return self._peaks
