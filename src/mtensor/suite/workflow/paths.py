"""Name the places where a run keeps its files."""

from collections.abc import Iterable
from pathlib import Path

from mtensor import ownership
from mtensor.errors import InputError
from mtensor.suite.experiment.description import Description
from mtensor.suite.render.folder import ResultFolder
from mtensor.suite.results import signatures
from mtensor.suite.results.store import EXPERIMENTS
from mtensor.suite.workflow.config import Config


class Paths:
    def __init__(self, config: Config) -> None:
        self.output = Path(config["output"])
        self.results = self.output / "results"
        self.tables = self.output / "paper_tables"
        self.figures = self.output / "figures"
        self.logs = self.results / "logs"
        self.scratch = Path(config["scratch"] or self.results / "tensors")
        if any(brace in f"{self.output}{self.scratch}" for brace in "{}"):
            raise InputError("config output and scratch cannot contain { or }")

    def slice_file(self, name: str) -> str:
        return f"{self.results}/slices/{name}.json"

    def search_file(self, name: str) -> str:
        return f"{self.results}/search/{name}.json"

    def tensor_folder(self, name: str) -> str:
        return f"{self.scratch}/{name}.tensor"

    def cell_folder(self, name: str) -> Path:
        """Return where a job keeps each finished cell under its key."""
        return self.results / "cells" / name

    def search_folder(self, name: str) -> Path:
        return self.cell_folder(f"search/{name}")

    def experiment_folder(self, name: str) -> Path:
        return self.output / EXPERIMENTS / name

    def notes_on_the_folder(self, name: str) -> Path:
        """Return where an experiment's last job leaves its notes for the end of the run."""
        return self.results / f"experiment-{name}.json"

    def clear_partial_files(self) -> None:
        """Remove what a killed run was writing."""
        ownership.tidy(self.output)
        for folder in (self.figures, self.tables, self.results, self.output / EXPERIMENTS):
            for parent in {path.parent for path in folder.glob("**/.*.partial")}:
                ownership.tidy(parent)

    def check_outputs(self, outputs: Iterable[Path], experiment: Description | None) -> None:
        """Snakemake replaces a job's outputs by name, so they must be shown to be ours first."""
        for path in outputs:
            if path.parent.parent == self.output / EXPERIMENTS:
                ResultFolder(path.parent, experiment).check()
            elif path.parent == self.results / "dashboard":
                ownership.require([path], signatures.is_dashboard)
            elif path.suffix == ".tensor":
                ownership.require([path], _is_tensor_folder)
            elif path.suffix != ".done":
                ownership.require([path], signatures.is_ours)


def _is_tensor_folder(folder: Path) -> bool:
    ownership.tidy(folder)
    return {path.name for path in folder.iterdir()} <= {"A.npy", ".snakemake_timestamp"}
