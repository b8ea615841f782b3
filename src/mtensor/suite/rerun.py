"""Check a saved comparison by running it again. The folder itself is only read."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from mtensor.errors import InputError
from mtensor.suite.experiment import bundle, hashes, paths
from mtensor.suite.experiment.cells import Row
from mtensor.suite.experiment.description import Description
from mtensor.suite.folder_run import run_into
from mtensor.suite.render import agreement as wording
from mtensor.suite.render import table_audit
from mtensor.suite.render.folder import ResultFolder
from mtensor.suite.results import agreement, audit, summaries
from mtensor.suite.results import folder as results
from mtensor.suite.results.folder_copy import Copy, in_a_copy
from mtensor.suite.results.store import AS_RUN
from mtensor.validation import printable

_RUNNABLE_ENDINGS = (".py", ".m", ".oct", ".mex", ".so", ".pyd")


class Audit(NamedTuple):
    report: list[str]
    passes: bool
    was_interrupted: bool


def rerun(folder: Path, target: Path) -> Audit:
    """Check the folder's files, run its experiment again into `target`, and compare the two."""
    saved, before = results.read(folder, checks_samples=False)
    if bundle.OF_OBJECTS in (folder / AS_RUN).read_text("utf-8"):
        raise InputError(
            f"{folder} was made from Python objects, which no folder holds; put them into a "
            "plug-in, and run the experiment from a file"
        )
    ResultFolder(target, saved).check()
    report, findings = of_files(folder, saved, before)
    print("\n".join(map(printable, _on_the_code(folder, saved))), end="\n\n", flush=True)
    with in_a_copy(folder, saved) as copy:

        def compared(rows: list[Row]) -> list[Row]:
            why_absent = "; ".join(copy.lacking.values() or copy.faults)
            return agreement.compared(before, [_excused(row, copy) for row in rows], why_absent)

        after: list[Row] = []
        was_interrupted = False
        if copy.description is not None:
            after, was_interrupted = run_into(copy.description, target, agreement_of=compared)
        lines = compared(after)
    findings += wording.findings_in(lines)
    report += [*wording.of_the_cells(lines, before, after), *wording.conclusion(findings)]
    return Audit(report, not findings, was_interrupted)


def of_files(
    folder: Path, saved: Description, rows: list[Row]
) -> tuple[list[str], list[audit.Finding]]:
    """Return the report and the findings of all the checks that run nothing."""
    findings = audit.of_files(folder, rows)
    if len(summaries.complete_cases(rows)) < len(summaries.cases(rows)):
        # The second run will name the cells whose rows are missing.
        return ["Not checked: the tables, as the CSV file lacks rows that they need."], findings
    tables = table_audit.of_tables(folder, saved, rows)
    return list(wording.of_the_files(rows, findings, tables)), findings + tables.findings


def _on_the_code(folder: Path, saved: Description) -> Iterator[str]:
    roles = paths.named(saved.content)
    files = [Path(name) for name, role in roles.items() if role in ("code", "folder")]
    files = [file for file in files if not file.is_relative_to(folder.resolve() / bundle.FOLDER)]
    inside = hashes.members(folder / bundle.FOLDER)
    files += [file for file in inside if file.suffix in _RUNNABLE_ENDINGS]
    yield "It runs the code in these files:" if files else "It runs no code but mtensor's."
    yield from (f"  {file}" for file in files)


def _excused(row: Row, copy: Copy) -> Row:
    """A cell that fails for want of a large file or of a module was not run, and shows nothing."""
    detail = row.get("detail") or ""
    if row["status"] == "error":
        for name, advice in copy.lacking.items():
            if name in detail:
                return row | {"status": "not-run", "detail": advice}
        if detail.startswith("ModuleNotFoundError"):
            return row | {"status": "not-run"}
    return row
