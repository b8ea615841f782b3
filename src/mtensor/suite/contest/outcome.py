"""Hold what a solver hands to the judge, and record a cell that gave nothing to judge."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from mtensor.core.solution import History
from mtensor.errors import NotRunError, UnsupportedError
from mtensor.suite.contest.isolation import Crash
from mtensor.suite.contest.limits import OutOfTime
from mtensor.suite.experiment import faults
from mtensor.suite.experiment.cells import Row
from mtensor.validation import Array

# The statuses of a cell that has a time. Work that is no solve is only "timed".
TIMED = ("solved", "timed")
# The cause of these may lie outside a cell's key, so each run of the workflow tries them again.
FAULTS = ("error", "crashed", "killed")
# What ends one cell, and not the run.
CELL_ERRORS = (Exception, SystemExit, OutOfTime)


class Outcome(NamedTuple):
    x: Array
    # The solver's own word, which counts only to explain a failure.
    status: str
    passes: int | None
    iterations: int | None = None
    error_bound: float | None = None
    history: History | None = None
    counts: Mapping[str, int] = {}

    @classmethod
    def of(cls, result: Any) -> "Outcome":
        """Return the outcome of a `Solution` or an `Eigenpair`."""
        return cls(
            x=result.x,
            status=result.status,
            passes=result.passes,
            iterations=result.iterations,
            error_bound=result.error_bound,
            history=result.history,
            counts=getattr(result, "counts", {}),
        )


class Task(NamedTuple):
    """A task is a cell's timed `work`. Outside the clock, `judge` turns its result into a row."""

    work: Callable[[], Any]
    judge: Callable[[Any], Row] = lambda _: {"status": "timed"}
    # Before each run of the work, outside the clock.
    prepare: Callable[[], None] = lambda: None


def not_run(why: str) -> Row:
    return {"status": "not-run", "detail": why}


def failure(error: BaseException) -> Row:
    """Return the record of a cell that raised."""
    if isinstance(error, Crash):
        return error.record
    if isinstance(error, OutOfTime):
        return {"status": "timeout"}
    if isinstance(error, NotRunError):
        return not_run(faults.describe(error))
    status = "unsupported" if isinstance(error, UnsupportedError) else "error"
    record = {"status": status, "detail": faults.describe(error)}
    if traceback := faults.trace_of(error).traceback:
        record["traceback"] = traceback
    return record
