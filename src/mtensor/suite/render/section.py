"""Write all the tables and figures of an experiment, as files and as one section of a paper."""

import functools
import importlib.util
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from mtensor.errors import InputError
from mtensor.files import write_text
from mtensor.suite.experiment import choices, naming
from mtensor.suite.experiment.cells import RADII, Row
from mtensor.suite.experiment.description import Description
from mtensor.suite.experiment.outputs import KINDS, FigureSpec, TableSpec
from mtensor.suite.render import (
    chosen_table,
    failures,
    latex_tables,
    letters,
    names,
    pdf,
    screen,
    usual_tables,
)
from mtensor.suite.render.page import Page
from mtensor.suite.render.summary import SummaryText
from mtensor.suite.render.table import Table
from mtensor.suite.render.text import Text
from mtensor.validation import choice

SUMMARY = "summary"
_SECTION = "section"
_TEX_FILES = (SUMMARY, "comparison", "parameters", "sweep", _SECTION)
TRACEBACKS = "tracebacks.txt"
# In inches. A wider figure spans both columns of a journal's page.
_COLUMN = 3.6


@dataclass
class TableFile:
    """These are the tables of one .tex file, and how the user wants them set."""

    tables: list[Table]
    spec: TableSpec = TableSpec()  # noqa: RUF009

    def latex(self) -> str:
        if self.spec.float:
            return self.floats()
        return "".join(latex_tables.bare(table, self.spec.width) for table in self.tables)

    def floats(self) -> str:
        tables = self.tables if self.spec.notes else [replace(t, notes="") for t in self.tables]
        return "".join(latex_tables.fitted(table, self.spec.width) for table in tables)

    def typed(self) -> Iterator[str]:
        """Yield all the plain text in it."""
        return (words.typed for table in self.tables for words in table.texts())


def file_names(description: Description | None) -> re.Pattern[str]:
    """Return a pattern that matches every name that `write` may use."""
    tables = "|".join([*_TEX_FILES, *(description.tables() if description else ())])
    figures = "|".join([*KINDS, *(description.figures() if description else ())])
    others = rf"comparison\.(pdf|html)|{re.escape(TRACEBACKS)}"
    return re.compile(rf"({tables})\.tex|{others}|({figures})(-page\d+)?\.(pdf|png)")


def write(folder: Path, description: Description, rows: list[Row]) -> list[str]:
    """Write all that is drawn of a run, and return what its author must be told of that."""
    section = Section(description, rows)
    section.write(folder)
    return section.warnings


class Section:
    """A section holds the tables that the user has asked for, or else the usual ones."""

    def __init__(self, description: Description, rows: list[Row]) -> None:
        self._description = description
        self._rows = rows
        # What the author must be told of the files.
        self.warnings: list[str] = []
        self._summary = SummaryText(rows)
        self._usual = {
            SUMMARY: TableFile([self._summary.table()]),
            "comparison": TableFile([usual_tables.results(rows)]),
        }
        if parameters := usual_tables.parameters(rows):
            self._usual["parameters"] = TableFile([parameters])
        if sweep := _sweep_tables(rows):
            self._usual["sweep"] = TableFile(sweep)
        self._chosen = {}
        for name, spec in description.tables().items():
            try:
                table = chosen_table.table(rows, spec, name.replace("table-", "tab:", 1))
            except InputError as error:
                self._leave_out(name, error)
            else:
                self._chosen[name] = TableFile([table], spec)
                self._warn_of_what_is_missing(name, spec)
        self._files = self._chosen | self._usual

    def _leave_out(self, name: str, error: InputError) -> None:
        """A selection may turn out empty only in the run, which must not be lost for that."""
        self.warnings.append(f"{name} is left out: {error}")

    def _warn_of_what_is_missing(self, name: str, spec: TableSpec | FigureSpec) -> None:
        """Only the run shows which counters, orders and tuned values there are."""
        try:
            spec.check(self._choices)
        except InputError as error:
            self.warnings.append(f"{name} lacks something that it asks for: {error}")

    @functools.cached_property
    def _choices(self) -> choices.Choices:
        return choices.Choices.of_results(self._rows)

    def texts(self) -> dict[str, str]:
        """Return the text of each .tex file by its name. That of the section lacks its figures."""
        written = {name: file.latex() for name, file in self._files.items()}
        floats = []
        for name, file in (self._chosen or self._usual).items():
            floats.append(written[name] if file.spec.float else file.floats())
        return written | {_SECTION: "".join(floats)}

    def write(self, folder: Path) -> None:
        """Write the tables, the figures, the section, its PDF, and a page with all of them."""
        texts = self.texts()
        body = texts.pop(_SECTION)
        for name, latex in texts.items():
            write_text(folder / f"{name}.tex", latex)
        if tracebacks := _tracebacks(self._rows):
            write_text(folder / TRACEBACKS, tracebacks)
        page = self._page_with_tables(folder)
        typed = [words for file in self._files.values() for words in file.typed()]
        if importlib.util.find_spec("matplotlib"):
            for figure in self._draw(folder):
                page.add_figure(folder / figure.name, figure.caption, figure.inches <= _COLUMN)
                typed.append(figure.caption.typed)
                body += figure.latex()
        self.warnings += filter(None, [letters.warning_for(typed)])
        write_text(folder / f"{_SECTION}.tex", body)
        printed = folder / "comparison.pdf"
        self.warnings += filter(None, [pdf.compile_section(printed, body, folder.glob("*.pdf"))])
        page.add_text("Remarks", [*screen.remarks(self._rows), *self.warnings])
        page.write(folder / "comparison.html", printed)

    def _page_with_tables(self, folder: Path) -> Page:
        rows = self._rows
        summary = self._summary
        page = Page(f"The experiment {self._description.name}", rows)
        page.add_text("Summary", summary.findings())
        page.add_table(self._usual[SUMMARY].tables, folder / f"{SUMMARY}.tex", "Summary")
        page.add_text("Summary", [summary.by_problem()])
        with names.declared_in(rows):
            page.add_text("Failures", failures.explained(rows))
        for name, file in self._files.items():
            if name != SUMMARY:
                for table in file.tables:
                    page.add_table([table], folder / f"{name}.tex")
        return page

    def _draw(self, folder: Path) -> Iterator["_Figure"]:
        from mtensor.suite.render.figures import Figures

        specs = self._description.figures()
        of_all_cells = None
        if "figures" not in self._description.content:
            of_all_cells = Figures(self._rows)
            specs = {kind: FigureSpec(kind=kind) for kind in of_all_cells.captions()}
        for name, spec in specs.items():
            try:
                figures = of_all_cells or Figures(self._rows, spec)
                captions = figures.captions()
                kind = choice(spec.kind, "figure for these results", captions)
            except InputError as error:
                self._leave_out(name, error)
                continue
            if not of_all_cells:
                self._warn_of_what_is_missing(name, spec)
            caption = Text(chosen_table.caption_of(spec, captions[kind]))
            label = spec.label or f"fig:{name.removeprefix('figure-')}"
            for number, panels in enumerate(figures.pages(kind), 1):
                ending = "" if number == 1 else f"-page{number}"
                drawn = figures.draw(kind, folder / (name + ending), panels=panels)
                yield _Figure(name + ending, label + ending, caption, drawn.get_figwidth())


@dataclass
class _Figure:
    name: str
    label: str
    caption: Text
    inches: float

    def latex(self) -> str:
        """Return its float, in which it has its own size if the line is long enough."""
        kind = "figure" if self.inches <= _COLUMN else "figure*"
        places = "htbp" if self.inches <= _COLUMN else "tp"
        width = rf"\ifdim\linewidth<{self.inches:g}in\linewidth\else {self.inches:g}in\fi"
        size = rf"width=\dimexpr{width}\relax,height=0.8\textheight,keepaspectratio"
        lines = [
            rf"\begin{{{kind}}}[{places}]",
            rf"\centering\includegraphics[{size}]{{{self.name}.pdf}}",
            rf"\caption{{{self.caption.latex}}}\label{{{self.label}}}",
            rf"\end{{{kind}}}",
        ]
        return "\n".join(lines) + "\n"


def _tracebacks(rows: list[Row]) -> str:
    """Return each distinct traceback, below the cells that ended in it."""
    cells: dict[str, list[str]] = {}
    for row in rows:
        if row.get("traceback"):
            cells.setdefault(row["traceback"], []).append(naming.title_of_row(row))
    return "\n".join("\n".join([*titles, traceback]) for traceback, titles in cells.items())


def _sweep_tables(rows: list[Row]) -> list[Table]:
    """Return one table of every value of a swept parameter, and one of the best by size."""
    parameter = choices.swept_parameter(rows)
    if parameter is None:
        return []
    shown = ("it", "cpu_s", *(name for name in RADII if any(name in row for row in rows)))
    every = TableSpec(rows=(parameter,), columns=("order", "n"), values=shown)
    best = TableSpec(columns=("method",), values=shown, best=parameter)
    label = usual_tables.label(rows, "sweep")
    return [chosen_table.table(rows, every, label), chosen_table.table(rows, best, f"{label}-best")]
