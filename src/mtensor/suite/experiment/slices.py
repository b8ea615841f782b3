"""A slice is the heats that one job of the workflow times."""

from dataclasses import dataclass

from mtensor.suite.experiment.cells import Cell, Instance, instances_of
from mtensor.suite.experiment.heats import Heat


@dataclass(frozen=True)
class Slice:
    name: str
    heats: tuple[Heat, ...]
    # Whether the cells share one dense tensor that a job of its own writes to disk.
    stored: bool = False
    # Whether a fault in a built-in method stops the workflow instead of being a result.
    strict: bool = False
    # The searches that find the parameters of its tuned cells.
    searches: tuple[str, ...] = ()
    # For the forecast: what a cell takes beyond its passes over the tensor.
    cell_seconds: float = 0.05
    # For the forecast: further copies of the tensors, in another layout or for a peer.
    copies: int = 0

    @property
    def cells(self) -> list[Cell]:
        return [cell for heat in self.heats for cell in heat.cells]

    @property
    def instances(self) -> list[Instance]:
        return instances_of(self.cells)
