"""Tables, figures and reports, drawn from the CSV files in paper_tables/ and nothing else."""

from pathlib import Path

from mtensor.errors import InputError
from mtensor.files import write_text
from mtensor.suite.store import read_rows

STUDY_TABLES = ("success", "theta_loss", "safeguard")
STUDY_FIGURES = ("profile_time", "profile_passes", "work_precision", "scaling", "gap", "theta_maps")


def render_target(output: Path, target: str | None) -> None:
    """Render one target, or with None every target that has data."""
    renderers = {
        "paper": ("cells.csv", _paper),
        "study": ("study.csv", _study),
        "performance": ("performance.csv", _performance),
    }
    present = [k for k, (data, _) in renderers.items() if (output / "paper_tables" / data).exists()]
    if not present:
        raise InputError(f"{output / 'paper_tables'} holds no results yet; run the workflow first")
    for name in present if target is None else [target]:
        renderers[name][1](output)


def _paper(output: Path) -> None:
    from mtensor.suite.render import paper_tables, pdf, reproduction, residuals

    folder = output / "paper_tables"
    cells, search = read_rows(folder / "cells.csv"), read_rows(folder / "search.csv")
    tables = paper_tables.all_tables(cells, search)
    for name, text in tables.items():
        write_text(folder / f"{name}.tex", text)
    write_text(folder / "reproduction.md", reproduction.report(cells))
    residuals.draw_paper(read_rows(folder / "histories.csv"), cells, output / "figures")
    pdf.compile_all(output, "paper", list(tables), {"residual_vs_time": residuals.caption(cells)})


def _study(output: Path) -> None:
    from mtensor.suite.render import pdf, study_figures, study_tables, theta

    folder, figures = output / "paper_tables", output / "figures"
    rows, search = read_rows(folder / "study.csv"), read_rows(folder / "search.csv")
    write_text(folder / "success.tex", study_tables.success(rows))
    write_text(folder / "safeguard.tex", study_tables.safeguard(rows))
    write_text(folder / "theta_loss.tex", theta.loss_table(search))
    captions = study_figures.draw_all(rows, figures) | theta.draw_maps(search, figures)
    pdf.compile_all(output, "study", list(STUDY_TABLES), captions)


def _performance(output: Path) -> None:
    from mtensor.suite.render import performance

    rows = read_rows(output / "paper_tables" / "performance.csv")
    (output / "results").mkdir(exist_ok=True)
    write_text(output / "results" / "performance.md", performance.report(rows))
