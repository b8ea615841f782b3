"""Make the cells that the speed targets are measured on."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from mtensor.suite.experiment.cells import Cell, Extra, Instance, StoppingRule, Variant

T = TypeVar("T")

# `auto` runs as `solve(A, b)` does: with its checks, and no start.
AUTO = Variant("auto", check=True, use_start=False)
RULE = StoppingRule(tol=1e-12)


@dataclass(frozen=True)
class Scale:
    """This picks the targets' own sizes, or tiny ones that only show that everything runs."""

    is_small: bool
    # The seconds after which a slow rival is given up.
    time_limit: float = 5

    def __call__(self, full: T, small: T) -> T:
        return small if self.is_small else full


def cell(
    part: str,
    instance: Instance,
    work: Variant | Callable[[Any], Any],
    *extras: Extra,
    equation: str = "multilinear",
) -> Cell:
    """Return a cell of a variant or of a probe, which gets its function's name."""
    if not isinstance(work, Variant):
        work = Variant(work.__name__.replace("_", "-"), probe=work)
    return Cell(instance, work, RULE, {"part": part}, extras, equation)
