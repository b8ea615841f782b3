"""Make the two tables that every experiment has, of its results and of its tuned parameters."""

import json
from collections.abc import Iterator

from mtensor.suite.contest.tuning import was_cut_short
from mtensor.suite.experiment.cells import Row, slug
from mtensor.suite.render import entries, names, notes, text, verdicts, words
from mtensor.suite.render.table import Block, Cells, Group, Line, Table
from mtensor.suite.render.text import Text, Words, markup
from mtensor.suite.results import summaries
from mtensor.suite.results.summaries import Case, Summary

# It marks a tuned value at an end of its grid.
_EDGE = r"\dagger"


def results(rows: list[Row]) -> Table:
    cases = summaries.cases(rows)
    has_seeds = summaries.has_seeds(cases)
    has_reads = words.is_in_reads(rows)
    says_tuned = not names.are_all_tuned(rows)
    shown = [["it", "paired_s", "res"], ["ratio"]]
    if has_seeds:
        shown[0].append("solved")
        shown[1].append("wins")
    if has_reads:
        shown.append(["reads"])
    groups = [Group(list(map(entries.head, group))) for group in shown]
    with names.declared_in(rows):
        blocks = [Block(_lines(case, shown, says_tuned), _heading(case)) for case in cases]
        explained = text.sentences(_notes(rows, cases, has_reads))
    caption = "Iterations (IT), time (CPU) and final residual (RES)."
    return Table(label(rows, "results"), caption, ["Method"], groups, blocks, explained)


def label(rows: list[Row], kind: str) -> str:
    return f"tab:{slug(rows[0]['part'])}-{kind}"


def _heading(case: Case) -> Words:
    return Text(case.family(), ", ", markup(f"$n = {case.n}$")) if case.n else case.family()


def _lines(case: Case, shown: list[list[str]], says_tuned: bool) -> list[Line]:
    blanks: list[Cells] = [""] * (len(shown) - 1)
    if not case.was_run:
        return [Line(["all"], ["not run", *blanks])]
    best = {"it": case.fewest_iterations(), "paired_s": case.fastest()}
    lines = []
    for name, summary in case.variants.items():
        cells: list[Cells] = []
        if summary.solved:
            for group in shown:
                cells.append(
                    [_entry(case, name, value, best.get(value) == name) for value in group]
                )
        else:
            failure = entries.failures(summary.failures)
            if "solved" in shown[0]:
                failure += f" ({entries.solved(summary)})"
            cells = [failure, *blanks]
        lines.append(Line([names.variant(summary.rows[0], says_tuned)], cells))
    return lines


def _entry(case: Case, name: str, value: str, is_best: bool) -> Words:
    summary = case.variants[name]
    if value == "solved":
        return entries.solved(summary)
    if value == "ratio":
        return verdicts.of_variant(case, name)
    if value == "wins":
        return str(case.wins(name)) if case.can_have_a_verdict(name) else ""
    return entries.number(summary, value, is_best, has_its_spread=value in ("it", "paired_s"))


def _notes(rows: list[Row], cases: list[Case], has_reads: bool) -> Iterator[Words]:
    yield from notes.stopping(rows)
    yield Text("Ratio is the time over the baseline's, ", verdicts.KEY)
    yield from notes.stand_ins(cases)
    if summaries.has_seeds(cases):
        yield markup(r"Entries are the mean $\pm$ the standard deviation over the solved seeds.")
        yield verdicts.seeds_note(cases)
        yield "Wins are the seeds on which a method is faster."
    shown = ["it", "paired_s", "reads"] if has_reads else ["it", "paired_s"]
    yield from notes.bold(shown)
    yield from notes.exceptions(rows, shown)
    yield from notes.timing(rows, rows)


def parameters(rows: list[Row]) -> Table | None:
    """Return None if nothing was tuned."""
    if not any(row.get("tuned") for row in rows):
        return None
    cases = summaries.cases(rows)
    blocks = []
    with names.declared_in(rows):
        for case in cases:
            tuned = [summary for summary in case.variants.values() if summary.rows[0].get("tuned")]
            if tuned:
                blocks.append(Block(list(map(_tuned_line, tuned)), _heading(case)))
    caption = "The tuned parameters: those with the fewest iterations, and then the smallest RES"
    caption += ", on the first seed." if summaries.has_seeds(cases) else "."
    explained: list[Words] = []
    if any(json.loads(row.get("at_edge") or "[]") for row in rows):
        explained.append(Text(text.raised("A value with ", _EDGE), " lies at an end of its grid."))
    if any(was_cut_short(row) for row in rows):
        explained.append("Where not all points were tried, the time limit ended the search.")
    groups = [Group(["Parameters"], alignment="l"), Group(["Points tried"])]
    return Table(
        label(rows, "tuned"), caption, ["Method"], groups, blocks, text.sentences(explained)
    )


def _tuned_line(summary: Summary) -> Line:
    row = summary.rows[0]
    name = names.variant(row, says_tuned=False)
    if row.get("tuning_fault"):
        return Line([name], [["none found; the defaults ran"], [""]])
    tuned_values = json.loads(row["tuned"])
    at_an_edge = json.loads(row["at_edge"])
    marked = []
    for key, setting in zip(tuned_values, names.settings(row["method"], tuned_values), strict=True):
        marked.append(text.raised(setting, _EDGE) if key in at_an_edge else setting)
    return Line([name], [[text.joined(", ", marked)], [f"{row['tried']} of {row['grid']}"]])
