"""The two tables that every experiment has: all its results, and its tuned parameters."""

import json

from mtensor.suite.contest.tuning import was_cut_short
from mtensor.suite.experiment.cells import Row, slug
from mtensor.suite.render import captions, latex, layout, names, verdicts, words
from mtensor.suite.render.latex import escape
from mtensor.suite.render.layout import Block, Group, Line, Table
from mtensor.suite.results import summaries
from mtensor.suite.results.summaries import Case, Summary

_EDGE = r"$^\dagger$"


def results(rows: list[Row]) -> str:
    cases = summaries.cases(rows)
    has_seeds, says_tuned = summaries.has_seeds(cases), not names.are_all_tuned(rows)
    groups = [Group(["IT", "CPU(s)", "RES"]), Group(["Ratio"])]
    if has_seeds:
        groups = [Group(["IT", "CPU(s)", "RES", "Solved"]), Group(["Ratio", "Wins"])]
    with names.declared_in(rows):
        blocks = [Block(_lines(case, has_seeds, says_tuned), _heading(case)) for case in cases]
        if words.is_in_reads(rows):
            groups.append(Group(["Reads"]))
            for case, block in zip(cases, blocks, strict=True):
                for line, summary in zip(block.lines, case.variants.values(), strict=False):
                    line.cells.append([words.mean_and_spread(summary, "reads")[0]])
        caption = _caption(rows, cases)
    return layout.typeset(Table(_label(rows, "results"), caption, ["Method"], groups, blocks))


def _label(rows: list[Row], kind: str) -> str:
    return f"tab:{slug(rows[0]['part'])}-{kind}"


def _heading(case: Case) -> str:
    return f"{escape(case.family())}, $n = {case.n}$" if case.n else escape(case.family())


def _lines(case: Case, has_seeds: bool, says_tuned: bool) -> list[Line]:
    if not case.was_run:
        return [Line(["all"], ["not run", ""])]
    best, lines = {"it": case.fewest_iterations(), "paired_s": case.fastest()}, []
    for name, summary in case.variants.items():
        leading = [names.variant(summary.rows[0], says_tuned)]
        solved = f"{len(summary.solved)}/{len(summary.rows)}"
        if not summary.solved:
            failures = latex.status_words(summary.failures)
            lines.append(Line(leading, [f"{failures} ({solved})" if has_seeds else failures, ""]))
            continue
        cells = [_with_spread(summary, key, name == best[key]) for key in ("it", "paired_s")]
        cells.append(f"{summary.mean('res'):.2E}")
        ratio = [verdicts.of_variant(case, name)]
        if has_seeds:
            cells.append(solved)
            ratio.append(str(case.wins(name)) if case.can_have_a_verdict(name) else "")
        lines.append(Line(leading, [cells, ratio]))
    return lines


def _with_spread(summary: Summary, column: str, is_best: bool) -> str:
    mean, spread = words.mean_and_spread(summary, column)
    text = (latex.bold(mean) if is_best else mean) + (rf"${{}}\pm{{}}${spread}" if spread else "")
    return text + captions.PASSES_MARK if column == "it" and summary.counts_passes else text


def _caption(rows: list[Row], cases: list[Case]) -> str:
    parts = ["Iterations (IT), time (CPU) and final residual (RES).", *captions.stopping(rows)]
    parts.append(f"Ratio is the time over the baseline's, {verdicts.LATEX_KEY}")
    parts += map(escape, verdicts.stand_in_notes(cases))
    if summaries.has_seeds(cases):
        parts.append(r"Entries are the mean $\pm$ the standard deviation over the solved seeds.")
        parts.append(verdicts.seeds_note(cases))
        parts.append("Wins are the seeds on which a method is faster.")
    values = ("it", "paired_s", *["reads"] * words.is_in_reads(rows))
    parts += [*captions.bold(values), *captions.exceptions(rows, values)]
    return " ".join([*parts, *captions.timing(rows, rows)])


def parameters(rows: list[Row]) -> str | None:
    """None if nothing was tuned."""
    if not any(row.get("tuned") for row in rows):
        return None
    blocks, cases = [], summaries.cases(rows)
    with names.declared_in(rows):
        for case in cases:
            if tuned := [own for own in case.variants.values() if own.rows[0].get("tuned")]:
                blocks.append(Block(list(map(_found, tuned)), _heading(case)))
    caption = "The tuned parameters: those with the fewest iterations, and then the smallest RES"
    caption += ", on the first seed." if summaries.has_seeds(cases) else "."
    if any(json.loads(row.get("at_edge") or "[]") for row in rows):
        caption += f" A value with {_EDGE} lies at an end of its grid."
    if any(was_cut_short(row) for row in rows):
        caption += " Where not all points were tried, the time limit ended the search."
    groups = [Group(["Parameters"], alignment="l"), Group(["Points tried"])]
    return layout.typeset(Table(_label(rows, "tuned"), caption, ["Method"], groups, blocks))


def _found(summary: Summary) -> Line:
    row = summary.rows[0]
    name = names.variant(row, says_tuned=False)
    if row.get("tuning_fault"):
        return Line([name], [["none found; the defaults ran"], [""]])
    values, edges = json.loads(row["tuned"]), json.loads(row["at_edge"])
    texts = zip(values, names.settings(row["method"], values), strict=True)
    marked = [text + _EDGE if key in edges else text for key, text in texts]
    return Line([name], [[", ".join(marked)], [f"{row['tried']} of {row['grid']}"]])
