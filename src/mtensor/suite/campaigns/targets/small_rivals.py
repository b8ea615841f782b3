"""A small dense solve is set against SciPy's df-sane or hybr in y, with nothing around it.

At these sizes the harness's counting would show in their times, and a residual in plain NumPy can
be quicker than our kernels. So a trial picks the method, its options and its residual.
"""

import functools
import itertools
import timeit
from collections.abc import Callable

import numpy as np

from mtensor.core.solution import Status
from mtensor.errors import UnsupportedError
from mtensor.suite.contest.solvers.root_finders import Function, Stop, find_root
from mtensor.suite.experiment.scipy_settings import ROOT_FINDERS
from mtensor.tensors import Tensor
from mtensor.validation import Array

_METHODS = ("scipy-df-sane", "scipy-hybr")
# Each setting is judged by the least of so many runs.
_TRIALS = 15


def _by_numpy(A: Array, x: Array) -> Array:
    for _ in range(A.ndim - 1):
        A = A.reshape(-1, x.size) @ x
    return A


def fastest(tensor: Tensor, b: Array, tol: float) -> tuple[str, Callable[[], str]]:
    """Return the name of the best setting, and one solve by it."""
    power = 1 / (tensor.order - 1)
    diagonal = tensor.diagonal()
    residuals: dict[str, Function] = {"kernel": tensor.contract}
    residuals["NumPy"] = functools.partial(_by_numpy, tensor.to_dense())

    def solve(method: str, options: dict[str, object], value: Function) -> str:
        # The unknown is y over the solution of the diagonal part, and each row is over its b.
        scale = b / diagonal

        def function(z: Array) -> Array:
            residual = value((scale * z) ** power) / b - 1
            if np.abs(residual).max() <= tol:
                raise Stop(Status.CONVERGED)
            return residual

        def jacobian(z: Array) -> Array:
            x = (scale * z) ** power
            return tensor.linearize(x).jacobian * (power * x / z) / b[:, None]

        return find_root(method, options, function, jacobian, np.ones(b.size))

    settings = [
        (
            f"{method.removeprefix('scipy-')}, {name}",
            functools.partial(solve, method, setting_options, value),
        )
        for method, (name, value) in itertools.product(_METHODS, residuals.items())
        for setting_options in ROOT_FINDERS[method]
    ]
    solving = [(name, work) for name, work in settings if work() == Status.CONVERGED]
    if not solving:
        raise UnsupportedError("neither df-sane nor hybr reached the tolerance")
    return min(
        solving, key=lambda setting: min(timeit.repeat(setting[1], number=1, repeat=_TRIALS))
    )
