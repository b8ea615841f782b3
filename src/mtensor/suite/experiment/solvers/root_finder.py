"""Describe one of SciPy's root finders as a solver."""

from dataclasses import replace

from mtensor.errors import InputError
from mtensor.suite.experiment.cells import Variant
from mtensor.suite.experiment.solvers.base import SolverKind
from mtensor.validation import choice


class RootFinder(SolverKind):
    """A root finder is always tuned, over settings of our choice."""

    def checked(self) -> Variant:
        variant = self.variant
        if variant.accelerate or variant.grid:
            raise InputError(
                f"{variant.method} is SciPy's, and takes neither accelerate nor a grid"
            )
        for key, value in variant.params.items():
            choice(key, f"parameter of {variant.method}", ["unknown"])
            choice(value, "value of unknown", ["x", "y"])
        return replace(variant, tuned=True)

    def says_tuned(self) -> bool:
        return False
