"""Run an .m file as a solver, in GNU Octave."""

import numpy as np

from mtensor.suite.contest.built_problem import BuiltProblem
from mtensor.suite.contest.solvers import matlab_data
from mtensor.suite.contest.solvers.answers import Answer, Answering, Question
from mtensor.suite.contest.solvers.function_line import FunctionLine
from mtensor.suite.contest.solvers.matlab_replies import Replies
from mtensor.suite.contest.solvers.octave_process import OctaveProcess
from mtensor.suite.experiment.cells import Cell
from mtensor.suite.experiment.solvers import OctaveFile


def answering(solver: OctaveFile, cell: Cell, built: BuiltProblem, question: Question) -> Answering:
    """Return the call of the solver. Those with the same folder and path share a process."""
    matlab_data.check_form(solver, question)
    folders = (solver.file.parent, *solver.search_path)
    octave = built.shared(folders, lambda: OctaveProcess(folders, question, built.scratch))
    request = octave.store(matlab_data.entry(solver))
    octave.start()
    line = FunctionLine.in_file(solver.file)
    replies = Replies(line, solver.inputs is not None, solver.outputs is not None)
    replies.advice_on_undefined = (
        "if that is a function, name its folder under the entry's key path, since ~/.octaverc is "
        "not read"
    )

    def solve() -> Answer:
        reply = octave.call(request, cell.rule.time_limit)
        answer = replies.answer(reply.variables, octave.language)
        columns = answer.columns | {"language": octave.language, "unit_s": octave.read_seconds}
        if reply.has_printed:
            columns["printed"] = True
        seconds = min(float(np.ravel(reply.variables["seconds"])[0]), reply.seconds)
        return answer._replace(seconds=seconds, columns=columns)

    return replies.answering(solve, octave.start)
