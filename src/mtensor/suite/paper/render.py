"""The paper's tables and figures, drawn from the CSV files in paper_tables/ and nothing else."""

from pathlib import Path

from mtensor.files import write_text
from mtensor.suite.measure.frames import Frame, complete, read, records
from mtensor.suite.paper import figure, reproduction, tables, theorem
from mtensor.suite.render import names, pdf


def read_search(folder: Path) -> Frame:
    return complete(read(folder / "search.csv"), "winner", "tried", "grid")


def render(output: Path, cells: Frame) -> None:
    folder, figures = output / "paper_tables", output / "figures"
    with names.declared_in(records(cells)):
        texts = tables.all_tables(cells, read_search(folder))
        for name, text in texts.items():
            write_text(folder / f"{name}.tex", text)
        figure.draw(complete(read(folder / "histories.csv")), cells, figures)
    captions, convergence = {figures / "residual_vs_time": figure.caption(cells)}, None
    if (folder / "convergence.csv").exists():
        convergence = read(folder / "convergence.csv")
        theorem.draw(convergence, figures / "convergence_bound")
        captions[figures / "convergence_bound"] = theorem.CAPTION
    write_text(folder / "reproduction.md", reproduction.report(cells, convergence))
    pdf.compile_all(folder / "paper.pdf", [folder / f"{name}.tex" for name in texts], captions)
