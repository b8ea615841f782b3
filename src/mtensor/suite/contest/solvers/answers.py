"""The one interface of solvers that hand back only their x: what they get, and what they give."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from mtensor.core.solution import Status
from mtensor.errors import InputError
from mtensor.suite.contest.outcome import Outcome
from mtensor.suite.experiment.cells import Row
from mtensor.tensors import Tensor
from mtensor.validation import Array, integer, real_array


class Question(NamedTuple):
    """In a Bellman equation, A and b are lists with an entry for each action."""

    A: Tensor | list[Tensor]
    b: Array | list[Array]
    x0: Array
    tol: float
    max_iter: int


class Answer(NamedTuple):
    """As the solver gave it, and not yet believed."""

    x: Any
    iterations: Any = None
    # By the solver's own language's clock, if that is not Python.
    seconds: float | None = None
    # Further columns of its row.
    columns: Row = {}  # noqa: RUF012


class Answering(NamedTuple):
    """Only `solve` is timed. `prepare` is called before each."""

    solve: Callable[[], Answer]
    prepare: Callable[[], None] = lambda: None


def outcome_of(answer: Answer, question: Question) -> Outcome:
    """Raises unless x is a real vector of the right length."""
    n, given = question.x0.size, answer.x
    x = real_array(given.toarray() if scipy.sparse.issparse(given) else given, "its x")
    if x.size != n or max(x.shape, default=1) != n:
        raise InputError(f"its x has the shape {x.shape}, and must be a vector of length {n}")
    x, count = x.astype(np.float64).reshape(n), None
    if answer.iterations is not None and np.size(answer.iterations):
        counts = np.ravel(answer.iterations).tolist()
        count = integer(counts[0] if len(counts) == 1 else counts[:5], "its iterations", 0)
    status = (
        Status.MAX_ITER if count is not None and count >= question.max_iter else Status.CONVERGED
    )
    return Outcome(x, status if np.isfinite(x).all() else Status.DIVERGED, None, count)
