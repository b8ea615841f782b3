"""A target in a few lines: what it is about to do, and what it found."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from mtensor.suite.measure import frames, provenance, store
from mtensor.suite.measure.frames import Frame
from mtensor.suite.paper import claims, reproduction, theorem
from mtensor.suite.render import screen
from mtensor.suite.targets import performance
from mtensor.suite.workflow.run import Run

_MOST_FAULTS = 6
_NO_FAULT = "Nothing failed or was left out."


def intention(run: Run, target: str) -> str:
    cells = [cell for piece in run.plan.slices(target) for cell in piece.cells]
    methods, sizes = {cell.method for cell in cells}, sorted({cell.instance.n for cell in cells})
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


def outcome(run: Run, target: str) -> list[str]:
    paths = run.paths
    dashboard = f"Dashboard: python -m http.server -d {paths.results / 'dashboard' / target}"
    if target == "experiment":
        return [*_experiment(run), dashboard]
    cells = frames.complete(frames.read(paths.tables / store.FILES[target]))
    findings = {"paper": _paper, "study": _study, "performance": _performance}[target](run, cells)
    faults = list(dict.fromkeys(_faults(run, cells, target)))
    if len(faults) > _MOST_FAULTS:
        more = f"And {len(faults) - _MOST_FAULTS + 1} more: see {store.FILES[target]}."
        faults[_MOST_FAULTS - 1 :] = [more]
    places = [f"Tables: {_with_pdf(paths.tables / f'{target}.pdf')}", f"Figures: {paths.figures}"]
    if target == "performance":
        places = [f"Tables: {paths.results / 'performance.md'}"]
    return [*findings, *(faults or [_NO_FAULT]), *_other_threads(run, cells), *places, dashboard]


def _with_pdf(pdf: Path) -> str:
    return f"{pdf.parent}, all in {pdf.name}" if pdf.exists() else str(pdf.parent)


def _experiment(run: Run) -> Iterator[str]:
    folder = run.experiment_folder()
    cells = frames.complete(frames.read(folder / store.CELLS))
    yield f"Cells solved: {(cells.status == 'solved').sum()} of {len(cells)}."
    if notes := screen.notes(frames.records(cells)):
        yield from notes
    elif (cells.status == "solved").all():
        yield _NO_FAULT
    yield from _other_threads(run, cells)
    yield f"Tables and figures: {_with_pdf(folder / 'comparison.pdf')}"


def _other_threads(run: Run, cells: Frame) -> Iterator[str]:
    """Fewer cores alone do not replace a long run's timings, so the user is told how to."""
    cores = run.invocation and run.invocation.cores
    timed = cells[cells.cpu == provenance.cpu_name()]
    if cores and (others := sorted(set(timed.threads.dropna()) - {run.threads(cores)})):
        yield (
            f"Timings on {others[0]:.0f} threads were kept, though this run has "
            f"{run.threads(cores)}. `--forcerun measure` takes them again."
        )


def _paper(run: Run, cells: Frame) -> Iterator[str]:
    counts = reproduction.compared(cells).verdict.value_counts()
    agree, differ = counts.get("agrees", 0), counts.get("differs", 0)
    others = {
        "no claim": "of AMDS-POWER get no verdict",
        "other parameters": "ran with other parameters",
        "not run": "were not run",
    }
    rest = "".join(f"; {counts[word]} {text}" for word, text in others.items() if word in counts)
    yield f"Published cells: {agree} of {agree + differ} checked agree{rest}."
    verdicts = claims.judge(cells)
    if (path := run.paths.tables / "convergence.csv").exists():
        verdicts.append(theorem.judge(frames.read(path)))
    yield from (f"  {claim.title}: {claim.verdict.lower()}. {claim.gist}" for claim in verdicts)
    yield f"The full comparison: {run.paths.tables / 'reproduction.md'}"


def _study(run: Run, cells: Frame) -> Iterator[str]:
    main = cells[cells.part == "main"]
    yield f"Instances solved, of {main.instance.nunique()}:"
    counts = (main.status == "solved").groupby(main.method, sort=False).sum()
    for count in sorted(counts.unique(), reverse=True)[:8]:
        yield f"  {count}: {', '.join(counts.index[counts == count])}"


def _performance(run: Run, cells: Frame) -> Iterator[str]:
    lines = list(performance.targets(cells))
    missed = [line for line in lines if line.met is False]
    unmeasured = sum(line.met is None for line in lines)
    met = len(lines) - len(missed) - unmeasured
    yield f"Targets: {met} met, {len(missed)} missed, {unmeasured} not measured."
    yield from (f"  Missed: {m.work}: {m.measured}, not {m.target}." for m in missed[:10])


def _faults(run: Run, cells: Frame, target: str) -> Iterator[str]:
    for column, names in (
        ("method", run.plan.plugins.methods),
        ("example", run.plan.plugins.problems),
    ):
        for name, own in cells[cells[column].isin(list(names))].groupby(column, sort=False):
            if not (own.status == "solved").any():
                why = own.detail.fillna(own.status).iloc[0]
                yield f"The plug-in {name} has no solved cell: {why}"
    yield from run.notices.of(target)
    # In the study and the races, a method that does not converge is a result.
    failed = cells[~cells.status.isin(["solved", "timed", "not-run"]) & cells.instance.notna()]
    failed = failed if target == "paper" else failed[failed.status.isin(store.FAULTS)]
    for (method, status), own in failed.groupby(["method", "status"], sort=False):
        yield f"Failed: {method}, {status} in {len(own)} cells, first on {own.instance.iloc[0]}."
