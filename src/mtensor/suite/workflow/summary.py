"""Say in a few lines what a target is about to do, and what it found."""

import shlex
import shutil
from collections.abc import Iterator
from pathlib import Path

from pandas import DataFrame

from mtensor.suite.campaigns.paper import reproduction
from mtensor.suite.campaigns.study import tables as study
from mtensor.suite.campaigns.targets import report
from mtensor.suite.contest.outcome import FAULTS
from mtensor.suite.measure import provenance
from mtensor.suite.render import screen, verdicts, words
from mtensor.suite.results import frames, store
from mtensor.suite.workflow.run import WorkflowRun

_MOST_FAULTS = 6
_MOST_LINES = 10
_NO_FAULT = "Nothing failed or was left out."


def intention(run: WorkflowRun, target: str) -> str:
    cells = [cell for piece in run.plan.slices(target) for cell in piece.cells]
    methods = {cell.method for cell in cells}
    sizes = sorted({cell.instance.n for cell in cells})
    if target == "paper":
        examples = ", ".join(dict.fromkeys(cell.instance.name for cell in cells))
        text = f"The paper: {len(methods)} methods on {examples}, n = {', '.join(map(str, sizes))}."
    elif target == "study":
        count = len({cell.instance.label for cell in cells})
        text = f"The study: {len(methods)} methods on {count} instances."
    elif target == "experiment":
        described = run.plan.described()
        counts = len(described.experiment.variants), len(described.experiment.instances)
        text = "The experiment {}: {} methods on {} instances.".format(described.name, *counts)
    else:
        return "The speed and memory targets."
    return text if shutil.which("pdflatex") else f"{text} Without pdflatex, no PDF of the tables."


def outcome(run: WorkflowRun, target: str) -> list[str]:
    paths = run.paths
    site = shlex.quote(str(paths.results / "dashboard" / target))
    dashboard = (
        f"Dashboard, which needs a network for asv's scripts: run "
        f"`python -m http.server -d {site}` and open http://localhost:8000"
    )
    if target == "experiment":
        return [*_experiment(run), dashboard]
    cells = frames.read_cells(paths.tables / store.FILES[target])
    findings = {"paper": _paper, "study": _study, "performance": _performance}[target](run, cells)
    faults = list(dict.fromkeys(_faults(run, cells, target)))
    if len(faults) > _MOST_FAULTS:
        more = f"And {len(faults) - _MOST_FAULTS + 1} more: see {store.FILES[target]}."
        faults[_MOST_FAULTS - 1 :] = [more]
    places = [f"Tables: {_with_pdf(paths.tables / f'{target}.pdf')}", f"Figures: {paths.figures}"]
    if target == "performance":
        places = [f"Tables: {paths.tables / 'performance.md'}"]
    places.append(f"All on one page: {paths.results / f'{target}.html'}")
    notes = [verdicts.control_note(frames.records(cells)), *(faults or [_NO_FAULT])]
    return [*findings, *notes, *_other_threads(run, cells), *places, dashboard]


def _with_pdf(pdf: Path) -> str:
    return f"{pdf.parent}, all in {pdf.name}" if pdf.exists() else str(pdf.parent)


def _experiment(run: WorkflowRun) -> Iterator[str]:
    folder = run.experiment_folder()
    cells = frames.read_cells(folder / store.CELLS)
    yield f"Cells solved: {(cells.status == 'solved').sum()} of {len(cells)}."
    if notes := screen.notes(frames.records(cells)):
        yield from notes
    elif (cells.status == "solved").all():
        yield _NO_FAULT
    yield verdicts.control_note(frames.records(cells))
    yield from _other_threads(run, cells)
    if (file := run.paths.notes_on_the_folder(folder.name)).exists():
        yield from store.read_json(file)["notes"]
    yield f"Tables and figures: {_with_pdf(folder / 'comparison.pdf')}"
    yield f"All on one page: {folder / 'comparison.html'}"


def _other_threads(run: WorkflowRun, cells: DataFrame) -> Iterator[str]:
    """Fewer cores alone do not replace a long run's timings, so the user is told how to."""
    cores = run.invocation and run.invocation.cores
    timed = cells[cells.cpu == provenance.cpu_name()]
    if not cores:
        return
    others = sorted(set(timed.threads.dropna()) - {run.threads(cores)})
    if others:
        yield (
            f"Timings on {words.threads(others[0])} were kept, though this run has "
            f"{run.threads(cores)}. `--forcerun measure` takes them again."
        )


def _paper(run: WorkflowRun, cells: DataFrame) -> Iterator[str]:
    path = run.paths.tables / "convergence.csv"
    judged = reproduction.judge(cells, frames.read(path) if path.exists() else None)
    agreement, *claims = reproduction.findings(cells, judged)
    yield from (agreement, *(f"  {claim}" for claim in claims))
    yield f"The full comparison: {run.paths.tables / 'reproduction.md'}"


def _study(run: WorkflowRun, cells: DataFrame) -> Iterator[str]:
    yield from study.findings(cells)[:_MOST_LINES]


def _performance(run: WorkflowRun, cells: DataFrame) -> Iterator[str]:
    yield from report.findings(cells)[:_MOST_LINES]


def _faults(run: WorkflowRun, cells: DataFrame, target: str) -> Iterator[str]:
    for column, names in (
        ("method", run.plan.plugins.methods),
        ("example", run.plan.plugins.problems),
    ):
        for name, rows in cells[cells[column].isin(list(names))].groupby(column, sort=False):
            if not (rows.status == "solved").any():
                why = rows.detail.fillna(rows.status).iloc[0]
                yield f"The plug-in {name} has no solved cell: {why}"
    yield from run.notices.of(target)
    # In the study and the races, a method that does not converge is a result.
    failed = cells[~cells.status.isin(["solved", "timed", "not-run"]) & cells.instance.notna()]
    if target != "paper":
        failed = failed[failed.status.isin(FAULTS)]
    for (method, status), rows in failed.groupby(["method", "status"], sort=False):
        yield f"Failed: {method}, {status} in {len(rows)} cells, first on {rows.instance.iloc[0]}."
