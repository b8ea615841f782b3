"""This package describes the kinds of solver, with a file for each.

A new kind is a subclass of `SolverKind` here. What it runs goes into `contest/solvers`, since
nothing in this folder may run a solve.
"""

from typing import Any

from mtensor.methods import METHODS
from mtensor.suite.experiment.cells import Row, Variant
from mtensor.suite.experiment.scipy_settings import ROOT_FINDERS
from mtensor.suite.experiment.solvers.base import OwnSolver, SolverKind
from mtensor.suite.experiment.solvers.function import Function
from mtensor.suite.experiment.solvers.method import SteppingMethod
from mtensor.suite.experiment.solvers.octave import OctaveFile
from mtensor.suite.experiment.solvers.results import ImportedResults
from mtensor.suite.experiment.solvers.root_finder import RootFinder

OWN_SOLVERS: tuple[type[OwnSolver], ...] = (Function, OctaveFile, ImportedResults)
# An entry that has the keys of several is of the first.
KINDS_OF_ENTRIES: tuple[type[SolverKind], ...] = (SteppingMethod, *OWN_SOLVERS)


def kind_of(variant: Variant) -> SolverKind:
    """Return the object that knows how this variant is checked, named and stored."""
    for kind in OWN_SOLVERS:
        if kind.key in variant.source:
            return kind(variant)
    if variant.is_users or variant.method in METHODS:
        return SteppingMethod(variant)
    if variant.method in ROOT_FINDERS:
        return RootFinder(variant)
    return SolverKind(variant)


def kind_of_entry(entry: Any) -> type[SolverKind] | None:
    """Return the kind that an entry of an experiment's methods describes by a key, if any."""
    if not isinstance(entry, dict):
        return None
    return next((kind for kind in KINDS_OF_ENTRIES if kind.key in entry), None)


def kind_of_row(row: Row) -> type[OwnSolver] | None:
    """Return the kind of a result whose solver handed back only x, and None for any other."""
    return next((kind for kind in OWN_SOLVERS if kind.key == row.get("kind")), None)
