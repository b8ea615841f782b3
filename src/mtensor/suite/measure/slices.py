"""A slice: the cells that one job of the workflow times."""

import dataclasses
import json
from dataclasses import dataclass

from mtensor.suite.experiment.cells import Cell, Instance, instances_of


@dataclass(frozen=True)
class Slice:
    name: str
    cells: tuple[Cell, ...]
    repeats: int
    # Whether the cells share one dense tensor that a job of its own writes to disk.
    stored: bool = False
    # Whether an error or a killed benchmark stops the workflow instead of being a result.
    strict: bool = False
    # asv goes through the cells this often, so that a drift of the machine hits all alike.
    rounds: int = 3
    # Whether the cells serve ratios within one run, so that all are timed again if one is.
    together: bool = False
    # Whether the cells are timed a few at a time, so that an interruption loses little.
    in_stages: bool = False
    # The search that finds the parameters of its tuned cells.
    search: str | None = None
    # For the forecast: what a cell takes beyond its passes over the tensor.
    cell_seconds: float = 0.4
    # For the forecast: further copies of the tensors, in another layout or for a peer.
    copies: int = 0

    @property
    def instances(self) -> list[Instance]:
        return instances_of(self.cells)

    def to_json(self) -> str:
        return json.dumps(dataclasses.asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "Slice":
        fields = json.loads(text)
        return cls(**fields | {"cells": tuple(map(Cell.from_dict, fields["cells"]))})
