"""Drawing a target again from its CSV files."""

from pathlib import Path

from mtensor.errors import InputError
from mtensor.files import write_text
from mtensor.suite.measure import frames, store
from mtensor.suite.measure.frames import Frame
from mtensor.suite.measure.store import FILES
from mtensor.suite.paper import render as paper
from mtensor.suite.render import folder as folders
from mtensor.suite.study import render as study
from mtensor.suite.targets import figure, performance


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
    render(output, frames.complete(frames.read(output / "paper_tables" / FILES[target])))


def render_experiment(folder: Path) -> None:
    rows, histories = (frames.read(folder / name) for name in (store.CELLS, store.HISTORIES))
    folders.render(folder, frames.records(rows), frames.records(histories))


def _performance(output: Path, rows: Frame) -> None:
    (output / "results").mkdir(exist_ok=True)
    write_text(output / "results" / "performance.md", performance.report(rows))
    figure.draw(rows, output / "figures" / "performance")
