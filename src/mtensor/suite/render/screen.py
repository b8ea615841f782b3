"""Show an experiment's results as plain text, with notes on all that did not go as asked."""

import json
import math
from collections.abc import Callable, Iterator

from mtensor.suite.contest.tuning import was_cut_short
from mtensor.suite.experiment import values
from mtensor.suite.experiment.cells import Row
from mtensor.suite.render import entries, names, plain_tables, text, verdicts, words
from mtensor.suite.render.table import Block, Group, Line, Table
from mtensor.suite.render.text import Text, Words
from mtensor.suite.results import ratios, summaries
from mtensor.suite.results.summaries import Case, Summary
from mtensor.validation import printable

_HEADS = ("CPU(s)", "IT", "Passes", "RES", "Error bound", "Time ratio", "Verdict")
_SHOWN = ("paired_s", "it", "passes", "res", "error_bound")
_WITH_THEIR_SPREAD = ("paired_s", "it", "passes")


def table(rows: list[Row]) -> str:
    cases = summaries.cases(rows)
    has_seeds = summaries.has_seeds(cases)
    cases = [case for case in cases if case.was_run]
    lines = plain_tables.lines(_table(cases, has_reads=words.is_in_reads(rows)))
    criteria = " or ".join(words.criteria(rows))
    rule = f"The {criteria} residual is at most {rows[0]['asked_tol']:.1e}"
    lines.append(f"{rule}; means and standard deviations over seeds." if has_seeds else f"{rule}.")
    lines.append(words.PAIRED_TIMES)
    lines.append("Time ratios are against the baseline, with their 95 % intervals.")
    if has_seeds:
        lines.append(f"{verdicts.OVER_SEEDS} Wins are out of those seeds.")
    lines += verdicts.stand_in_notes(cases)
    lines += [*words.exceptions(rows), verdicts.control_note(rows)]
    return "\n".join(map(printable, [*lines, *notes(rows)]))


def _table(cases: list[Case], has_reads: bool) -> Table:
    heads: list[Words] = [*_HEADS, "Reads"] if has_reads else [*_HEADS]
    blocks = []
    for case in cases:
        lines = []
        for name, summary in case.variants.items():
            cells = [_number(summary, value) for value in _SHOWN] + _ratio(case, name)
            if has_reads:
                cells.append(_number(summary, "reads"))
            lines.append(Line([_name(summary), _status(summary)], [[*cells]]))
        blocks.append(Block(lines, f"{case.family()}, n = {case.n}"))
    return Table("", "", ["Method", "Status"], [Group(heads)], blocks)


def _name(summary: Summary) -> str:
    """Return the variant's name as the CSV files have it, and as `baseline` takes it."""
    first = summary.rows[0]
    name = first["variant"]
    if names.is_reconstruction(first):
        name += " (reconstructed)"
    if first.get("method_from"):
        name += " (plug-in)"
    if language := words.language_beside(name, summary.rows):
        name += f" ({language})"
    return name


def _status(summary: Summary) -> str:
    if len(summary.rows) > 1 and summary.solved:
        return ", ".join([f"{entries.solved(summary)} solved", *summary.failures])
    return ", ".join(summary.failures) or "solved"


def _number(summary: Summary, name: str) -> str:
    if not summary.solved:
        # How far a single run came is worth seeing.
        reached = summary.rows[0].get(name) if len(summary.rows) == 1 else None
        return "-" if reached is None else values.named(name).written(reached)
    if name == "it" and summary.counts_passes:
        return "-"
    entry = entries.number(summary, name, has_its_spread=name in _WITH_THEIR_SPREAD)
    return Text(entry).plain.replace(text.BLANK, "-").replace("\N{INFINITY}", "INF")


def _ratio(case: Case, name: str) -> list[str]:
    if name == case.baseline:
        return ["baseline", "-"]
    ratio = case.ratio(name)
    if math.isnan(ratio.value) or not case.can_have_a_verdict(name):
        return [verdicts.shown(ratio), "-"]
    verdict = ratios.verdict(ratio)
    if len(case.variants[name].rows) > 1:
        verdict += f", wins {case.wins(name)}/{case.shared_seeds(name)}"
    return [verdicts.shown(ratio), verdict]


def notes(rows: list[Row]) -> list[str]:
    """Return a line for each thing that failed, and then the `remarks`."""
    return _lines_on(rows, [_failure_of, _remarks_on]) + _on_raised_tolerances(rows)


def remarks(rows: list[Row]) -> list[str]:
    """Return a line for each thing that was no failure, but did not go as asked."""
    return _lines_on(rows, [_remarks_on])


def _lines_on(
    rows: list[Row], sources: list[Callable[[Row], Iterator[tuple[str, str]]]]
) -> list[str]:
    """Return a line for each heading and cause that the sources yield, with its cells."""
    places: dict[tuple[str, str], list[Row]] = {}
    for row in rows:
        for source in sources:
            for note in source(row):
                places.setdefault(note, []).append(row)
    variants = {row["variant"] for row in rows}
    lines = []
    for (heading, cause), concerned in places.items():
        titles = list(dict.fromkeys(row["variant"] for row in concerned))
        who = "every method" if len(titles) == len(variants) > 1 else ", ".join(titles)
        where = verdicts.instances(row["instance"] for row in concerned)
        cells = words.counted(len(concerned), "cell")
        lines.append(f"{heading} ({cells}): {who}, on {where}: {cause.rstrip('.')}.")
    return lines


def _on_raised_tolerances(rows: list[Row]) -> list[str]:
    raised = words.raised_tolerances(rows).items()
    return [f"Rounding raises the tolerance on {label} to {tol:.1e}." for label, tol in raised]


def _failure_of(row: Row) -> Iterator[tuple[str, str]]:
    if row["status"] == "timeout":
        yield "Out of time", f"a solve had {row['time_limit']:g} s"
    elif row.get("detail"):
        yield "Not run" if row["status"] in ("not-run", "unsupported") else "Failed", row["detail"]


def _remarks_on(row: Row) -> Iterator[tuple[str, str]]:
    if row.get("printed"):
        yield "It printed, which is on its clock", "the output is not shown"
    if row.get("unused_output"):
        yield "An output is not used", row["unused_output"]
    if row.get("varies"):
        yield "Solves differ from one another, so no time is compared", row["varies"]
    if row.get("tuning_fault") and row["tuning_fault"] != row.get("detail"):
        yield "Not tuned, and run with the defaults", row["tuning_fault"]
    elif was_cut_short(row):
        yield "Tuned on a part of the grid", "raise tuning_time_limit, or give a smaller grid"


def tuned(rows: list[Row]) -> list[str]:
    """Return a line for each search's result."""
    lines = []
    for case in summaries.cases(rows):
        for name, summary in case.variants.items():
            if edges := summary.rows[0].get("at_edge"):
                values = [
                    f"{key}={value}" + (" (at its grid's edge)" if key in json.loads(edges) else "")
                    for key, value in json.loads(summary.rows[0]["tuned"]).items()
                ]
                lines.append(printable(f"{name}, on {case.label}: {', '.join(values)}"))
    return lines
