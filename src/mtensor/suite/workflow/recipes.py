"""Recipes: hashes that change with all that decides a job's result, so that Snakemake reruns it."""

import functools
from pathlib import Path

from mtensor.suite.campaigns.paper import published
from mtensor.suite.experiment.cells import Cell, digest
from mtensor.suite.experiment.heats import Heat
from mtensor.suite.experiment.slices import Slice
from mtensor.suite.workflow.config import Config
from mtensor.suite.workflow.fingerprint import Code
from mtensor.suite.workflow.keys import Keys
from mtensor.suite.workflow.paths import Paths
from mtensor.suite.workflow.plan import Plan


class Recipes:
    def __init__(self, config: Config, plan: Plan, paths: Paths, root: Path) -> None:
        self._config, self._plan, self._paths, self._keys = config, plan, paths, Keys(root)

    def key(self, piece: Slice, heat: Heat, cell: Cell) -> str:
        """Neither the baseline nor the other cells count, so that changing them times nothing."""
        setting = repr(heat.sampling), piece.stored, self._config["threads"]
        # Variants that differ only in their labels must not share one kept timing.
        before = heat.cells[: heat.cells.index(cell)]
        twins = sum(other.unlabelled() == cell.unlabelled() for other in before)
        return self._keys.of(cell, *setting, twins)

    def cell_keys(self, piece: Slice) -> list[str]:
        return [self.key(piece, heat, cell) for heat in piece.heats for cell in heat.cells]

    def untimed(self, piece: Slice) -> list[Cell]:
        """The cells that have no kept timing under their key."""
        folder = self._paths.cell_folder(piece.name)
        pairs = zip(piece.cells, self.cell_keys(piece), strict=True)
        return [cell for cell, key in pairs if not (folder / f"{key}.json").exists()]

    def of_slice(self, name: str) -> str:
        return digest(self.cell_keys(self._plan.slice(name)))

    def search_keys(self, name: str) -> list[str]:
        search = self._plan.search(name)
        setting = (search.stride, search.seconds, search.by_depth, self._keys.search())
        return [self._keys.of(cell, *setting) for cell in search.cells]

    def of_search(self, name: str) -> str:
        return digest(self.search_keys(name))

    def of_theorem(self) -> str:
        code = self._keys.code.hash(["mtensor.suite.campaigns.paper.theorem_runs"])
        return digest([code, *(self._config[key] for key in ("examples", "depth_size", "seed"))])

    @functools.cached_property
    def solver(self) -> str:
        return self._keys.solver()


@functools.cache
def style_hash() -> str:
    """Of all that draws a table or a figure."""
    cut = ("methods", "suite.contest", "suite.experiment.plugins")
    code = Code().hash(["mtensor.suite.workflow.rendering"], [f"mtensor.{name}" for name in cut])
    return digest([code, digest(published.FILE.read_bytes())])
