"""Draw the paper's tables and figures from the CSV files in paper_tables/, and nothing else."""

from pathlib import Path

from pandas import DataFrame

from mtensor.files import write_text
from mtensor.suite.campaigns.paper import figure, reproduction, tables, theorem
from mtensor.suite.render import latex_tables, markdown, names, pdf
from mtensor.suite.render.page import Page
from mtensor.suite.render.text import Words
from mtensor.suite.results.frames import complete, read, records

# The paper has published the numbers of these tables.
_PUBLISHED = {"table2": 2, "table4": 4}


def read_search(folder: Path) -> DataFrame:
    return complete(read(folder / "search.csv"), "winner", "tried", "grid")


def render(data: Path, output: Path, cells: DataFrame) -> None:
    folder = output / "paper_tables"
    figures = output / "figures"
    convergence = None
    if (data / "convergence.csv").exists():
        convergence = read(data / "convergence.csv")
    with names.declared_in(records(cells)):
        by_name = tables.all_tables(cells, read_search(data))
        figure.draw(complete(read(data / "histories.csv")), cells, figures)
        figure.draw_ratios(cells, figures / "ratios")
        report = reproduction.Report(cells, reproduction.judge(cells, convergence))
    for name, floats in by_name.items():
        write_text(folder / f"{name}.tex", latex_tables.as_in_the_paper(floats))
    write_text(folder / "reproduction.md", report.markdown())
    captions: dict[Path, Words] = {figures / "residual_vs_time": figure.caption(cells)}
    captions[figures / "ratios"] = figure.ratios_caption(cells)
    if convergence is not None:
        theorem.draw(convergence, figures / "convergence_bound")
        captions[figures / "convergence_bound"] = theorem.CAPTION
    pdf.compile_all(folder / "paper.pdf", [folder / f"{name}.tex" for name in by_name], captions)

    page = Page(reproduction.TITLE, records(cells))
    page.add_html("Verdicts", markdown.in_html(report.opening))
    for name, floats in by_name.items():
        heading = name.replace("table", "Table ")
        if floats and name in _PUBLISHED:
            page.add_html(heading, markdown.in_html(report.links_to_table(_PUBLISHED[name])))
        page.add_table(floats, folder / f"{name}.tex", heading)
    page.add_figures(captions)
    page.add_html("The comparison in full", markdown.in_html(report.details))
    page.write(output / "results" / "paper.html", folder / "paper.pdf")
