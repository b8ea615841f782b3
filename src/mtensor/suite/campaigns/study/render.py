"""Draw the study's tables and figures from the CSV files in paper_tables/, and nothing else."""

from pathlib import Path

from pandas import DataFrame

from mtensor.files import write_text
from mtensor.suite.campaigns.paper.render import read_search
from mtensor.suite.campaigns.study import applications, figures, tables, theta
from mtensor.suite.render import latex_tables, names, pdf
from mtensor.suite.render.page import Page
from mtensor.suite.results.frames import read, records


def render(data: Path, output: Path, rows: DataFrame) -> None:
    folder = output / "paper_tables"
    pictures = output / "figures"
    search = read_search(data)
    with names.declared_in(records(rows)):
        by_name = {
            "success": tables.success(rows),
            "theta_loss": theta.loss_table(search),
            "safeguard": tables.safeguard(rows),
        }
        captions = figures.draw_all(rows, pictures) | theta.draw_maps(search, pictures)
    applied = rows[rows.part == "applications"]
    if not applied.empty:
        by_name["applications"] = applications.table(applied)
        applications.draw(applied, read(data / "fields.csv"), pictures / "applications")
        captions["applications"] = applications.CAPTION
    files = {folder / f"{name}.tex": table for name, table in by_name.items()}
    for file, table in files.items():
        write_text(file, latex_tables.as_in_the_paper([table]))
    summary = tables.summary(rows)
    overall = summary.table()
    write_text(folder / "summary.tex", latex_tables.fitted(overall))
    drawn = {pictures / name: caption for name, caption in captions.items()}
    pdf.compile_all(folder / "study.pdf", [folder / "summary.tex", *files], drawn)

    page = Page("The study", records(rows))
    page.add_text("Summary", summary.findings())
    page.add_table([overall], folder / "summary.tex", "Summary")
    for file, table in files.items():
        page.add_table([table], file)
    page.add_figures(drawn)
    page.write(output / "results" / "study.html", folder / "study.pdf")
