"""The parameter search of Tables 3 and 5: fewest iterations, then the smallest residual.

Candidates advance in lockstep, so that one matrix product contracts a whole batch.
"""

import itertools
import math
import random
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mtensor.errors import ConvergenceWarning
from mtensor.methods import make_method
from mtensor.methods.protocol import Breakdown, Point, Step, parameters
from mtensor.suite import plugins
from mtensor.suite.cases import Cell, SearchTask
from mtensor.suite.measure.outcome import OutOfTime, time_limit
from mtensor.suite.measure.runner import Runner, Subject, failure
from mtensor.suite.measure.timing import identify
from mtensor.suite.store import Row, select, solved
from mtensor.tensors.threads import serial_blas
from mtensor.validation import Array

_BATCH, _MAX_ITER = 64, 1000
# Grids with a depth and at most this many points are run to the end, for the heat maps.
_EXHAUSTIVE = 600


@dataclass
class _Candidate:
    values: dict[str, Any]
    status: str = "max-iter"
    it: int = 0
    res: float = math.inf


def search(task: SearchTask) -> list[Row]:
    rows: list[Row] = []
    subject = None
    for cell in task.cells.cells:
        try:
            with time_limit(2 * task.seconds), warnings.catch_warnings():
                warnings.simplefilter("ignore", ConvergenceWarning)
                subject = subject or Subject(plugins.build(cell.instance))
                rows += _search_method(cell, subject, task)
        except (Exception, SystemExit, OutOfTime) as error:
            if not (cell.source or cell.instance.source):
                raise
            rows.append(_row(cell, {}) | failure(error))
            print(f"Failed, and recorded as such: {cell.label}: {plugins.describe(error)}")
    return rows


def best(rows: list[Row], example: str, method: str, depth: int | None = None) -> Row:
    """The winner for one depth, or over all accelerated depths; empty if none converged."""
    winners = solved(select(rows, example=example, method=method, winner=True))
    if depth is not None:
        winners = select(winners, depth=depth)
    elif any(row["depth"] for row in winners):
        winners = [row for row in winners if row["depth"]]
    return min(winners, key=lambda row: (row["it"], row["res"]), default={})


def _search_method(cell: Cell, subject: Subject, task: SearchTask) -> Iterator[Row]:
    method = plugins.find_method(cell.method, cell.source)
    grids = _grids(method, task.stride)
    total = sum(map(len, grids))
    exhaustive = "depth" in parameters(method) and total <= _EXHAUSTIVE
    tol = subject.tolerance(cell)
    for grid in grids:
        deadline, most = time.monotonic() + task.seconds / len(grids), _MAX_ITER
        tried: list[_Candidate] = []
        for start in range(0, len(grid), _BATCH):
            if tried and time.monotonic() > deadline:
                break
            batch = [_Candidate(values) for values in grid[start : start + _BATCH]]
            with np.errstate(all="ignore"), serial_blas():
                _race(batch, _Track(method, cell, subject, tol), most, exhaustive)
            tried += batch
            if not exhaustive:
                most = min([most, *(c.it for c in batch if c.status == "solved")])
        winner = min(tried, key=lambda c: (c.status != "solved", c.it, c.res))
        # The winner's numbers come from `solve` itself.
        runner = Runner(replace(cell, params=winner.values), subject)
        verdict = runner.judge(runner())
        result = {key: verdict[key] for key in ("status", "it", "res")}
        extent = {"winner": True, "tried": len(tried), "grid": len(grid)}
        yield _row(cell, winner.values) | result | extent
        for other in tried if exhaustive else ():
            if other is not winner:
                result = {"status": other.status, "it": other.it, "res": other.res}
                yield _row(cell, other.values) | result | {"winner": False}


def _row(cell: Cell, values: dict[str, Any]) -> Row:
    dropped = ("table", "cpu_s", "instance", "storage", "gap", "criterion", "tol")
    return {k: v for k, v in identify(replace(cell, params=values)).items() if k not in dropped}


def _grids(method: Any, stride: int) -> list[list[dict[str, Any]]]:
    """One shuffled list of points for each depth; the stride keeps each default value."""
    defaults, axes = parameters(method), {}
    for name, values in getattr(method, "grid", {}).items():
        values = [v.item() if isinstance(v, np.generic) else v for v in values]
        anchor = values.index(defaults[name]) if defaults.get(name) in values else 0
        axes[name] = values if name == "depth" else values[anchor % stride :: stride]
    if "depth" in defaults:
        depths = sorted({0, 1, 2, 3, 4, *axes.pop("depth", ())})
        plain = {name: values for name, values in axes.items() if name != "theta"}
        parts = [{"depth": [m]} | (axes if m else plain) for m in depths if _takes(method, m)]
    else:
        parts = [axes]
    grids = [[dict(zip(p, v, strict=True)) for v in itertools.product(*p.values())] for p in parts]
    for grid in grids:
        random.Random(0).shuffle(grid)
    return grids


def _takes(method: Any, depth: int) -> bool:
    try:
        make_method(method, {"depth": depth})
    except ValueError:
        return False
    return True


@dataclass(frozen=True)
class _Track:
    method: Any
    cell: Cell
    subject: Subject
    tol: float

    def evaluate(self, xs: list[Array]) -> list[Point]:
        tensor, system = self.subject.tensor, self.subject.system
        jacobian = getattr(self.method, "needs_jacobian", False)
        batched = tensor.storage == "dense" and tensor.order == 3 and len(xs) > 3
        if jacobian or not (batched and tensor.to_dense().flags.c_contiguous):
            return [system.evaluate(x, jacobian) for x in xs]
        X, n = np.array(xs), tensor.dim
        half = (X @ tensor.to_dense().reshape(-1, n).T).reshape(-1, n, n)
        values = (half @ X[:, :, None])[:, :, 0]
        return [Point(x, value, value - system.b) for x, value in zip(xs, values, strict=True)]


def _race(batch: list[_Candidate], track: _Track, most: int, to_the_end: bool) -> None:
    """Run each candidate until it converges, fails, or can no longer win."""
    subject, x0 = track.subject, track.subject.problem.x0
    (start,) = track.evaluate([np.ones(subject.tensor.dim) if x0 is None else np.array(x0, float)])
    running: list[tuple[_Candidate, Any, Point | None]] = [
        (c, make_method(track.method, c.values).steps(subject.system, start), None) for c in batch
    ]
    for it in range(1, most + 1):
        moved = []
        for candidate, steps, point in running:
            try:
                step = steps.send(point)
            except (Breakdown, StopIteration) as stop:
                candidate.status = str(getattr(stop, "status", "stagnated"))
                continue
            moved.append((candidate, steps, np.array(step.x if isinstance(step, Step) else step)))
        running = []
        points = track.evaluate([x for _, _, x in moved])
        for (candidate, steps, _), point in zip(moved, points, strict=True):
            candidate.it = it
            candidate.res = subject.size(track.cell.criterion, point.x, point.residual)
            if candidate.res <= track.tol:
                candidate.status = "solved" if point.x.min() >= 0 else "not-positive"
            elif math.isfinite(candidate.res):
                running.append((candidate, steps, point))
            else:
                candidate.status = "diverged"
        if not running or (not to_the_end and any(c.status == "solved" for c in batch)):
            return
