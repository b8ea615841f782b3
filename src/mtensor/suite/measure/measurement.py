"""All that happens around a cell's timed calls: its trial, its number of samples, its verdict.

The clock is the caller's, which is asv or `in_process`.
"""

import json
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

from mtensor.machine import peak_bytes
from mtensor.suite.experiment import costs
from mtensor.suite.experiment.cells import Cell, Extra
from mtensor.suite.measure.outcome import Outcome, OutOfTime, Task, time_limit
from mtensor.suite.measure.records import TIMED, failure
from mtensor.suite.measure.runner import Runner, Subject
from mtensor.suite.measure.store import Row

# Quick cells get more samples than asked for, until they fill this time.
_SAMPLING_SECONDS, _MOST_SAMPLES = 0.15, 60


class Measurement:
    """One of so many `rounds` of a cell. `record` is that of the rounds before it.

    After `prepare`, time `run` and call `after_sample`, `samples` times. That is 0 if the cell
    failed, since a failed solve is recorded and not timed.
    """

    def __init__(
        self, cell: Cell, samples: int, rounds: int = 1, record: Row | None = None
    ) -> None:
        self.samples, self.record = samples, record or {}
        self.trial_seconds = 0.0
        self._cell, self._rounds = cell, rounds
        self._work: Callable[[], Any]
        self._describe: Callable[[Any], Row]
        self._outcome: Any = None

    @property
    def has_failed(self) -> bool:
        return self.record.get("status", "solved") not in TIMED

    def prepare(
        self, subject: Callable[[], Subject], task: Callable[[Subject], Task] | None = None
    ) -> None:
        """`task` is work other than a solve by the cell's method."""
        try:
            if not self.has_failed:
                self._prepare(subject(), task)
        except (Exception, SystemExit, OutOfTime) as error:
            self.record = failure(error)
        if self.has_failed:
            self.samples = 0

    def run(self) -> None:
        self._outcome = self._work()

    def after_sample(self) -> None:
        outcome, self._outcome = self._outcome, None
        if "status" not in self.record:
            self.record |= self._describe(outcome)
        self._note_history(outcome)

    def _prepare(self, subject: Subject, make_task: Callable[[Subject], Task] | None) -> None:
        cell = self._cell
        is_tracing = Extra.MEMORY in cell.extras and "peak_bytes" not in self.record
        if make_task is not None:
            task = make_task(subject)
            self._work, self._describe, needs_trial = task.work, task.describe, not task.slow
            self.samples = max(self.samples, task.least_samples)
        else:
            runner = Runner(cell, subject, json.loads(self.record.get("params", "{}")))
            self._work, self._describe = runner, runner.judge
            # On a large tensor a trial costs too much, and asv's fork server has warmed up.
            is_large = costs.dense_bytes(cell.instance) > costs.LARGE_BYTES
            needs_trial = bool(cell.rule.time_limit) or is_tracing or not is_large
        if not needs_trial:
            return
        share = _SAMPLING_SECONDS / self._rounds
        outcome, seconds = self._trial()
        if seconds < share / 2:
            # The first call in a new process is slow, and would buy too few samples.
            outcome, seconds = self._trial()
        self.samples = max(self.samples, min(int(share / seconds), _MOST_SAMPLES // self._rounds))
        if is_tracing:
            self._trace()
        self.record |= self._describe(outcome)
        if self.has_failed:
            self._note_history(outcome)

    def _trial(self) -> tuple[Any, float]:
        started = time.perf_counter()
        try:
            with time_limit(self._cell.rule.time_limit):
                return self._work(), time.perf_counter() - started
        finally:
            self.trial_seconds += time.perf_counter() - started

    def _note_history(self, outcome: Any) -> None:
        if Extra.HISTORY in self._cell.extras and isinstance(outcome, Outcome) and outcome.history:
            residuals = outcome.history.residual.tolist()
            history = self.record.setdefault("history", {"res": residuals, "times": []})
            if len(residuals) == len(history["res"]):
                history["times"].append(outcome.history.time.tolist())

    def _trace(self) -> None:
        """The peak of the whole process so far, and what one more solve allocates."""
        self.record["peak_bytes"] = peak_bytes()
        tracemalloc.start()
        self._work()
        self.record["extra_bytes"] = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
