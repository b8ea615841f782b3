"""The study's tables and figures, drawn from the CSV files in paper_tables/ and nothing else."""

from pathlib import Path

from pandas import DataFrame

from mtensor.files import write_text
from mtensor.suite.campaigns.paper.render import read_search
from mtensor.suite.campaigns.study import applications, figures, tables, theta
from mtensor.suite.render import names, pdf
from mtensor.suite.render.page import Page
from mtensor.suite.results.frames import read, records


def render(data: Path, output: Path, rows: DataFrame) -> None:
    folder, pictures = output / "paper_tables", output / "figures"
    search = read_search(data)
    with names.declared_in(records(rows)):
        texts = {
            "success": tables.success(rows),
            "theta_loss": theta.loss_table(search),
            "safeguard": tables.safeguard(rows),
        }
        captions = figures.draw_all(rows, pictures) | theta.draw_maps(search, pictures)
    if len(own := rows[rows.part == "applications"]):
        texts["applications"] = applications.table(own)
        applications.draw(own, read(data / "fields.csv"), pictures / "applications")
        captions["applications"] = applications.CAPTION
    for name, text in texts.items():
        write_text(folder / f"{name}.tex", text)
    files = [folder / f"{name}.tex" for name in texts]
    drawn = {pictures / name: caption for name, caption in captions.items()}
    pdf.compile_all(folder / "study.pdf", files, drawn)
    page = Page("The study", records(rows))
    page.add_text("Findings", tables.findings(rows))
    page.add_tables(files)
    page.add_figures(drawn)
    page.write(output / "results" / "study.html", folder / "study.pdf")
