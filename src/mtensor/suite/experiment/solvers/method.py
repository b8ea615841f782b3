"""Describe a `Method` as a solver, be it a built-in one, a plug-in's, or a Python object."""

import dataclasses
import functools
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mtensor.core.protocol import Adopted, Method, parameters
from mtensor.errors import InputError
from mtensor.methods import METHODS, make_method, method_name, own_latex_name
from mtensor.methods.anderson import Accelerated
from mtensor.methods.splitting import Splitting
from mtensor.suite.experiment import equations, loading
from mtensor.suite.experiment.cells import Row, Source, name_of_object
from mtensor.suite.experiment.plugins import Plugins
from mtensor.suite.experiment.scipy_settings import ROOT_FINDERS
from mtensor.suite.experiment.solvers.base import Entry, SolverKind

BUILT_IN_NAMES = (*METHODS, *ROOT_FINDERS, *equations.METHODS)


class SteppingMethod(SolverKind):
    """The parameters of a method's step and those of its acceleration stand side by side.

    Where the step has a `theta` of its own, that of Algorithm 1 is `anderson_theta`, and so on.
    """

    key = "method"
    shows_steps = True

    @classmethod
    def sources(cls, entry: Entry, plugins: Plugins) -> Iterator[tuple[str, Source]]:
        """A name may also be that of a root finder or of a classical iteration."""
        given = entry[cls.key]
        if hasattr(given, "steps"):
            yield name_of_object(given), {"object": given}
            return
        loading.refuse_m_file(str(given))
        names = [*METHODS, *ROOT_FINDERS, *plugins.methods, *equations.METHODS]
        name = method_name(given, dict.fromkeys(names))
        yield name, plugins.methods.get(name, {})

    @functools.cached_property
    def _declared(self) -> Any:
        """This is the class or the object that the variant names."""
        if "object" in self.variant.source:
            return self.variant.source["object"]
        if self.plugin:
            methods = loading.load(self.plugin).METHODS
            return next(method for method in methods if method.name == self.variant.method)
        return METHODS[self.variant.method]

    @property
    def _comes_accelerated(self) -> bool:
        return isinstance(self._declared, Accelerated) and not self.variant.accelerate

    @property
    def is_accelerated(self) -> bool:
        return self.variant.accelerate or self._comes_accelerated

    @property
    def step(self) -> Any:
        """This is the class or the object without its acceleration."""
        return self._declared.step if self._comes_accelerated else self._declared

    @functools.cached_property
    def _anderson_names(self) -> dict[str, str]:
        """This maps the names of Algorithm 1's parameters here to those in `Accelerated`."""
        if not self.is_accelerated:
            return {}
        of_the_step = parameters(self.step)
        names = [name for name in parameters(Accelerated) if name != "step"]
        return {f"anderson_{name}" if name in of_the_step else name: name for name in names}

    @functools.cached_property
    def defaults(self) -> dict[str, Any]:
        usual = parameters(self._declared if self._comes_accelerated else Accelerated)
        of_anderson = {here: usual[there] for here, there in self._anderson_names.items()}
        return parameters(self.step) | of_anderson

    def grid(self) -> dict[str, list[Any]]:
        grid: Any = self.variant.grid
        if grid is None:
            grid = dict(getattr(self.step, "grid", {}))
            for here, there in self._anderson_names.items():
                if there in Accelerated.grid:
                    grid[here] = Accelerated.grid[there]
        return {
            name: [value.item() if isinstance(value, np.generic) else value for value in values]
            for name, values in grid.items()
            if name not in self.variant.params
        }

    def check_values(self, values: Mapping[str, Any]) -> None:
        self.make(values)

    def make(self, values: Mapping[str, Any]) -> Method:
        """Return the method with these values of its parameters."""
        if unknown := [name for name in values if name not in self.defaults]:
            raise InputError(
                f"{self.variant.name} has no parameter {unknown[0]!r}; "
                f"valid: {', '.join(self.defaults) or 'none'}"
            )
        of_the_step = {k: v for k, v in values.items() if k not in self._anderson_names}
        step = make_method(self.step, of_the_step)
        if not self.is_accelerated:
            return step
        values = self.defaults | dict(values)
        of_anderson = {there: values[here] for here, there in self._anderson_names.items()}
        return Accelerated(step, **of_anderson)

    def given(self) -> dict[str, Any]:
        """Return the options that were set in the entry, or in a method object."""
        if "object" not in self.variant.source or isinstance(self._declared, type):
            return self.variant.params
        usual = parameters(self._class_of_the_step())
        if self.is_accelerated:
            usual = parameters(Accelerated) | usual
        changed = {}
        for name, value in self.defaults.items():
            usual_value = usual.get(name, usual.get(name.removeprefix("anderson_")))
            if isinstance(value, str | int | float) and value != usual_value:
                changed[name] = value
        return changed | self.variant.params

    def definition(self) -> Any:
        return None if self.plugin else self._class_of_the_step()

    def _users_step(self) -> Any:
        return self.step.original if isinstance(self.step, Adopted) else self.step

    def _class_of_the_step(self) -> type:
        step = self._users_step()
        return step if isinstance(step, type) else type(step)

    def columns(self) -> Row:
        if not self.variant.is_users:
            return {}
        columns: Row = {
            "latex_name": self._latex_name(),
            "latex_symbols": None,
            "description": self._description(),
            "is_splitting": issubclass(self._class_of_the_step(), Splitting),
        }
        symbols = getattr(self._users_step(), "latex_symbols", None)
        if symbols and isinstance(symbols, Mapping):
            columns["latex_symbols"] = json.dumps(dict(symbols), default=str)
        if self.plugin and self.variant.method in BUILT_IN_NAMES:
            columns["method_from"] = Path(self.plugin).name
        return columns

    def _latex_name(self) -> str | None:
        name = own_latex_name(self._users_step())
        if not name:
            return None
        return f"{name}-RAA" if self.is_accelerated else name

    def _description(self) -> str | None:
        """Return the docstring's first line. A dataclass without one has its signature there."""
        step = self._class_of_the_step()
        text = (step.__doc__ or "").strip().partition("\n")[0].rstrip(".")
        if dataclasses.is_dataclass(step) and text.startswith(f"{step.__name__}("):
            text = ""
        if not text and issubclass(step, Splitting):
            text = "Preconditioned splitting"
        if text and self.is_accelerated:
            text += ", with relaxed Anderson acceleration"
        return text or None
