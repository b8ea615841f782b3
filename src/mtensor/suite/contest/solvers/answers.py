"""Solvers that hand back only their x share this interface for what they get and give."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from mtensor.core.solution import Status
from mtensor.errors import InputError
from mtensor.suite.contest.outcome import Outcome
from mtensor.suite.experiment.cells import Row
from mtensor.tensors import Tensor
from mtensor.validation import Array, real_array

# A whole number above this is no count of iterations, and would not fit the column.
_MOST_ITERATIONS = 1e15


class Question(NamedTuple):
    """In a Bellman equation, A and b are lists with an entry for each action."""

    A: Tensor | list[Tensor]
    b: Array | list[Array]
    x0: Array
    tol: float
    max_iter: int


class Answer(NamedTuple):
    """This is what the solver gave, and is not yet believed."""

    x: Any
    iterations: Any = None
    # Its own history: a residual for each iteration.
    residuals: Any = None
    # Its time by its own language's clock, if that is not Python.
    seconds: float | None = None
    # Further columns of its row.
    columns: Row = {}  # noqa: RUF012


class Answering(NamedTuple):
    """Only `solve` is timed. `prepare` is called before each."""

    solve: Callable[[], Answer]
    prepare: Callable[[], None] = lambda: None
    # What to tell the user if it fails, in case that it was called in the wrong way.
    advice_on_failure: str = ""
    # What to tell the user if the output in the place of the iterations is no count.
    advice_on_no_count: str = "it may return x, (x, iterations) or (x, iterations, history)"


def outcome_of(answer: Answer, question: Question) -> Outcome:
    """Return what the judge needs. Raise unless x is a real vector of the right length."""
    n = question.x0.size
    x = real_array(_dense(answer.x), "its x")
    if x.size != n or max(x.shape, default=1) != n:
        raise InputError(f"its x has the shape {x.shape}, and must be a vector of length {n}")
    x = x.astype(np.float64).reshape(n)
    count = count_in(answer.iterations)
    status = Status.CONVERGED
    if not np.isfinite(x).all():
        status = Status.DIVERGED
    elif count is not None and count >= question.max_iter:
        status = Status.MAX_ITER
    return Outcome(x, status, None, count)


def is_given(output: Any) -> bool:
    """Say whether an output holds anything. MATLAB's way of giving nothing is an empty matrix."""
    return output is not None and getattr(output, "size", 1) != 0


def count_in(output: Any) -> int | None:
    """Return the output as a count of iterations, or None if it is plainly none."""
    numbers = _real_vector(output)
    if numbers is None or numbers.size != 1:
        return None
    is_count = 0 <= numbers[0] <= _MOST_ITERATIONS and numbers[0] % 1 == 0
    return int(numbers[0]) if is_count else None


def history_in(output: Any, iterations: int | None) -> Row | None:
    """Return the output as a row's history, or None if it is no vector of residuals.

    Its first entry is that of the start, unless there is exactly one for each iteration.
    """
    residuals = _real_vector(output)
    if residuals is None or not residuals.size or (residuals < 0).any():
        return None
    if iterations is not None and residuals.size > iterations + 1:
        # The vector may have been made for max_iter steps, and be filled only in part.
        unused = ~(residuals > 0)
        if unused[iterations + 1 :].all():
            length = iterations if unused[iterations] else iterations + 1
            residuals = residuals[: max(1, length)]
    return {"res": residuals.tolist(), "first_iteration": int(residuals.size == iterations)}


def _dense(output: Any) -> Any:
    return output.toarray() if scipy.sparse.issparse(output) else output


def _real_vector(output: Any) -> Array | None:
    try:
        array = np.asarray(_dense(output))
    except (ValueError, TypeError):
        return None
    if array.dtype.kind not in "iuf" or array.size != max(array.shape, default=1):
        return None
    return array.astype(np.float64).ravel()
