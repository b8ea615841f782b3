"""The inside of the asv benchmark: everything that happens around the timed call.

asv times `Sampler.run`. Counts and residuals leave through a record file for each cell.
"""

import contextlib
import functools
import json
import math
import resource
import sys
import time
import tracemalloc
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from mtensor import gallery
from mtensor.equations.solve import solve
from mtensor.errors import ConvergenceWarning
from mtensor.suite import plugins
from mtensor.suite.cases import LARGE_BYTES, Instance, Slice
from mtensor.suite.measure.outcome import Outcome, OutOfTime, time_limit
from mtensor.suite.measure.probes import PROBES
from mtensor.suite.measure.runner import Runner, Subject, failure
from mtensor.suite.measure.tasks import TASKS, Task
from mtensor.suite.store import Row, read_json, write_json

# Quick cells get more samples than asked for, until they fill this time.
_SAMPLING_SECONDS, _MOST_SAMPLES = 0.15, 60
_BUILD_SECONDS = 900


class Plan:
    """One asv run: its cells, where the stored tensor is, and where records go."""

    def __init__(self, path: Path) -> None:
        content = json.loads(path.read_text(encoding="utf-8"))
        self.slice, self.folder = Slice.from_json(content["slice"]), path.parent
        # asv drops PYTHONPATH, where a plug-in may find its modules.
        sys.path[:0] = [entry for entry in content["path"] if entry not in sys.path]
        self._tensor: str | None = content["tensor"]
        self._subjects: dict[str, Subject] = {}

    def subject(self, instance: Instance) -> Subject:
        if repr(instance) not in self._subjects:
            with time_limit(_BUILD_SECONDS):
                self._subjects[repr(instance)] = Subject(self._problem(instance))
        return self._subjects[repr(instance)]

    def warm_up(self) -> None:
        """Load kernels and build problems once, before asv forks a process for each cell."""
        small = gallery.problem("random", 8)
        for method in ("auto", "sor-raa"):
            solve(small.A, small.b, method, tol=1e-6)
        if self.slice.stored or all(cell.trace_memory for cell in self.slice.cells):
            return
        for instance in self.slice.instances:
            # A fault shows again in the cell, which records it.
            with contextlib.suppress(Exception, SystemExit, OutOfTime):
                tensor = self.subject(instance).tensor
                if instance.dense_bytes < LARGE_BYTES or instance.options.keys() - {"seed"}:
                    tensor.jacobian(np.ones(instance.n))

    def _problem(self, instance: Instance) -> gallery.Problem:
        if self._tensor is None:
            return plugins.build(instance)
        recipe = gallery._recipe(instance.name, instance.n, **instance.options)
        array = np.asarray(np.load(self._tensor, mmap_mode="r"))
        array.reshape(-1)[::512].sum()  # maps every page
        return gallery.Problem(array, recipe.b, recipe.x0)


@functools.cache
def plan(path: str) -> Plan:
    return Plan(Path(path))


class Sampler:
    """One round of one cell, in its own process. `samples` is 0 if the cell failed."""

    def __init__(self, plan: Plan, index: int) -> None:
        self._cell, self._path = plan.slice.cells[index], plan.folder / f"record-{index}.json"
        self.samples = math.ceil(plan.slice.repeats / plan.slice.rounds)
        self._record: Row = read_json(self._path)["record"] if self._path.exists() else {}
        self._outcome: Any = None
        self._taken = 0
        self._task: Task | None = None
        warnings.simplefilter("ignore", ConvergenceWarning)
        try:
            if not self._failed:
                self._prepare(plan)
        except (Exception, SystemExit, OutOfTime) as error:
            self._record = failure(error)
        if self._failed:
            self.samples = 0
        self._save()

    @property
    def _failed(self) -> bool:
        return self._record.get("status", "solved") not in ("solved", "timed")

    def run(self) -> None:
        self._outcome = self._work()

    def after_sample(self) -> None:
        outcome, self._outcome = self._outcome, None
        if self._task and "status" not in self._record:
            self._record |= self._task.describe(outcome)
            self._save()
        if isinstance(outcome, Outcome):
            self._taken += 1
            self._note(outcome)
            if self._taken == self.samples:
                self._save()

    def _note(self, outcome: Outcome) -> None:
        if "status" not in self._record:
            self._record |= self._work.judge(outcome)
        if outcome.history is not None and "table" in self._cell.tags:
            residuals = outcome.history.residual.tolist()
            history = self._record.setdefault("history", {"res": residuals, "times": []})
            if len(residuals) == len(history["res"]):
                history["times"].append(outcome.history.time.tolist())

    def _prepare(self, plan: Plan) -> None:
        cell, subject = self._cell, plan.subject(self._cell.instance)
        self._work: Any
        if cell.method in PROBES:
            self._work = PROBES[cell.method](subject.tensor, plan.folder)
            self._record = {"status": "timed"}
        elif cell.method in TASKS and not cell.source:
            self._task = TASKS[cell.method](subject)
            self._work = self._task.work
            if self._task.slow:
                return
        else:
            self._work = Runner(cell, subject, json.loads(self._record.get("params", "{}")))
        tracing = cell.trace_memory and "peak_bytes" not in self._record
        plain = not (cell.time_limit or tracing or cell.method in PROBES or self._task)
        # A trial would cost too much here, and the fork server has warmed up.
        if plain and cell.instance.dense_bytes > LARGE_BYTES:
            return
        share = _SAMPLING_SECONDS / plan.slice.rounds
        outcome, seconds = self._trial()
        if seconds < share / 2:
            # The first call in a new process is slow, and would buy too few samples.
            outcome, seconds = self._trial()
        least = max(self.samples, 3) if cell.method == "read" else self.samples
        self.samples = max(least, min(int(share / seconds), _MOST_SAMPLES // plan.slice.rounds))
        if tracing:
            self._trace()
        if self._task:
            self._record |= self._task.describe(outcome)
        if isinstance(outcome, Outcome):
            self._record |= self._work.judge(outcome)
            if self._failed:
                self._note(outcome)

    def _trial(self) -> tuple[Any, float]:
        started = time.perf_counter()
        with time_limit(self._cell.time_limit):
            return self._work(), time.perf_counter() - started

    def _trace(self) -> None:
        """The peak of the whole process so far, and what one more solve allocates."""
        unit = 1 if sys.platform == "darwin" else 1024
        self._record["peak_bytes"] = unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        tracemalloc.start()
        self._work()
        self._record["extra_bytes"] = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()

    def _save(self) -> None:
        write_json(self._path, {"record": self._record})


@functools.cache
def sampler(path: str, index: int) -> Sampler:
    """asv repeats `setup` before each sample; only the first does any work."""
    return Sampler(plan(path), index)
