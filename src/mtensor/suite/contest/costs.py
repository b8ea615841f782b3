"""Forecast the memory and the time that cells take, before anything large is built."""

import functools
import inspect
import itertools
import json
import math
import time
import tracemalloc
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from mtensor import gallery
from mtensor.machine import usable_memory
from mtensor.suite.contest.isolation import Crash, isolated
from mtensor.suite.contest.limits import OutOfTime, guarded
from mtensor.suite.experiment import problem_kinds, problems, tensor_files
from mtensor.suite.experiment.cells import Cell, Instance
from mtensor.suite.experiment.heats import Heat
from mtensor.tensors import as_tensor

# A dense tensor of this size gets a job to itself.
LARGE_BYTES = 5e8
# Python with its libraries.
_PROCESS_BYTES = 1e9
# The chunks of a lazy tensor that exist at one time.
_CHUNKS_IN_HAND = 1e9
# What building and solving take for each row of a compact tensor: usually, and in two families.
_USUAL_ROW_BYTES = 600
_ROW_BYTES = {"mesh": 1000, "mixed-hypergraph": 5000}
# What a pass reads of such a row.
_PASS_ROW_BYTES = 600
# A solve holds about so many dense n x n matrices.
_MATRICES = 10
# Beyond this n it turns to sparse ones.
_DENSE_MATRIX_DIM = 5000
# Bytes a second on a two-core machine.
_READING = 20e9
_GENERATING = 1.3e9
# An iteration's work in Python.
_ITERATION_SECONDS = 5e-5
# The passes of one solve.
_USUAL_PASSES = 15
_AUTO_PASSES = 3
# The rounds that it usually takes to reach the precision.
_USUAL_ROUNDS = 160
# What a turn takes beside its timed solve, mostly for warming up.
_TURN_SECONDS = 0.003
# In a batch, so many candidates take the time of one read.
_CANDIDATES_A_READ = 20
# A user's function is tried at doubling sizes until it takes this much memory or time. By then
# its growth shows above its overheads.
_ENOUGH_BYTES = 4e6
_ENOUGH_SECONDS = 0.3
# A try that takes this long is broken off.
_LONGEST_BUILD_SECONDS = 20
# Forecasts are held below this, so that they stay numbers.
_HUGE = 10**30
# A steeper growth is noise, and its power could overflow.
_STEEPEST_POWER = 12


class Footprint(NamedTuple):
    """These are the bytes that a pass reads, and the most that building the problem holds."""

    tensor: float
    peak: float
    is_dense: bool


def dense_bytes(instance: Instance) -> int:
    """Return the size of a dense or packed gallery tensor, and 0 for any other."""
    if instance.storage not in ("dense", "packed"):
        return 0
    return min(8 * instance.n ** _gallery_order(instance), _HUGE)


def _gallery_order(instance: Instance) -> int:
    known = inspect.signature(gallery._FAMILIES[instance.name]).parameters
    usual = known["order"].default if "order" in known else {"gravity": 4}.get(instance.name, 3)
    return instance.options.get("order", usual)


def footprint(instance: Instance) -> Footprint:
    kind = problem_kinds.kind_of(instance)
    if (known := kind.known_bytes) is not None:
        copies = 2 if "scale" in instance.options else 1
        return Footprint(known, copies * known, known >= instance.n**2)
    if isinstance(kind, problem_kinds.ProblemFunction):
        options = {key: value for key, value in instance.options.items() if key != "seed"}
        function = kind.function
        builds = _SmallBuilds.of(function, json.dumps(options, sort_keys=True, default=repr))
        return builds.forecast(instance)
    if size := dense_bytes(instance):
        if not instance.options.get("symmetric"):
            return Footprint(size, size, True)
        # A symmetric tensor is built from a table of its distinct entries.
        share = 1 / math.factorial(min(_gallery_order(instance), 10))
        return Footprint(size, size * (1 + share), True)
    if instance.storage == "dask":
        size = min(8 * instance.n ** _gallery_order(instance), _HUGE)
        return Footprint(size, min(size, _CHUNKS_IN_HAND), True)
    peak = _ROW_BYTES.get(instance.name, _USUAL_ROW_BYTES) * instance.n
    return Footprint(_PASS_ROW_BYTES * instance.n, peak, False)


class _SmallBuilds:
    """This notes what a user's function took at small sizes, and extrapolates to large ones."""

    def __init__(self) -> None:
        self._measured: dict[int, Footprint | None] = {}
        self._forecasts: dict[int, Footprint] = {}
        self._order = 1
        self._seconds = 0.0

    @staticmethod
    @functools.cache
    def of(function: Any, options: str) -> "_SmallBuilds":
        return _SmallBuilds()

    def forecast(self, instance: Instance) -> Footprint:
        if instance.n not in self._forecasts:
            self._forecasts[instance.n] = self._extrapolated(instance)
        return self._forecasts[instance.n]

    def _extrapolated(self, instance: Instance) -> Footprint:
        try:
            plugin = problem_kinds.kind_of(instance).plugin
            known, learnt = isolated(bool(plugin), self._climbed, instance)
            vars(self).update(learnt)
        except Crash:
            known = []
        if not known:
            return Footprint(0, 0, False)  # it takes no small size, so only trying will tell
        n, last = known[-1]
        tensor_power = peak_power = self._order if last.is_dense else 1.0
        if len(known) > 1:
            m, before = known[-2]
            tensor_power = math.log(last.tensor / before.tensor, n / m)
            # Small sizes understate the growth of the peak, which is at least the tensor's.
            peak_power = max(tensor_power, math.log(last.peak / before.peak, n / m))

        def grown(size: float, power: float) -> float:
            return min(size * (instance.n / n) ** min(power, _STEEPEST_POWER), _HUGE)

        return Footprint(
            grown(last.tensor, tensor_power), grown(last.peak, peak_power), last.is_dense
        )

    def _climbed(self, instance: Instance) -> tuple[list[tuple[int, Footprint]], dict[str, Any]]:
        """Return the climb and what was learnt on it, which a forked process would else lose."""
        return list(self._climb(instance)), vars(self)

    def _climb(self, instance: Instance) -> Iterator[tuple[int, Footprint]]:
        """Yield the footprints at powers of two, or at the next number if n must be odd."""
        for power in itertools.takewhile(lambda k: 2**k < instance.n - 1, itertools.count(1)):
            for n in (2**power, 2**power + 1):
                if n not in self._measured:
                    if self._seconds > _ENOUGH_SECONDS:
                        return
                    self._measured[n] = self._measure(replace(instance, n=n))
                if (size := self._measured[n]) is not None:
                    yield n, size
                    if size.peak > _ENOUGH_BYTES:
                        return
                    break

    def _measure(self, instance: Instance) -> Footprint | None:
        was_tracing = tracemalloc.is_tracing()
        try:
            with guarded(_LONGEST_BUILD_SECONDS):
                if not any(self._measured.values()):
                    problems.build(instance)  # imports and compiles
                tracemalloc.start()
                tracemalloc.reset_peak()
                started = time.perf_counter()
                before = tracemalloc.get_traced_memory()[0]
                tensor = as_tensor(problems.build(instance).A)
                peak = tracemalloc.get_traced_memory()[1] - before
                self._seconds = time.perf_counter() - started
        except OutOfTime:
            self._seconds = _LONGEST_BUILD_SECONDS
            return None
        except (Exception, SystemExit):
            return None  # a true fault shows again in the cell, which records it
        finally:
            if not was_tracing:
                tracemalloc.stop()
        self._order = tensor.order
        size = tensor_files.tensor_bytes(tensor)
        return Footprint(size, max(peak, size), tensor.storage in ("dense", "packed"))


def memory(instances: Sequence[Instance], copies: float = 0) -> float:
    """Return the bytes that a process needs to hold these instances at once, and solve on them."""
    sizes = [footprint(instance) for instance in instances]
    dims = [instance.n for instance, size in zip(instances, sizes, strict=True) if size.is_dense]
    matrices = _MATRICES * 8 * min(max(dims, default=0), _DENSE_MATRIX_DIM) ** 2
    return sum(size.peak + copies * size.tensor for size in sizes) + matrices + _PROCESS_BYTES


def lack_of_memory(need: float, gigabytes: float | None = None) -> str | None:
    """Say why so many bytes do not fit this machine, or one of `gigabytes`, if they do not."""
    have = gigabytes or usable_memory() / 1e9
    if need <= 1e9 * have:
        return None
    return f"needs {need / 1e9:.3g} GB of memory; {have:.3g} GB is available"


def build_seconds(instance: Instance) -> float:
    return footprint(instance).peak / _GENERATING


def solve_seconds(cell: Cell) -> float:
    passes = _AUTO_PASSES if cell.method == "auto" else _USUAL_PASSES
    seconds = passes * (_ITERATION_SECONDS + footprint(cell.instance).tensor / _READING)
    return min(seconds, cell.rule.time_limit or math.inf)


def heat_seconds(heat: Heat) -> float:
    one_round = sum(map(solve_seconds, (*heat.cells, heat.cells[heat.baseline])))
    one_round += _TURN_SECONDS * (len(heat.cells) + 1)
    further = min(heat.sampling.seconds, _USUAL_ROUNDS * one_round)
    building = sum(map(build_seconds, heat.instances))
    # The first solve of each cell is judged, and not timed.
    return building + (1 + heat.sampling.repeats) * one_round + further


def candidate_seconds(instance: Instance) -> float:
    """Forecast one point of a search. A batch reads a dense tensor of order 3 only once."""
    size = footprint(instance).tensor
    if math.isclose(size, 8 * instance.n**3):
        size /= _CANDIDATES_A_READ
    return _USUAL_PASSES * (_ITERATION_SECONDS + size / _READING)
