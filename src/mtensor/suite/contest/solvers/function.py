"""Run a Python function as a solver."""

import contextlib
import io
from typing import Any

import numpy as np

from mtensor.suite.contest.built_problem import BuiltProblem
from mtensor.suite.contest.solvers.answers import Answer, Answering, Question
from mtensor.suite.experiment.cells import Cell
from mtensor.suite.experiment.solvers import Function


class _Sink(io.TextIOBase):
    """This swallows a function's output, which would flood the screen in the timed solves."""

    has_text = False

    def write(self, text: str) -> int:
        self.has_text = True
        return len(text)


def answering(solver: Function, cell: Cell, built: BuiltProblem, question: Question) -> Answering:
    """Return the call of the function, which gives x, or a tuple that begins with x."""
    function = solver.function
    options = cell.variant.params
    A = _as_array(question.A)
    arguments: list[Any] = []

    def prepare() -> None:
        """Copy b and x0, which the function may change."""
        b = question.b
        b = [side.copy() for side in b] if isinstance(b, list) else b.copy()
        arguments[:] = A, b, question.x0.copy(), question.tol, question.max_iter

    def solve() -> Answer:
        with contextlib.redirect_stdout(sink := _Sink()):
            given = function(*arguments, **options)
        columns = {"printed": True} if sink.has_text else {}
        if isinstance(given, tuple) and given and np.ndim(given[0]) > 0:
            x, iterations, residuals, *_ = (*given, None, None)
            return Answer(x, iterations, residuals, columns=columns)
        return Answer(given, columns=columns)

    return Answering(solve, prepare)


def _as_array(A: Any) -> Any:
    """Return a dense tensor as a read-only array. Any other has `apply` and `jacobian`."""
    if isinstance(A, list):
        return list(map(_as_array, A))
    return A.to_dense() if A.storage == "dense" else A
