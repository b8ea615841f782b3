"""The rules in folders from earlier releases import and call these names.

They stay as they are. The work is done in `mtensor.suite.workflow`.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mtensor.suite.experiment.cells import digest
from mtensor.suite.workflow import captions, run
from mtensor.suite.workflow.plan import TARGETS
from mtensor.suite.workflow.recipes import style_hash

__all__ = ["Origins", "Run", "style_hash"]


class Run(run.WorkflowRun):
    def __init__(self, user: Mapping[str, Any], root: Path) -> None:
        super().__init__(user, root)
        paths = self.paths
        recipes = self.recipes
        self.output = paths.output
        self.results = paths.results
        self.tables = paths.tables
        self.slice_file = paths.slice_file
        self.search_file = paths.search_file
        self.tensor_folder = paths.tensor_folder
        self.clear_partial_files = paths.clear_partial_files
        self.recipe = recipes.of_slice
        self.search_recipe = recipes.of_search
        self.theorem_recipe = recipes.of_theorem
        self.slices = {piece.name: piece for name in TARGETS for piece in self.plan.slices(name)}

    def search_collection(self) -> str:
        return digest(self.search_files())

    def origin(self, table: str) -> str:
        return captions.origin(self.tables / table)


class Origins(captions.Origins):
    def __init__(self, run: Run) -> None:
        super().__init__(run.tables)
