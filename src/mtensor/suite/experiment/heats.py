"""A heat is the cells that are timed in the same rounds, so that their times can be paired."""

from dataclasses import dataclass

from mtensor.suite.experiment.cells import Cell, Instance, instances_of


@dataclass(frozen=True)
class Sampling:
    """These settings decide how many rounds a heat gets."""

    # The rounds that every cell takes part in.
    repeats: int
    # Further rounds go on until each ratio's interval lies within this share of the ratio,
    precision: float
    # or until they have taken so long.
    seconds: float


@dataclass(frozen=True)
class Heat:
    cells: tuple[Cell, ...]
    sampling: Sampling
    # The number of the cell that the others are set against.
    baseline: int = 0
    # Whether each round times one cell twice, to show the machine's noise.
    has_control: bool = True
    # The files that the experiment lists as needed by the user's code.
    files: tuple[str, ...] = ()

    @property
    def instances(self) -> list[Instance]:
        return instances_of(self.cells)


def heat_of(cells: list[Cell], sampling: Sampling, baseline: str) -> Heat:
    """Return a heat whose baseline is the first cell of that method, or else of all."""
    numbers = [k for k, cell in enumerate(cells) if cell.method == baseline]
    return Heat(tuple(cells), sampling, numbers[0] if numbers else 0)
