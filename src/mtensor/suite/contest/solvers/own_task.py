"""Make the task of a solver that hands back only its x, whatever its kind."""

from collections.abc import Callable
from typing import Any

from mtensor.errors import InputError, NotRunError
from mtensor.suite.contest.built_problem import BuiltProblem
from mtensor.suite.contest.outcome import Outcome, Task
from mtensor.suite.contest.solvers import answers, elsewhere, function, octave
from mtensor.suite.contest.solvers.answers import Answer, Answering, Question
from mtensor.suite.experiment import solvers
from mtensor.suite.experiment.cells import Cell, Extra, Row

_ANSWERING: dict[type, Callable[[Any, Cell, BuiltProblem, Question], Answering]] = {
    solvers.Function: function.answering,
    solvers.OctaveFile: octave.answering,
    solvers.ImportedResults: elsewhere.answering,
}


def own_task(
    cell: Cell, built: BuiltProblem, question: Question, judge: Callable[[Outcome], Row]
) -> Task:
    """Return the task. `judge` is the equation's, and sees only x and the count."""
    solver = solvers.kind_of(cell.variant)
    if obstacle := solver.obstacle():
        raise NotRunError(obstacle.partition(". ")[0])
    answering = _ANSWERING[type(solver)](solver, cell, built, question)

    def judge_answer(answer: Answer) -> Row:
        try:
            outcome = answers.outcome_of(answer, question)
        except InputError as error:
            raise InputError(_joined(str(error), answering.advice_on_failure)) from None
        row = judge(outcome) | answer.columns
        if row["status"] != "solved" and answering.advice_on_failure:
            row["detail"] = _joined(answering.advice_on_failure, row.get("detail", ""))
        unused = []
        if answers.is_given(answer.iterations) and outcome.iterations is None:
            unused.append(f"it gave no count of iterations; {answering.advice_on_no_count}")
        if answers.is_given(answer.residuals) and Extra.HISTORY in cell.extras:
            if history := answers.history_in(answer.residuals, outcome.iterations):
                row["history"] = history
            else:
                unused.append("its history is no vector of residuals, and is not drawn")
        if unused:
            row["unused_output"] = _joined(*unused)
        return row

    return Task(answering.solve, judge_answer, answering.prepare)


def _joined(*parts: str) -> str:
    return "; ".join(part.rstrip(".") for part in parts if part)
