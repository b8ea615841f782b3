"""Timed work on a Dask cluster of two worker processes, on loopback."""

import functools
import tracemalloc
from typing import Any

import numpy as np

import mtensor
from mtensor.machine import peak_bytes
from mtensor.suite.campaigns.targets.tasks import columns_of
from mtensor.suite.contest.outcome import Task
from mtensor.suite.contest.subject import Subject
from mtensor.suite.experiment.cells import Row
from mtensor.suite.measure import watchdog

_WORKERS = 2


@functools.cache
def _client() -> Any:
    """It lasts as long as the leg's process."""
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


def _persisted(subject: Subject) -> Any:
    from distributed import wait

    tensor: Any = subject.tensor
    array = _client().persist(tensor.array)
    wait(array)
    return array


def dask_solve(subject: Subject) -> Task:
    array = _persisted(subject)
    return Task(lambda: mtensor.solve(array, subject.problem.b), columns_of)


def dask_pass(subject: Subject) -> Task:
    tensor = mtensor.as_tensor(_persisted(subject))
    return Task(lambda: tensor.linearize(subject.problem.b))


def dask_matmul(subject: Subject) -> Task:
    array, x = _persisted(subject), subject.problem.b
    return Task(lambda: ((array @ x) @ x).compute())


def dask_lazy(subject: Subject) -> Task:
    """The peak is the sum of each process's own, though they need not have come at once."""
    client, tensor = _client(), subject.tensor
    mtensor.solve(mtensor.gallery.problem("random", 8, storage="dask").A, np.ones(8))

    def work() -> Row:
        tracemalloc.start()
        found = mtensor.solve(tensor, subject.problem.b)
        callers_share = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        peak = peak_bytes() + sum(client.run(peak_bytes).values())
        return columns_of(found) | {"peak_bytes": peak, "extra_bytes": callers_share}

    return Task(work, dict)
