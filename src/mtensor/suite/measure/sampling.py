"""The inside of the asv benchmark. Every release's benchmarks/grid calls `plan` and `sampler`.

asv times `Sampler.run`. Counts and residuals leave through a record file for each cell.
"""

import contextlib
import functools
import json
import math
import os
import sys
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

from mtensor import gallery
from mtensor.equations.solve import solve
from mtensor.errors import ConvergenceWarning
from mtensor.suite.experiment import costs, problems
from mtensor.suite.experiment.cells import Cell, Extra, Instance
from mtensor.suite.measure.measurement import Measurement
from mtensor.suite.measure.outcome import OutOfTime, Task
from mtensor.suite.measure.runner import Subject, subject_of
from mtensor.suite.measure.slices import Slice
from mtensor.suite.measure.store import read_json, write_json
from mtensor.suite.targets.probes import PROBES
from mtensor.suite.targets.tasks import TASKS

# Of float64 entries: touching one in so many maps every page of a file.
_PAGE_ENTRIES = 512
# The unit of other costs gets at least so many samples in each round.
_READ_SAMPLES = 3


class Plan:
    """One asv run: its cells, where the stored tensor is, and where records go."""

    def __init__(self, path: Path) -> None:
        content = json.loads(path.read_text(encoding="utf-8"))
        self.slice, self.folder = Slice.from_json(content["slice"]), path.parent
        # asv drops PYTHONPATH, where a plug-in may find its modules.
        sys.path[:0] = [entry for entry in content["path"] if entry not in sys.path]
        self._tensor: str | None = content["tensor"]
        self.subjects = {i.title: subject_of(i, self._problem) for i in self.slice.instances}

    def warm_up(self) -> None:
        """Load kernels and build problems once, before asv forks a process for each cell."""
        small = gallery.problem("random", 8)
        for method in ("auto", "sor-raa"):
            solve(small.A, small.b, method, tol=1e-6)
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=_forget_dasks_threads)
        cells = self.slice.cells
        if self.slice.stored or all(Extra.MEMORY in cell.extras for cell in cells):
            return
        for instance in self.slice.instances:
            # A fault shows again in the cell, which records it.
            with contextlib.suppress(Exception, SystemExit, OutOfTime):
                subject = self.subjects[instance.title]()
                is_large = costs.dense_bytes(instance) >= costs.LARGE_BYTES
                # A large tensor of the paper's form has the kernels that were just loaded.
                if not is_large or instance.options.keys() - {"seed"}:
                    subject.tensor.jacobian(np.ones(subject.tensor.dim))
                # The rounding floor takes a solve, which the cells then share.
                subject.tolerance(next(c for c in cells if c.instance == instance).rule)

    def _problem(self, instance: Instance) -> gallery.Problem:
        if self._tensor is None:
            return problems.build(instance)
        recipe = gallery._recipe(instance.name, instance.n, **instance.options)
        array = np.asarray(np.load(self._tensor, mmap_mode="r"))
        array.reshape(-1)[::_PAGE_ENTRIES].sum()
        return gallery.Problem(array, recipe.b, recipe.x0)


def _forget_dasks_threads() -> None:
    """A fork copies Dask's pool but not its threads, so work given to it would wait for ever."""
    if threaded := sys.modules.get("dask.threaded"):
        vars(threaded)["default_pool"] = None


@functools.cache
def plan(path: str) -> Plan:
    return Plan(Path(path))


class Sampler(Measurement):
    """One round of one cell in a process of its own, which leaves its record in a file."""

    def __init__(self, plan: Plan, index: int) -> None:
        cell, piece = plan.slice.cells[index], plan.slice
        self._path, self._taken = plan.folder / f"record-{index}.json", 0
        earlier = read_json(self._path)["record"] if self._path.exists() else None
        super().__init__(cell, math.ceil(piece.repeats / piece.rounds), piece.rounds, earlier)
        warnings.simplefilter("ignore", ConvergenceWarning)
        self.prepare(plan.subjects[cell.instance.title], _task(cell, plan.folder))
        self._save()

    def after_sample(self) -> None:
        super().after_sample()
        self._taken += 1
        if self._taken == self.samples:
            self._save()

    def _save(self) -> None:
        write_json(self._path, {"record": self.record})


def _task(cell: Cell, folder: Path) -> Callable[[Subject], Task] | None:
    """The work of a target's cell that is no solve by a method."""
    if cell.variant.source:
        return None
    if cell.method not in PROBES:
        return TASKS.get(cell.method)
    least = _READ_SAMPLES if cell.method == "read" else 1
    probe = PROBES[cell.method]
    return lambda subject: Task(probe(subject.tensor, folder), least_samples=least)


@functools.cache
def sampler(path: str, index: int) -> Sampler:
    """asv repeats `setup` before each sample; only the first does any work."""
    return Sampler(plan(path), index)
