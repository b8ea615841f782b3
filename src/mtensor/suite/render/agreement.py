"""Write the report of `mtensor rerun` as plain text."""

import collections
from collections.abc import Iterator

from mtensor.suite.experiment.cells import Row
from mtensor.suite.experiment.naming import title_of_row
from mtensor.suite.render import verdicts, words
from mtensor.suite.render.table_audit import TableReport
from mtensor.suite.results import audit
from mtensor.suite.results.agreement import AGREES, DIFFERS, NOT_CHECKED, ORIGINS
from mtensor.suite.results.audit import Finding
from mtensor.suite.results.ratios import UNDECIDED
from mtensor.suite.results.store import AGREEMENT

# So many findings are listed for each file, and so many changed verdicts.
_LISTED = 5
# These are the same in all of a run's cells, and are said once.
_OF_THE_RUN = ("versions", "solver", "cpu", "threads")


def findings_in(lines: list[Row]) -> list[Finding]:
    """Return the numbers of the first run that did not come out again."""
    differing = [line for line in lines if line["result"] == DIFFERS]
    return [Finding(line["file"], f"{title_of_row(line)}: {line['reason']}") for line in differing]


def of_the_files(before: list[Row], of_csv: list[Finding], tables: TableReport) -> Iterator[str]:
    """Yield what was checked without running anything."""
    if not audit.has_samples(before):
        yield "Not checked: the times, as the release that made the folder kept no samples."
    elif not of_csv:
        yield "The CSV files follow from the samples."
    if tables.followed:
        yield f"The numbers of {words.listed(tables.followed)} follow from the CSV files."
    if not audit.is_of_this_release(before):
        yield "Not checked: the tables' ratios and captions, as an earlier release drew them."
    elif tables.reworded:
        yield f"The layout or the wording differs in {words.listed(tables.reworded)}."
    if tables.unknown:
        yield f"Not checked: {words.listed(tables.unknown)}, which mtensor does not draw from it."


def of_the_cells(lines: list[Row], before: list[Row], after: list[Row]) -> Iterator[str]:
    """Yield what the second run has shown."""
    checked = [line for line in lines if line["result"] != NOT_CHECKED]
    if checked:
        counts = sum(line["counts_agree"] for line in checked)
        residuals = sum(line["residuals_agree"] for line in checked)
        whole = sum(line["result"] == AGREES for line in checked)
        yield (
            f"Statuses and iterations agree in {counts} of {len(checked)} cells, and residuals in "
            f"{residuals}. With passes, bounds and curves, everything agrees in {whole}."
        )
    else:
        yield "No cell was run again."
    yield from _not_checked(lines)
    yield from _verdicts(lines)
    yield from _differences_of_cells(lines)
    yield from _differences_of_the_runs(before, after)


def conclusion(findings: list[Finding]) -> Iterator[str]:
    """Yield the first few findings of each file."""
    by_file: dict[str, list[str]] = collections.defaultdict(list)
    for finding in findings:
        by_file[finding.file].append(finding.text)
    for file, texts in by_file.items():
        yield from (f"Wrong in {file}: {text}." for text in texts[:_LISTED])
        if len(texts) > _LISTED:
            yield f"There are {len(texts) - _LISTED} more in {file}."
    if findings:
        yield f"The folder does not pass. {AGREEMENT} in the new folder has a line for each cell."
    else:
        yield "Nothing that was checked is wrong. The times themselves are the author's word."


def _not_checked(lines: list[Row]) -> Iterator[str]:
    by_reason: dict[str, list[Row]] = collections.defaultdict(list)
    for line in lines:
        if line["result"] == NOT_CHECKED:
            by_reason[line["reason"]].append(line)
    for reason, concerned in by_reason.items():
        cells = words.counted(len(concerned), "cell")
        variants = verdicts.instances(line["variant"] for line in concerned)
        yield f"Not checked: {cells} of {variants}: {reason.rstrip('.')}."


def _verdicts(lines: list[Row]) -> Iterator[str]:
    decided = {}
    for line in lines:
        if line["verdict_before"] not in (None, UNDECIDED):
            decided[line["instance"], line["variant"]] = line["verdict_before"], line["verdict_now"]
    held = sum(was == now for was, now in decided.values())
    changed = [
        f"{variant} on {instance} was {was}, and is {now} here."
        for (instance, variant), (was, now) in decided.items()
        if now not in (was, None, UNDECIDED)
    ]
    if decided:
        yield (
            f"Of {len(decided)} paired verdicts, {held} hold on this machine, {len(changed)} have "
            f"changed, and {len(decided) - held - len(changed)} are undecided here."
        )
    yield from changed[:_LISTED]


def _differences_of_cells(lines: list[Row]) -> Iterator[str]:
    for column, name in ORIGINS.items():
        variants = [line["variant"] for line in lines if name in line["differs_in"].split(", ")]
        if variants and column not in _OF_THE_RUN:
            yield f"There is a difference in the {name} of: {verdicts.instances(variants)}."


def _differences_of_the_runs(before: list[Row], after: list[Row]) -> Iterator[str]:
    old, new = (next((row for row in rows if row.get("versions")), {}) for rows in (before, after))
    if not (old and new):
        return
    differences = []
    for column in _OF_THE_RUN:
        # Only the workflow records the version of asv.
        was, now = (
            [part for part in str(row[column]).split("; ") if not part.startswith("asv ")]
            for row in (old, new)
        )
        if was != now:
            only_before = "; ".join(part for part in was if part not in now) or "none"
            only_now = "; ".join(part for part in now if part not in was) or "none"
            differences.append(
                f"There is a difference in the {ORIGINS[column]}: {only_before} before, and "
                f"{only_now} now."
            )
    yield from differences or ["The versions, the library's code and the processor are the same."]
