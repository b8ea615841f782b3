"""A recipe is a hash that changes with all that decides a job's result, and so reruns the job.

A user's files are in no recipe, since only a run shows which they are. `stamps` watches those.
"""

import functools
from pathlib import Path

from mtensor.suite.campaigns.paper import published
from mtensor.suite.experiment import dependencies, hashes
from mtensor.suite.experiment.cells import Cell, digest
from mtensor.suite.experiment.heats import Heat
from mtensor.suite.experiment.installed import PACKAGE
from mtensor.suite.experiment.slices import Slice
from mtensor.suite.measure import keys
from mtensor.suite.render import page
from mtensor.suite.results import store
from mtensor.suite.workflow.config import Config
from mtensor.suite.workflow.paths import Paths
from mtensor.suite.workflow.plan import Plan


class Recipes:
    def __init__(self, config: Config, plan: Plan, paths: Paths, root: Path) -> None:
        self._config = config
        self._plan = plan
        self._paths = paths
        self._benchmark = hashes.of_file(root / "benchmarks" / "grid" / "cells.py")

    def keys(self, piece: Slice, heat: Heat) -> list[str]:
        """Return the key of each of a heat's cells."""
        setting = self._benchmark, piece.stored, self._config["threads"]
        return [keys.in_heat(heat, number, *setting) for number in range(len(heat.cells))]

    def cell_keys(self, piece: Slice) -> list[str]:
        return [key for heat in piece.heats for key in self.keys(piece, heat)]

    def untimed(self, piece: Slice) -> list[Cell]:
        """Return the cells that have no kept timing, or one from other files of the user's."""
        cells = []
        for heat in piece.heats:
            for cell, key in zip(heat.cells, self.keys(piece, heat), strict=True):
                kept = self._paths.cell_folder(piece.name) / f"{key}.json"
                if not kept.exists() or not _has_the_same_files(heat, cell, kept):
                    cells.append(cell)
        return cells

    def of_slice(self, name: str) -> str:
        piece = self._plan.slice(name)
        return digest([self.cell_keys(piece), [heat.files for heat in piece.heats[:1]]])

    def search_keys(self, name: str) -> list[str]:
        search = self._plan.search(name)
        setting = search.stride, search.seconds, search.by_depth
        return [keys.of_cell(cell, *setting) for cell in search.cells]

    def of_search(self, name: str) -> str:
        return digest([self.search_keys(name), self._plan.search(name).files])

    def of_theorem(self) -> str:
        code = [self.solver, keys.hash_of(keys.code_in(Path(published.__file__).parent))]
        return digest([code, *(self._config[key] for key in ("examples", "depth_size", "seed"))])

    @property
    def solver(self) -> str:
        return keys.solver_hash()


def _has_the_same_files(heat: Heat, cell: Cell, kept: Path) -> bool:
    if not dependencies.of_cell(cell):
        return True
    return dependencies.still_hold(cell, store.read_json(kept)["row"], heat.files)


@functools.cache
def statistics_hash() -> str:
    """Return a hash of the code that makes a target's CSV files from its samples."""
    return keys.hash_of(keys.code_in(Path(store.__file__).parent))


@functools.cache
def style_hash() -> str:
    """Return a hash of all that draws a table or a figure."""
    data = [published.FILE, page.STYLE_SHEET]
    return digest([keys.hash_of(keys.code_in(PACKAGE / "suite")), *map(hashes.of_file, data)])
