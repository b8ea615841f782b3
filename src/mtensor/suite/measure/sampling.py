"""The inside of the asv benchmark: everything that happens around the timed call.

asv times `Sampler.run`. Counts and residuals leave through a record file for each cell.
"""

import contextlib
import functools
import json
import resource
import sys
import time
import tracemalloc
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from mtensor import gallery
from mtensor.errors import ConvergenceWarning
from mtensor.solver import solve
from mtensor.suite import plugins
from mtensor.suite.cases import Instance, Slice
from mtensor.suite.measure.outcome import Outcome, OutOfTime, time_limit
from mtensor.suite.measure.probes import PROBES
from mtensor.suite.measure.runner import Runner, Subject, failure
from mtensor.suite.store import Row, write_json

# Quick cells get more samples than asked for, until they fill this time.
_SAMPLING_SECONDS, _MOST_SAMPLES = 0.15, 60
# Above this size a trial solve costs too much; touching the pages warms up as well.
_TRIAL_BYTES = 1.1e9
_BUILD_SECONDS = 900


class Plan:
    """One asv run: its cells, where the stored tensor is, and where records go."""

    def __init__(self, path: Path) -> None:
        content = json.loads(path.read_text(encoding="utf-8"))
        self.slice, self.folder = Slice.from_json(content["slice"]), path.parent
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
        if self.slice.stored or any(cell.trace_memory for cell in self.slice.cells):
            return
        for instance in self.slice.instances:
            # A fault shows again in the cell, which records it.
            with contextlib.suppress(Exception, SystemExit, OutOfTime):
                self.subject(instance).tensor.jacobian(np.ones(instance.n))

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
    """One cell in its benchmark process. `samples` is 0 if the trial failed."""

    def __init__(self, plan: Plan, index: int) -> None:
        self._cell, self._path = plan.slice.cells[index], plan.folder / f"record-{index}.json"
        self.samples = plan.slice.repeats
        self._record: Row = {}
        self._outcome: Any = None
        self._times: list[Any] = []
        warnings.simplefilter("ignore", ConvergenceWarning)
        try:
            self._prepare(plan)
        except (Exception, SystemExit, OutOfTime) as error:
            self._record, self.samples = failure(error), 0
        self._save()

    def run(self) -> None:
        self._outcome = self._work()

    def after_sample(self) -> None:
        outcome, self._outcome = self._outcome, None
        if not isinstance(outcome, Outcome):
            return
        if "status" not in self._record:
            self._judge(outcome)
        if outcome.history is not None and "table" in self._cell.tags:
            self._times.append(outcome.history.time)
            if len(self._times) < self.samples:
                return
            times = [t for t in self._times if t.size == outcome.history.time.size]
            history = [np.median(times, axis=0).tolist(), outcome.history.residual.tolist()]
            self._record["history"] = history
            self._save()

    def _prepare(self, plan: Plan) -> None:
        cell, subject = self._cell, plan.subject(self._cell.instance)
        self._work: Any
        if cell.method in PROBES:
            self._work = PROBES[cell.method](subject.tensor, plan.folder)
            self._record = {"status": "timed"}
        else:
            self._work = Runner(cell, subject)
            if (
                "table" in cell.tags
                and cell.instance.dense_bytes > _TRIAL_BYTES
                and not cell.source
            ):
                return
        outcome, seconds = self._trial()
        if seconds < _SAMPLING_SECONDS / 3:
            # The first call in a new process is slow, and would buy too few samples.
            outcome, seconds = self._trial()
        self.samples = max(self.samples, min(int(_SAMPLING_SECONDS / seconds), _MOST_SAMPLES))
        if cell.method == "read":
            self.samples = max(self.samples, 7)
        if isinstance(outcome, Outcome):
            if cell.trace_memory:
                self._trace()
            self._judge(outcome)
            if self._record["status"] != "solved":
                self.samples, self._outcome = 0, outcome
                self.after_sample()

    def _trial(self) -> tuple[Any, float]:
        started = time.perf_counter()
        with time_limit(self._cell.time_limit):
            return self._work(), time.perf_counter() - started

    def _judge(self, outcome: Outcome) -> None:
        self._record |= self._work.judge(outcome)
        self._save()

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
