"""Importing the package and loading files."""

from pathlib import Path

import mtensor

from .common import Timed, skipped_if_absent


class Import:
    rounds = 1
    repeat = 3
    number = 1
    warmup_time = 0

    def timeraw_import(self) -> str:
        return "import mtensor"

    def timeraw_import_solver(self) -> str:
        # The package loads each name at its first use.
        return "from mtensor import solve"


class Loading(Timed):
    params = ((".tns", ".npz", ".mat"),)
    param_names = ("format",)

    def setup(self, suffix: str) -> None:
        self.path = Path(f"tensor{suffix}")
        if not self.path.exists():
            with skipped_if_absent():
                mtensor.save(self.path, mtensor.gallery.problem("hypergraph", 3000).A)

    def time_load(self, suffix: str) -> None:
        mtensor.load(self.path)
