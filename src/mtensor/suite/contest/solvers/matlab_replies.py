"""Read what `call_solver` in `local_functions.m` sends back from MATLAB or Octave."""

from typing import Any

import numpy as np

from mtensor.errors import InputError
from mtensor.suite.contest.solvers.answers import Answer, Answering
from mtensor.suite.contest.solvers.function_line import FunctionLine
from mtensor.suite.experiment import faults, imported

VARIABLES = ("x", "iterations", "seconds", "message")
# The driver of release 0.3.0 did not write these.
LATER_VARIABLES = ("history", "scalars", "identifier", "stack")
_UNDEFINED = ("Octave:undefined-function", "MATLAB:UndefinedFunction")


class Replies:
    """This reads one solver's replies. The switches say whether its entry has those keys."""

    def __init__(self, line: FunctionLine, has_inputs: bool, has_outputs: bool) -> None:
        self._line = line
        self._has_outputs = has_outputs
        self._advice = line.advice_on_failure(has_inputs, has_outputs)
        self._place_of_the_count = line.place_of_the_count()
        # The caller's word on a name that was not found.
        self.advice_on_undefined = ""

    def answering(self, solve: Any, prepare: Any = lambda: None) -> Answering:
        advice = "the output that its entry calls iterations is no whole number"
        if not self._has_outputs:
            advice = self._line.advice_on_outputs()
        return Answering(solve, prepare, self._advice, advice)

    def answer(self, reply: dict[str, Any], language: str) -> Answer:
        """Return the solver's outputs, or raise its error."""
        if reply["message"].size:
            raise self._error(reply, language)
        if self._has_outputs or "scalars" not in reply:
            return Answer(reply["x"], reply["iterations"], reply.get("history"))
        place = self._place_of_the_count
        if place is None:
            return Answer(reply["x"], iterations="something else")
        count = reply["scalars"].ravel()[place : place + 1]
        if place == 1 or not count.size:
            return Answer(reply["x"], count)
        names = self._line.outputs
        note = f"IT is its output {names[place]}, and not {names[1]}"
        return Answer(
            reply["x"],
            count,
            columns={"unused_output": f"{note}; {self._line.advice_on_outputs()}"},
        )

    def _error(self, reply: dict[str, Any], language: str) -> BaseException:
        message = decoded(reply["message"], language)
        # Each line has a file, a line's number and a function, and the innermost comes first.
        stack = decoded(reply.get("stack", np.empty(0)), language)
        frames = [line.split("\t") for line in stack.splitlines()]
        shown = f"{language.split()[0]}: {' '.join(message.split())[: faults.SHOWN_CHARACTERS]}"
        trace = faults.Trace()
        if frames:
            lines = [f"  {file}, line {number}, in {name}\n" for file, number, name in frames]
            trace = faults.Trace(
                f"{frames[0][0]}, line {frames[0][1]}", f"{message}\ncalled from\n{''.join(lines)}"
            )
            shown += f" ({trace.place})"
        advice = self._advice
        # An output that was never set has the same identifier as an unknown function.
        is_output = any(message.startswith(f"'{name}'") for name in self._line.outputs)
        identifier = imported.text(reply.get("identifier", np.empty(0)))
        if identifier in _UNDEFINED and not (advice or is_output):
            advice = self.advice_on_undefined
        return faults.with_trace(InputError(f"{shown}; {advice}" if advice else shown), trace)


def decoded(codes: Any, language: str) -> str:
    """Return text that was saved as its codes: bytes in Octave, and UTF-16 in MATLAB."""
    if codes.dtype.kind == "U":
        return imported.text(codes)  # The driver of release 0.3.0 saved it as it was.
    if language.startswith("Octave"):
        return codes.astype(np.uint8).tobytes().decode(errors="replace")
    return codes.astype("<u2").tobytes().decode("utf-16-le", errors="replace")
