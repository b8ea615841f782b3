"""What the exported driver `run_instances.m` has found on another machine, as a solver."""

from pathlib import Path

import numpy as np

from mtensor.errors import InputError, NotRunError
from mtensor.suite.contest.solvers import matlab_data
from mtensor.suite.contest.solvers.answers import Answer, Answering, Question
from mtensor.suite.contest.subject import Subject
from mtensor.suite.experiment import imported
from mtensor.suite.experiment.cells import Cell
from mtensor.validation import real_array

_VARIABLES = ("id", "language", "x", "iterations", "seconds", "read_seconds", "message")


def answering(cell: Cell, subject: Subject, question: Question) -> Answering:
    key = cell.variant.source["solver"], imported.in_ascii(cell.instance.title)
    if (path := imported.index(Path(cell.variant.source["results"])).get(key)) is None:
        raise NotRunError("the driver has written no result for it")
    saved = imported.read(path, _VARIABLES)
    if imported.text(saved["id"]) != matlab_data.fingerprint(matlab_data.variables(question)):
        raise InputError(f"{path.name} is the result of another instance; export it again")
    language = imported.text(saved["language"])
    if saved["message"].size:
        raise InputError(f"{language}: {imported.text(saved['message'])}")
    seconds, unit = (real_array(saved[k], k).ravel() for k in ("seconds", "read_seconds"))
    if not (seconds.size and unit.size == 1 and np.all((seconds > 0) & (seconds < np.inf))):
        raise InputError(f"{path.name} holds no times")
    timed = [{"round": None, "seconds": own} for own in seconds.tolist()]
    columns = {"language": language, "elsewhere": True, "timed": timed, "read_s": unit.item()}
    return Answering(lambda: Answer(saved["x"], saved["iterations"], columns=columns))
