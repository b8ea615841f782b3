"""From a variant to its method."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mtensor.core.protocol import Method, parameters
from mtensor.errors import InputError
from mtensor.methods import METHODS, make_method
from mtensor.methods.anderson import Accelerated
from mtensor.suite.experiment import loading, own_solvers
from mtensor.suite.experiment.cells import Variant
from mtensor.suite.experiment.own_solvers import OwnSolver
from mtensor.suite.experiment.rivals import RIVALS


def is_rival(variant: Variant) -> bool:
    """Whether it is one of SciPy's root finders, which have no `Definition`."""
    return variant.method in RIVALS and not variant.source


def is_method(variant: Variant) -> bool:
    """Whether it is a `Method`, which runs in our loop."""
    is_ours = variant.source or variant.method in METHODS
    return bool(is_ours) and own_solvers.kind_of(variant) is None


def definition_of(variant: Variant) -> "Definition | OwnSolver":
    return Definition(variant) if is_method(variant) else OwnSolver(variant)


class Definition:
    """A variant's method, with the parameters of a step and of its acceleration side by side.

    Where the step has a `theta` of its own, that of Algorithm 1 is `anderson_theta`, and so on.
    """

    def __init__(self, variant: Variant) -> None:
        self._variant, found = variant, _find(variant)
        self.is_accelerated = variant.accelerate or isinstance(found, Accelerated)
        is_wrapped = self.is_accelerated and not variant.accelerate
        self.step = found.step if is_wrapped else found
        self.defaults = parameters(self.step)
        # The parameters of Algorithm 1: from their names here to those in `Accelerated`.
        self._outer: dict[str, str] = {}
        if self.is_accelerated:
            outer = parameters(found if is_wrapped else Accelerated)
            del outer["step"]
            self._outer = {f"anderson_{k}" if k in self.defaults else k: k for k in outer}
            self.defaults |= {name: outer[key] for name, key in self._outer.items()}

    def grid(self) -> dict[str, list[Any]]:
        """The values to try of each parameter that the variant leaves open."""
        grid: Any = self._variant.grid
        if grid is None:
            grid = dict(getattr(self.step, "grid", {}))
            grid |= {
                n: Accelerated.grid[k] for n, k in self._outer.items() if k in Accelerated.grid
            }
        return {
            name: [value.item() if isinstance(value, np.generic) else value for value in values]
            for name, values in grid.items()
            if name not in self._variant.params
        }

    def make(self, values: Mapping[str, Any]) -> Method:
        if unknown := [name for name in values if name not in self.defaults]:
            raise InputError(
                f"{self._variant.name} has no parameter {unknown[0]!r}; "
                f"valid: {', '.join(self.defaults) or 'none'}"
            )
        step = make_method(self.step, {k: v for k, v in values.items() if k not in self._outer})
        if not self.is_accelerated:
            return step
        outer = {key: values.get(name, self.defaults[name]) for name, key in self._outer.items()}
        return Accelerated(step, **outer)


def _find(variant: Variant) -> Any:
    """A class or an object."""
    if "object" in variant.source:
        return variant.source["object"]
    if "plugin" in variant.source:
        methods = loading.load(variant.source["plugin"]).METHODS
        return next(method for method in methods if method.name == variant.method)
    return METHODS[variant.method]
