"""Drawing a target again from its CSV files."""

from pathlib import Path

from pandas import DataFrame

from mtensor.errors import InputError
from mtensor.files import write_text
from mtensor.suite.campaigns.paper import render as paper
from mtensor.suite.campaigns.study import render as study
from mtensor.suite.campaigns.targets import figure, report
from mtensor.suite.render import folder as folders
from mtensor.suite.results import frames, store
from mtensor.suite.results.store import FILES


def render_all(output: Path) -> None:
    """Every target and experiment that has data."""
    tables, experiments = output / "paper_tables", frames.experiment_folders(output)
    present = [name for name, data in FILES.items() if (tables / data).exists()]
    if not (present or experiments):
        raise InputError(f"{tables} holds no results yet; run the workflow first")
    for target in present:
        render_target(output, target)
    for folder in experiments:
        render_experiment(folder)


def render_target(output: Path, target: str) -> None:
    render = {"paper": paper.render, "study": study.render, "performance": _performance}[target]
    render(output, frames.read_cells(output / "paper_tables" / FILES[target]))


def render_experiment(folder: Path) -> None:
    rows, histories = frames.read_cells(folder / store.CELLS), frames.read(folder / store.HISTORIES)
    folders.render(folder, frames.records(rows), frames.records(histories))


def _performance(output: Path, rows: DataFrame) -> None:
    (output / "results").mkdir(exist_ok=True)
    write_text(output / "results" / "performance.md", report.markdown(rows))
    figure.draw(rows, output / "figures" / "performance")
