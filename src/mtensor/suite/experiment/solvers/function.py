"""Describe a Python function as a solver."""

import functools
import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from mtensor.errors import InputError
from mtensor.suite.experiment import faults, loading
from mtensor.suite.experiment.cells import Source
from mtensor.suite.experiment.plugins import Plugins
from mtensor.suite.experiment.solvers.base import ChangePath, Entry, OwnSolver
from mtensor.validation import choice

_ARGUMENTS = ("A", "b", "x0", "tol", "max_iter")


class Function(OwnSolver):
    """A function is given as "mine.py:solve", or in Python as the object itself."""

    key = "function"
    ending = "()"
    note = (
        "A function runs outside mtensor's loop, which spares it the setting up of the system, "
        "the checks of each iterate and the history. That matters most on small problems."
    )

    @classmethod
    def sources(cls, entry: Entry, plugins: Plugins) -> Iterator[tuple[str, Source]]:
        given = entry[cls.key]
        if callable(given):
            name = getattr(given, "__name__", type(given).__name__)
            yield name, {cls.key: name, "object": given}
        else:
            path, name = _file_and_name(given)
            yield name, {cls.key: name, "plugin": path}

    @classmethod
    def with_paths(cls, entry: Entry, change: ChangePath) -> Entry:
        if callable(entry[cls.key]):
            return entry
        path, name = _file_and_name(entry[cls.key])
        return entry | {cls.key: f"{change(path, 'code')}:{name}"}

    @functools.cached_property
    def function(self) -> Callable[..., Any]:
        if self.plugin is None:
            return self.variant.source["object"]
        with faults.as_input_error(self.plugin):
            module = loading.load(self.plugin)
        functions = [name for name, value in vars(module).items() if callable(value)]
        return getattr(module, choice(self.variant.source[self.key], "function", functions))

    @functools.cached_property
    def defaults(self) -> dict[str, Any]:
        defaults = super().defaults
        options = list(inspect.signature(self.function).parameters.values())[len(_ARGUMENTS) :]
        for option in options:
            if isinstance(option.default, bool | int | float | str):
                defaults[option.name] = option.default
        return defaults

    def check_values(self, values: Mapping[str, Any]) -> None:
        signature = inspect.signature(self.function)
        first_of_the_grid = {name: axis[0] for name, axis in self.grid().items()}
        try:
            signature.bind(*_ARGUMENTS, **first_of_the_grid | dict(values))
        except TypeError as error:
            call = f"{self.variant.source[self.key]}({', '.join([*_ARGUMENTS, *values])})"
            raise InputError(f"it is called as {call}, but takes {signature}") from error


def _file_and_name(text: str) -> tuple[str, str]:
    path, _, name = text.rpartition(":")
    if not (path and name.isidentifier()):
        loading.refuse_m_file(text)
        raise InputError(f"a function is given as FILE.py:NAME, not as {text!r}")
    return path, name
