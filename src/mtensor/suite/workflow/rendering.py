"""Draw a target again from its CSV files."""

from pathlib import Path

from pandas import DataFrame

from mtensor import ownership
from mtensor.errors import InputError
from mtensor.files import write_text
from mtensor.suite.campaigns.paper import render as paper
from mtensor.suite.campaigns.study import render as study
from mtensor.suite.campaigns.targets import figure, report
from mtensor.suite.render import markdown
from mtensor.suite.render.folder import ResultFolder
from mtensor.suite.render.page import Page
from mtensor.suite.results import frames, signatures
from mtensor.suite.results.store import FILES
from mtensor.suite.workflow import report_page


def render_all(output: Path) -> None:
    """Draw every target and experiment that has data."""
    tables = output / "paper_tables"
    experiments = frames.experiment_folders(output)
    present = [name for name, data in FILES.items() if (tables / data).exists()]
    if not (present or experiments):
        raise InputError(f"{tables} holds no results yet; run the workflow first")
    for target in present:
        render_target(output, target)
    for folder in experiments:
        render_experiment(output, folder)


def render_target(output: Path, target: str) -> None:
    """Draw a target, whose tables and figures change together."""
    render = {"paper": paper.render, "study": study.render, "performance": _performance}[target]
    data = output / "paper_tables"
    cells = frames.read_cells(data / FILES[target])
    # Without pdflatex, an older PDF would show other numbers than the tables beside it.
    outdated = [data / f"{target}.pdf"]
    parts = ("figures", "paper_tables", "results")
    with ownership.changing(output, signatures.is_ours, outdated, parts) as new:
        render(data, new, cells)
        for table in new.glob("paper_tables/*.tex"):
            signatures.sign(table)
    report_page.of_target(output, target)


def render_experiment(output: Path, folder: Path) -> None:
    ResultFolder(folder).redraw()
    report_page.of_experiment(output, folder)


def _performance(data: Path, output: Path, rows: DataFrame) -> None:
    text = report.in_markdown(rows)
    picture = output / "figures" / "performance"
    # The rules of laid folders expect the second.
    for folder in ("paper_tables", "results"):
        write_text(output / folder / "performance.md", text)
    figure.draw(rows, picture)
    page = Page("The speed targets", frames.records(rows))
    page.add_text("Verdicts", [line.replace("`", "") for line in report.findings(rows)])
    page.add_figures({picture: figure.CAPTION})
    page.add_html("The measurements", markdown.in_html(text.partition("\n")[2]))
    page.write(output / "results" / "performance.html")
