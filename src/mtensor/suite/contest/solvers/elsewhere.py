"""Treat what the exported driver `run_instances.m` has found elsewhere as a solver."""

from typing import Any

import numpy as np

from mtensor.errors import InputError, NotRunError
from mtensor.suite.contest.built_problem import BuiltProblem
from mtensor.suite.contest.solvers import matlab_data, matlab_replies
from mtensor.suite.contest.solvers.answers import Answering, Question
from mtensor.suite.contest.solvers.function_line import FunctionLine
from mtensor.suite.contest.solvers.matlab_replies import Replies
from mtensor.suite.experiment import imported
from mtensor.suite.experiment.cells import Cell
from mtensor.suite.experiment.solvers import ImportedResults
from mtensor.validation import real_array

# Two samples are of the same data if they differ by less than this share of their largest entry.
_SAME_DATA = 1e-12
_VARIABLES = (*matlab_replies.VARIABLES, "language", "read_seconds")
_LATER_VARIABLES = (*matlab_replies.LATER_VARIABLES, "function_line", "has_inputs", "has_outputs")


def answering(
    solver: ImportedResults, cell: Cell, built: BuiltProblem, question: Question
) -> Answering:
    """Return the saved answer, with the times that were taken there."""
    if (result := solver.result_on(cell.instance)) is None:
        raise NotRunError("the latest run of the driver has written no result for it")
    saved = imported.read(result.file, _VARIABLES, (*_LATER_VARIABLES, "sample"))
    if result.data != matlab_data.instance(question)["id"] and not _is_rounding(saved, question):
        raise InputError(f"{result.file.name} is the result of another instance; export it again")
    language = imported.text(saved["language"])
    replies = _replies(result.function, saved)
    answer = replies.answer(saved, language)
    seconds = real_array(saved["seconds"], "seconds").ravel()
    reads = real_array(saved["read_seconds"], "read_seconds").ravel()
    if not (seconds.size and reads.size and np.all((seconds > 0) & (seconds < np.inf))):
        raise InputError(f"{result.file.name} holds no times")
    columns = answer.columns | {
        "language": language,
        "elsewhere": True,
        "timed": [{"round": None, "seconds": time} for time in seconds.tolist()],
        "read_s": float(np.median(reads)),
    }
    return replies.answering(lambda: answer._replace(columns=columns))


def _is_rounding(saved: dict[str, Any], question: Question) -> bool:
    """Say whether the data differ only as they do where a sine, say, is rounded otherwise."""
    here = matlab_data.sample(question)
    if "sample" not in saved or saved["sample"].shape != here.shape:
        return False
    return bool((np.abs(saved["sample"] - here) <= _SAME_DATA * np.abs(here).max(axis=0)).all())


def _replies(function: str, saved: dict[str, Any]) -> Replies:
    code = imported.text(saved["function_line"]) if "function_line" in saved else ""
    replies = Replies(
        FunctionLine.of(function, code),
        has_inputs=bool(np.any(saved.get("has_inputs"))),
        has_outputs=bool(np.any(saved.get("has_outputs"))),
    )
    replies.advice_on_undefined = "if that is a function, its folder must be on the path there"
    return replies
