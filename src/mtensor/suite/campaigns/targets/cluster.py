"""Time work on a Dask cluster of two worker processes, on loopback."""

import functools
import tracemalloc
from typing import Any

import numpy as np

import mtensor
from mtensor.machine import peak_bytes
from mtensor.suite.campaigns.targets.tasks import columns_of
from mtensor.suite.contest.built_problem import BuiltProblem
from mtensor.suite.contest.outcome import Task
from mtensor.suite.experiment.cells import Row
from mtensor.suite.measure import watchdog

_WORKERS = 2


@functools.cache
def _client() -> Any:
    """Return the client, which lasts as long as the leg's process."""
    from distributed import Client

    client = Client(
        n_workers=_WORKERS,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    client.run(watchdog.die_with_parent)
    return client


def _persisted(built: BuiltProblem) -> Any:
    from distributed import wait

    tensor: Any = built.tensor
    array = _client().persist(tensor.array)
    wait(array)
    return array


def dask_solve(built: BuiltProblem) -> Task:
    array = _persisted(built)
    return Task(lambda: mtensor.solve(array, built.problem.b), columns_of)


def dask_pass(built: BuiltProblem) -> Task:
    tensor = mtensor.as_tensor(_persisted(built))
    return Task(lambda: tensor.linearize(built.problem.b))


def dask_matmul(built: BuiltProblem) -> Task:
    array = _persisted(built)
    x = built.problem.b
    return Task(lambda: ((array @ x) @ x).compute())


def dask_lazy(built: BuiltProblem) -> Task:
    """The peak is the sum of each process's own, though they need not have come at once."""
    client = _client()
    tensor = built.tensor
    mtensor.solve(mtensor.gallery.problem("random", 8, storage="dask").A, np.ones(8))

    def work() -> Row:
        tracemalloc.start()
        solution = mtensor.solve(tensor, built.problem.b)
        callers_share = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        peak = peak_bytes() + sum(client.run(peak_bytes).values())
        return columns_of(solution) | {"peak_bytes": peak, "extra_bytes": callers_share}

    return Task(work, dict)
