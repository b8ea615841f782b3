"""The paper's tables and figures, drawn from the CSV files in paper_tables/ and nothing else."""

from pathlib import Path

from pandas import DataFrame

from mtensor.files import write_text
from mtensor.suite.campaigns.paper import figure, reproduction, tables, theorem
from mtensor.suite.render import names, pdf
from mtensor.suite.render.page import Page
from mtensor.suite.results.frames import complete, read, records


def read_search(folder: Path) -> DataFrame:
    return complete(read(folder / "search.csv"), "winner", "tried", "grid")


def render(data: Path, output: Path, cells: DataFrame) -> None:
    folder, figures = output / "paper_tables", output / "figures"
    with names.declared_in(records(cells)):
        texts = tables.all_tables(cells, read_search(data))
        for name, text in texts.items():
            write_text(folder / f"{name}.tex", text)
        figure.draw(complete(read(data / "histories.csv")), cells, figures)
        figure.draw_ratios(cells, figures / "ratios")
        convergence = (
            read(data / "convergence.csv") if (data / "convergence.csv").exists() else None
        )
        judged = reproduction.judge(cells, convergence)
        report = reproduction.report(cells, judged)
        write_text(folder / "reproduction.md", report)
    captions = {figures / "residual_vs_time": figure.caption(cells)}
    captions[figures / "ratios"] = figure.ratios_caption(cells)
    if convergence is not None:
        theorem.draw(convergence, figures / "convergence_bound")
        captions[figures / "convergence_bound"] = theorem.CAPTION
    files = [folder / f"{name}.tex" for name in texts]
    pdf.compile_all(folder / "paper.pdf", files, captions)
    page = Page("The paper of Liu, Hu and Liu, computed again", records(cells))
    page.add_text("Verdicts", reproduction.findings(cells, judged))
    page.add_tables(files)
    page.add_figures(captions)
    page.add_markdown("The comparison in full", report)
    page.write(output / "results" / "paper.html", folder / "paper.pdf")
