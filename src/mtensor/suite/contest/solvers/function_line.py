"""Read the line that declares a MATLAB function, and tell what its names suggest.

The names never decide what a solver is given. They say which output is the count of iterations,
if the entry does not, and they fill the entry that a note proposes.
"""

import re
from pathlib import Path
from typing import NamedTuple

from mtensor.suite.experiment.solvers.octave import USUAL_INPUTS

_DECLARATION = re.compile(
    r"^[ \t]*function\b\s*(?:(?P<outputs>\[[^\]]*\]|\w+)\s*=)?\s*(?P<name>\w+)"
    r"(?:[ \t]*\((?P<inputs>[^)]*)\))?",
    re.MULTILINE,
)

# How people spell each input and output, in lower case and without underscores.
_INPUTS = {
    "A": r"a|t|tensor",
    "b": r"b|rhs",
    "x0": r"x|[xuy]0|x?(init|start|guess).*",
    "tol": r".*tol.*|eps.*",
    "max_iter": r".*max.*|n?it(ers?)?",
    "options": r"opt.*|par(ams?|ameters)?",
    "order": r"m|l|order",
    "n": r"n|dim",
}
_ITERATIONS = r"k|(n|num)?(its?|iters?|iterations?|steps?)(count|num)?"
_HISTORY = r".*hist.*|resvec|residuals"
_NO_COUNT = (
    r".*(flag|status|time|cpu|norm|code|hist).*|info|ok|ierr|(is)?(conv|succ|fail|solved).*"
    r"|exit|(rel)?(res|err).*|r|t|sec.*"
)


def _is_spelt(pattern: str, name: str) -> bool:
    return bool(re.fullmatch(pattern, name.lower().replace("_", "")))


class FunctionLine(NamedTuple):
    """The lists are empty if no such line was found, as for a compiled function."""

    name: str
    outputs: list[str]
    inputs: list[str]

    @classmethod
    def in_file(cls, file: Path) -> "FunctionLine":
        """Only names are read from the file, and those are ASCII in any encoding."""
        return cls.of(file.stem, file.read_text("latin-1"))

    @classmethod
    def of(cls, name: str, code: str) -> "FunctionLine":
        """Return the declaration of the file's first function."""
        code = re.sub(r"(?ms)^\s*[%#]\{\s*$.*?^\s*[%#]\}\s*$", "", code)
        code = re.sub(r"\.\.\..*\n", " ", code)
        if (match := _DECLARATION.search(code)) is None:
            return cls(name, [], [])
        outputs = re.findall(r"\w+", match["outputs"] or "")
        return cls(name, outputs, re.findall(r"(?:^|,)\s*(\w+|~)", match["inputs"] or ""))

    def __str__(self) -> str:
        return f"function [{', '.join(self.outputs)}] = {self.name}({', '.join(self.inputs)})"

    def place_of_the_count(self) -> int | None:
        """Return the place, from 0, of the output that is named like a count of iterations.

        Without such a name it is the second, unless that is named like something else.
        """
        for place, name in enumerate(self.outputs[1:], start=1):
            if _is_spelt(_ITERATIONS, name):
                return place
        if len(self.outputs) > 1 and _is_spelt(_NO_COUNT, self.outputs[1]):
            return None
        return 1

    def advice_on_outputs(self) -> str:
        if not self.outputs:
            return "name its outputs under the key outputs"
        return f"it begins with `{self}`, so try {self._entry(outputs=self._likely_outputs())}"

    def advice_on_failure(self, has_inputs: bool, has_outputs: bool) -> str:
        """Return a clause if a name seems to stand in another's place, unless the entry has said.

        `has_inputs` and `has_outputs` say whether the entry has those keys.
        """
        keys = {}
        inputs = self._likely_inputs()
        if not has_inputs and inputs != list(USUAL_INPUTS[: len(inputs)]):
            keys["inputs"] = inputs
        if not has_outputs and self.outputs and self._likely_outputs()[0] != "x":
            keys["outputs"] = self._likely_outputs()
        if not keys:
            return ""
        usual = f"[x, iterations] = {self.name}({', '.join(USUAL_INPUTS)})"
        return f"it begins with `{self}`, and was called as `{usual}`; try {self._entry(**keys)}"

    def _likely_inputs(self) -> list[str]:
        """An unknown name is taken for the usual input of its place, if no other name is that."""
        names = [name for name in self.inputs if name != "varargin"]
        roles = [
            next((role for role, spelling in _INPUTS.items() if _is_spelt(spelling, name)), None)
            for name in names
        ]
        pairs = zip(roles, USUAL_INPUTS, strict=False)
        is_in_order = all(role in (None, usual) for role, usual in pairs)
        for place, usual in enumerate(USUAL_INPUTS[: len(roles)]):
            if roles[place] is None and usual not in roles and (is_in_order or place < 2):
                roles[place] = usual
        return [role or f"<{name}?>" for role, name in zip(roles, names, strict=True)]

    def _likely_outputs(self) -> list[str]:
        roles = list(self.outputs)
        for role, spelling in (("x", "x"), ("iterations", _ITERATIONS), ("history", _HISTORY)):
            places = [k for k, name in enumerate(self.outputs) if _is_spelt(spelling, name)]
            if places and role not in roles:
                roles[places[0]] = role
        return roles if "x" in roles else ["x", *roles[1:]]

    def _entry(self, **lists: list[str]) -> str:
        keys = "".join(f", {key}: [{', '.join(names)}]" for key, names in lists.items())
        return f"{{octave: {{file: {self.name}.m{keys}}}}}"
