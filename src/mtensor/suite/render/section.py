"""All the tables and figures of an experiment, as files and as one section of a paper."""

import importlib.util
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mtensor.errors import InputError
from mtensor.files import write_text
from mtensor.suite.experiment import choices
from mtensor.suite.experiment.cells import RADII, Row, slug
from mtensor.suite.experiment.description import Description
from mtensor.suite.experiment.outputs import KINDS, FigureSpec, TableSpec
from mtensor.suite.render import chosen_table, pdf, tables
from mtensor.suite.render.latex import escape
from mtensor.validation import choice, printable

_TABLES = ("comparison", "parameters", "sweep", "section")
# Inches. A wider figure spans both columns of a journal's page.
_COLUMN = 3.5


def file_names(description: Description | None) -> re.Pattern[str]:
    """It matches every name that `write` may use."""
    own = (description.tables(), description.figures()) if description else ({}, {})
    texts, figures = "|".join([*_TABLES, *own[0]]), "|".join([*KINDS, *own[1]])
    return re.compile(rf"({texts})\.tex|comparison\.pdf|({figures})(-page\d+)?\.(pdf|png)")


def write(folder: Path, description: Description, rows: list[Row]) -> None:
    """The section holds what the user has asked for, or else everything."""
    usual = {"comparison": tables.results(rows), "parameters": tables.parameters(rows)}
    usual["sweep"] = _sweep_tables(rows)
    chosen = {}
    for name, spec in description.tables().items():
        with _left_out_if_empty(name):
            chosen[name] = chosen_table.typeset(rows, spec, name.replace("table-", "tab:", 1))
    for name, text in (usual | chosen).items():
        if text:
            write_text(folder / f"{name}.tex", text)
    floats = [text for text in (chosen or usual).values() if text]
    if importlib.util.find_spec("matplotlib"):
        floats += _draw(folder, description, rows)
    write_text(folder / "section.tex", "".join(floats))
    pdf.compile_section(folder / "comparison.pdf", "".join(floats), folder.glob("*.pdf"))


@contextmanager
def _left_out_if_empty(name: str) -> Iterator[None]:
    """Some selections turn out empty only in the run, whose results must not be lost for that."""
    try:
        yield
    except InputError as error:
        print(f"{name} is left out: {printable(error)}", file=sys.stderr)


def _sweep_tables(rows: list[Row]) -> str | None:
    """Every value of the parameter, and the best by size."""
    if (parameter := choices.swept_parameter(rows)) is None:
        return None
    values = ("it", "cpu_s", *(name for name in RADII if any(name in row for row in rows)))
    every = TableSpec(rows=(parameter,), columns=("order", "n"), values=values)
    best = TableSpec(columns=("method",), values=values, best=parameter)
    label = f"tab:{slug(rows[0]['part'])}-sweep"
    return chosen_table.typeset(rows, every, label) + chosen_table.typeset(
        rows, best, f"{label}-best"
    )


def _draw(folder: Path, description: Description, rows: list[Row]) -> Iterator[str]:
    """The float of each figure."""
    from mtensor.suite.render.figures import PANELS_A_FIGURE, Figures

    specs, usual = description.figures(), None
    if "figures" not in description.content:
        usual = Figures(rows)
        specs = {kind: FigureSpec(kind=kind) for kind in usual.captions()}
    for name, spec in specs.items():
        with _left_out_if_empty(name):
            figures = usual or Figures(rows, spec)
            kind = choice(spec.kind, "figure for these results", captions := figures.captions())
            caption = escape(spec.caption or captions[kind])
            label = spec.label or f"fig:{name.removeprefix('figure-')}"
            for page, start in enumerate(range(0, figures.count_panels(kind), PANELS_A_FIGURE), 1):
                ending = "" if page == 1 else f"-page{page}"
                panels = slice(start, start + PANELS_A_FIGURE)
                drawn = figures.draw(kind, folder / (name + ending), panels=panels)
                yield _float(name + ending, drawn.get_figwidth(), caption, label + ending)


def _float(name: str, inches: float, caption: str, label: str) -> str:
    """At its own size, if the line is long enough."""
    kind, places = ("figure", "htbp") if inches <= _COLUMN else ("figure*", "tp")
    width = rf"\ifdim\linewidth<{inches:g}in\linewidth\else {inches:g}in\fi"
    size = rf"width=\dimexpr{width}\relax,height=0.8\textheight,keepaspectratio"
    return (
        f"\\begin{{{kind}}}[{places}]\n\\centering\\includegraphics[{size}]{{{name}.pdf}}\n"
        f"\\caption{{{caption}}}\\label{{{label}}}\n\\end{{{kind}}}\n"
    )
