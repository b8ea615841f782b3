"""This package lists the equations by name.

Each knows who may solve it, and judges an x by its own residual.
"""

from mtensor.suite.contest.built_problem import BuiltProblem
from mtensor.suite.contest.equations.base import Equation
from mtensor.suite.contest.equations.bellman import Bellman
from mtensor.suite.contest.equations.complementarity import Complementarity
from mtensor.suite.contest.equations.multilinear import Multilinear
from mtensor.suite.contest.equations.radius import Radius
from mtensor.suite.contest.outcome import Task
from mtensor.suite.experiment.cells import Cell

EQUATIONS: dict[str, type[Equation]] = {
    "multilinear": Multilinear,
    "bellman": Bellman,
    "bellman-max": Bellman,
    "complementarity": Complementarity,
    "radius": Radius,
}


def task_of(cell: Cell, built: BuiltProblem) -> Task:
    if cell.variant.probe is not None:
        return cell.variant.probe(built)
    return EQUATIONS[cell.equation](cell, built).task()
