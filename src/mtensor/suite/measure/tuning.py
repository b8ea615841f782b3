"""The parameter search of Tables 3 and 5: fewest iterations, then the smallest residual.

Candidates advance in lockstep, so that one matrix product contracts a whole batch. That makes
this a second loop; `solve` confirms each winner, and a test holds that the two agree.
"""

import functools
import itertools
import math
import random
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mtensor.core.protocol import Breakdown, Point, Step, parameters
from mtensor.errors import ConvergenceWarning
from mtensor.methods import make_method
from mtensor.suite import plugins
from mtensor.suite.cases import Cell, SearchTask
from mtensor.suite.frames import Frame
from mtensor.suite.measure.outcome import OutOfTime, time_limit
from mtensor.suite.measure.runner import Runner, Subject, failure
from mtensor.suite.measure.timing import identify
from mtensor.suite.store import Row
from mtensor.tensors import as_tensor
from mtensor.threads import serial_blas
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


def search(cell: Cell, task: SearchTask) -> list[Row]:
    try:
        with time_limit(2 * task.seconds), warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            return list(_search_method(cell, Subject(plugins.build(cell.instance)), task))
    except (Exception, SystemExit, OutOfTime) as error:
        if not (cell.source or cell.instance.source):
            raise
        print(f"Failed, and recorded as such: {cell.label}: {plugins.describe(error)}")
        return [_row(cell, {}) | failure(error)]


def best(found: Frame, example: str, method: str, depth: int | None = None) -> Any:
    """The winning row for one depth, or over all accelerated depths; None if none converged."""
    winners = found[(found.example == example) & (found.method == method)]
    winners = winners[winners.winner.eq(True) & (winners.status == "solved")]
    if depth is not None:
        winners = winners[winners.depth == depth]
    elif (accelerated := winners.depth.fillna(0) > 0).any():
        winners = winners[accelerated]
    return next(winners.sort_values(["it", "res"], kind="stable").itertuples(), None)


def _search_method(cell: Cell, subject: Subject, task: SearchTask) -> Iterator[Row]:
    method = plugins.find_method(cell.method, cell.source)
    grids = _grids(method, task.stride)
    total = sum(map(len, grids))
    exhaustive = "depth" in parameters(method) and total <= _EXHAUSTIVE
    track = _Track(method, cell, subject, subject.tolerance(cell))
    for grid in grids:
        deadline, most = time.monotonic() + task.seconds / len(grids), _MAX_ITER
        tried: list[_Candidate] = []
        for start in range(0, len(grid), _BATCH):
            if tried and time.monotonic() > deadline:
                break
            batch = [_Candidate(values) for values in grid[start : start + _BATCH]]
            with np.errstate(all="ignore"), serial_blas():
                _race(batch, track, most, exhaustive)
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

    @functools.cached_property
    def _packed(self) -> Array:
        return as_tensor(self.subject.tensor, "packed").coefficients  # type: ignore[attr-defined]

    def evaluate(self, xs: list[Array]) -> list[Point]:
        tensor, system = self.subject.tensor, self.subject.system
        jacobian = getattr(self.method, "needs_jacobian", False)
        if jacobian or not (tensor.storage == "dense" and tensor.order == 3 and len(xs) > 1):
            return [system.evaluate(x, jacobian) for x in xs]
        # Each monomial once halves the product's work.
        X = np.array(xs).T.copy()
        monomials, at = np.empty((self._packed.shape[1], len(xs))), 0
        for j, tail in enumerate(range(tensor.dim, 0, -1)):
            np.multiply(X[j], X[j:], out=monomials[at : at + tail])
            at += tail
        values = (self._packed @ monomials).T.copy()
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
