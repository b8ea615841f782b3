"""Solvers that hand back only their x: a Python function, an .m file, or results from elsewhere."""

import inspect
import itertools
import os
import re
import shutil
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from mtensor.errors import InputError
from mtensor.suite.experiment import imported, loading
from mtensor.suite.experiment.cells import Source, Variant
from mtensor.validation import choice

KINDS = ("function", "octave", "results")
ARGUMENTS = ("A", "b", "x0", "tol", "max_iter")
_ENDINGS = {"function": "()", "octave": ".m", "results": ".mat"}
_MATLAB_NAME = re.compile(r"[A-Za-z]\w{0,62}", re.A)


def kind_of(variant: Variant) -> str | None:
    return next((kind for kind in KINDS if kind in variant.source), None)


def split_function(text: str) -> tuple[str, str]:
    """The file and the name in "mine.py:solve"."""
    path, _, name = text.rpartition(":")
    if not (path and name.isidentifier()):
        raise InputError(f"a function is given as FILE.py:NAME, not as {text!r}")
    return path, name


def sources(kind: str, given: Any, solver: str | None) -> Iterator[tuple[str, Source]]:
    """The name and the source of each solver that an entry means. `solver` picks among results."""
    if kind == "function" and callable(given):
        name = getattr(given, "__name__", type(given).__name__)
        yield name, {"function": name, "object": given}
    elif kind == "function":
        path, name = split_function(given)
        yield name, {"function": name, "plugin": path}
    elif kind == "octave":
        yield _name_of_m_file(Path(given)), {"octave": given}
    else:
        names = list(dict.fromkeys(name for name, _ in imported.index(Path(given))))
        for name in names if solver is None else [choice(solver, "solver", names)]:
            yield name, {"results": given, "solver": name}


def distinct_name(name: str, source: Source, taken: dict[str, Source]) -> str:
    """One method in two languages often has one name. `taken` has each name's source so far."""
    longer = name + next(ending for kind, ending in _ENDINGS.items() if kind in source)
    names = itertools.chain([name, longer], (f"{longer} {k}" for k in itertools.count(2)))
    return next(own for own in names if taken.setdefault(own, source) == source)


def _name_of_m_file(path: Path) -> str:
    if not path.is_file():
        raise InputError(f"{path} was not found; it was sought at {path.resolve()}")
    if path.suffix != ".m" or not _MATLAB_NAME.fullmatch(path.stem):
        raise InputError(f"{path.name} must be a function's name and .m, or Octave cannot call it")
    octave_program()
    return path.stem


def octave_program() -> str:
    names = [os.environ["OCTAVE"]] if os.environ.get("OCTAVE") else ["octave-cli", "octave"]
    if found := next(filter(None, map(shutil.which, names)), None):
        return found
    raise InputError(
        "GNU Octave was not found. Install it, as with `apt install octave`, `brew install octave` "
        "or `conda install -c conda-forge octave`, or set the variable OCTAVE to its program. For "
        "MATLAB, use `mtensor compare --export`"
    )


def function_of(variant: Variant) -> Callable[..., Any]:
    source = variant.source
    if "object" in source:
        return source["object"]
    try:
        module = loading.load(source["plugin"])
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{source['plugin']}: {type(error).__name__}: {error}") from error
    functions = [name for name, value in vars(module).items() if callable(value)]
    return getattr(module, choice(source["function"], "function", functions))


class OwnSolver:
    """What `Definition` is to a method. It also serves the classical iterations."""

    def __init__(self, variant: Variant) -> None:
        self._variant, self._kind = variant, kind_of(variant)
        # An .m file does not show its options.
        self.defaults: dict[str, Any] = dict.fromkeys((*variant.params, *(variant.grid or ())))
        if self._kind == "function":
            self._signature = inspect.signature(function_of(variant))
            options = list(self._signature.parameters.values())[len(ARGUMENTS) :]
            plain = (bool, int, float, str)
            self.defaults |= {o.name: o.default for o in options if isinstance(o.default, plain)}

    def grid(self) -> dict[str, list[Any]]:
        return dict(self._variant.grid or {})

    def make(self, values: Mapping[str, Any]) -> None:
        """Only checks the values."""
        if self._kind in ("results", None) and (values or self._variant.tuned):
            raise InputError(f"{self._variant.name} takes no options, and cannot be tuned")
        if self._kind == "function":
            grid = {name: own[0] for name, own in self.grid().items()}
            try:
                self._signature.bind(*ARGUMENTS, **grid | dict(values))
            except TypeError as error:
                call = f"{self._variant.source['function']}({', '.join([*ARGUMENTS, *values])})"
                raise InputError(f"it is called as {call}, but takes {self._signature}") from error
        for name, value in values.items() if self._kind == "octave" else ():
            if not _MATLAB_NAME.fullmatch(str(name)) or isinstance(value, dict | None):
                raise InputError(f"the option {name} = {value!r} cannot be a field of a struct")
