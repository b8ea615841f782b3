"""Tables, figures and reports, drawn from the CSV files in paper_tables/ and nothing else.

Imports are late, as `mtensor compare` uses parts of this package without pandas or Matplotlib.
"""

from pathlib import Path
from typing import Any

from mtensor.errors import InputError
from mtensor.files import write_text

# Folders laid in format version 1 list their outputs from these two, so they do not grow.
STUDY_TABLES = ("success", "theta_loss", "safeguard")
STUDY_FIGURES = ("profile_time", "profile_passes", "work_precision", "scaling", "gap", "theta_maps")


def render_target(output: Path, target: str | None) -> None:
    """Render one target, or with None every target that has data."""
    from mtensor.suite.frames import FILES, complete, read

    folder = output / "paper_tables"
    present = [name for name, data in FILES.items() if (folder / data).exists()]
    if not present:
        raise InputError(f"{folder} holds no results yet; run the workflow first")
    for name in present if target is None else [target]:
        renderer = {"paper": _paper, "study": _study, "performance": _performance}[name]
        renderer(output, complete(read(folder / FILES[name])))


def _search(folder: Path) -> Any:
    from mtensor.suite.frames import complete, read

    return complete(read(folder / "search.csv"), "winner", "tried", "grid")


def _paper(output: Path, cells: Any) -> None:
    from mtensor.suite.frames import complete, read
    from mtensor.suite.render import paper_tables, pdf, reproduction, residuals, theorem

    folder, figures = output / "paper_tables", output / "figures"
    tables = paper_tables.all_tables(cells, _search(folder))
    for name, text in tables.items():
        write_text(folder / f"{name}.tex", text)
    residuals.draw_paper(complete(read(folder / "histories.csv")), cells, figures)
    captions, convergence = {"residual_vs_time": residuals.caption(cells)}, None
    if (folder / "convergence.csv").exists():
        convergence = read(folder / "convergence.csv")
        theorem.draw(convergence, figures / "convergence_bound")
        captions["convergence_bound"] = theorem.CAPTION
    write_text(folder / "reproduction.md", reproduction.report(cells, convergence))
    pdf.compile_all(output, "paper", list(tables), captions)


def _study(output: Path, rows: Any) -> None:
    from mtensor.suite.frames import read
    from mtensor.suite.render import applications, pdf, study_figures, study_tables, theta

    folder, figures = output / "paper_tables", output / "figures"
    search = _search(folder)
    write_text(folder / "success.tex", study_tables.success(rows))
    write_text(folder / "safeguard.tex", study_tables.safeguard(rows))
    write_text(folder / "theta_loss.tex", theta.loss_table(search))
    captions = study_figures.draw_all(rows, figures) | theta.draw_maps(search, figures)
    tables, own = list(STUDY_TABLES), rows[rows.part == "applications"]
    if len(own):
        write_text(folder / "applications.tex", applications.table(own))
        applications.draw(own, read(folder / "fields.csv"), figures / "applications")
        tables.append("applications")
        captions["applications"] = applications.CAPTION
    pdf.compile_all(output, "study", tables, captions)


def _performance(output: Path, rows: Any) -> None:
    from mtensor.suite.render import performance

    (output / "results").mkdir(exist_ok=True)
    write_text(output / "results" / "performance.md", performance.report(rows))
