"""An experiment's LaTeX tables: its results, and its tuned parameters."""

import json
from collections.abc import Iterator

from mtensor.suite.contest.tuning import was_cut_short
from mtensor.suite.experiment.cells import Row, slug
from mtensor.suite.render import latex, names, verdicts, words
from mtensor.suite.render.latex import escape, line
from mtensor.suite.results import summaries
from mtensor.suite.results.summaries import Case, Summary

# So many lines, with a caption, fit on a page of the article class.
_LINES_A_FLOAT = 48
_RESIDUAL = r"\mathcal{A}x^{l-1}-b"
_CRITERIA = {
    "relative": rf"$\max_i |({_RESIDUAL})_i|/b_i$",
    "row-scaled": rf"the 2-norm of ${_RESIDUAL}$ with row $i$ divided by $a_{{i\dots i}}$",
    "absolute": rf"$\|{_RESIDUAL}\|_2$",
}
_PLACE = ["Problem", "Order", "$n$", "Method"]
_EDGE, _PASSES = r"$^\dagger$", r"\rlap{$^\ddagger$}"


def results(rows: list[Row]) -> str:
    cases = summaries.cases(rows)
    has_seeds = summaries.has_seeds(cases)
    heads = ["IT", "CPU(s)", "Ratio", "RES"]
    if has_seeds:
        heads = [latex.spanning(2, "IT"), latex.spanning(2, "CPU(s)"), "Ratio", "Wins"]
        heads += ["RES", "Solved"]
    columns = "lrrl" + (r"r@{}lr@{}lrrrr" if has_seeds else "rrrr")
    says_tuned = not names.are_all_tuned(rows)
    with names.declared_in(rows):
        blocks = [_block(case, list(_results(case, has_seeds, says_tuned))) for case in cases]
        caption = _caption(rows, cases)
    return _floats(rows, "results", caption, columns, heads, blocks)


def _results(case: Case, has_seeds: bool, says_tuned: bool) -> Iterator[list[str]]:
    if not case.was_run:
        yield ["all", latex.status("not-run", 8 if has_seeds else 4)]
        return
    best = {"it": case.fewest_iterations(), "cpu_s": case.fastest()}
    for name, summary in case.variants.items():
        cells = [names.variant(summary.rows[0], says_tuned)]
        if summary.solved:
            for column in ("it", "cpu_s"):
                mean, spread = words.mean_and_spread(summary, column)
                mean = latex.bold(mean) if name == best[column] else mean
                mark = _PASSES if column == "it" and summary.counts_passes else ""
                spread = rf"${{}}\pm{{}}${spread}" if spread else ""
                cells += [mean, spread + mark] if has_seeds else [mean + mark]
            is_baseline = name == case.baseline
            cells.append("baseline" if is_baseline else verdicts.in_latex(case.ratio(name)))
            if has_seeds:
                cells.append("" if is_baseline else str(case.wins(name)))
            cells.append(f"{summary.mean('res'):.2E}")
        else:
            cells.append(latex.status(", ".join(summary.failures), 7 if has_seeds else 4))
        yield [*cells, f"{len(summary.solved)}/{len(summary.rows)}"] if has_seeds else cells


def _caption(rows: list[Row], cases: list[Case]) -> str:
    first = rows[0]
    parts = [
        "Iterations (IT), time (CPU) and final residual (RES). "
        f"RES is {_CRITERIA[first['criterion']]}, "
        f"and the tolerance is {names.value(first['asked_tol'])}."
    ]
    if raised := words.raised_tolerances(rows):
        floors = "; ".join(f"{tol:.1E} on {escape(label)}" for label, tol in raised.items())
        parts.append(f"Rounding raises it to {floors}.")
    if names.are_all_tuned(rows):
        parts.append("Every method has tuned parameters.")
    if any(row.get("tuning_fault") for row in rows):
        parts.append("Where tuning found nothing, the method ran with its defaults.")
    parts.append(f"Ratio is the time over the baseline's, {verdicts.LATEX_KEY}")
    if summaries.has_seeds(cases):
        parts.append(r"Entries are the mean $\pm$ the standard deviation over the solved seeds.")
        parts.append("The ratio is a geometric mean, and wins are the seeds on which it is faster.")
    parts.append("Bold: the fewest iterations, or a time that is faster than every other.")
    parts += map(escape, words.exceptions(rows))
    if any(row.get("varies") for row in rows):
        parts.append("A method whose solves differed from one another gets no interval.")
    if any(own.counts_passes for case in cases for own in case.variants.values()):
        parts.append(r"$^\ddagger$Evaluations of the tensor, with the best of several settings.")
    statuses = {row["status"] for row in rows}
    if "max-iter" in statuses:
        parts.append(f"max-iter: not solved in {first['max_iter']} iterations.")
    if "timeout" in statuses:
        parts.append(f"timeout: not solved in {first['time_limit']:g}\\,s.")
    parts += map(escape, (words.timing_note(rows), verdicts.control_note(rows)))
    return " ".join(parts) + names.footnote([row["method"] for row in rows])


def parameters(rows: list[Row]) -> str | None:
    """None if nothing was tuned."""
    if not any(row.get("tuned") for row in rows):
        return None
    with names.declared_in(rows):
        blocks = [
            _block(case, lines)
            for case in summaries.cases(rows)
            if (
                lines := [_found(own) for own in case.variants.values() if own.rows[0].get("tuned")]
            )
        ]
    caption = "The tuned parameters: those with the fewest iterations, and then the smallest RES"
    caption += ", on the first seed." if summaries.has_seeds(summaries.cases(rows)) else "."
    if any(_EDGE in text for block in blocks for text in block):
        caption += f" {_EDGE}At an end of its grid."
    if any(was_cut_short(row) for row in rows):
        caption += " Where not all points were tried, the time limit ended the search."
    return _floats(rows, "tuned", caption, "lrrllr", ["Parameters", "Points tried"], blocks)


def _found(summary: Summary) -> list[str]:
    row = summary.rows[0]
    name = names.variant(row, says_tuned=False)
    if row.get("tuning_fault"):
        return [name, "none found; the defaults ran", ""]
    values, edges = json.loads(row["tuned"]), json.loads(row["at_edge"])
    texts = zip(values, names.settings(row["method"], values), strict=True)
    marked = [text + _EDGE if key in edges else text for key, text in texts]
    return [name, ", ".join(marked), f"{row['tried']} of {row['grid']}"]


def _block(case: Case, lines: list[list[str]]) -> list[str]:
    """The problem's name stands on the first line, and its options below it."""
    titles = [escape(part) for part in case.problem]
    titles[len(lines) - 1 :] = [", ".join(titles[len(lines) - 1 :])]
    titles += [""] * len(lines)
    sizes = [[str(case.order or "--"), str(case.n)]] + [["", ""]] * len(lines)
    return [line([titles[k], *sizes[k], *cells]) for k, cells in enumerate(lines)]


def _floats(
    rows: list[Row],
    kind: str,
    caption: str,
    columns: str,
    heads: list[str],
    blocks: list[list[str]],
) -> str:
    pages: list[list[list[str]]] = [[]]
    for block in (part for whole in blocks for part in latex.batches(whole, _LINES_A_FLOAT)):
        if sum(len(other) + 1 for other in pages[-1]) + len(block) > _LINES_A_FLOAT:
            pages.append([])
        pages[-1].append(block)
    parts = [(columns, [line(_PLACE + heads)], latex.blocks(page)) for page in pages]
    return latex.floats(f"{slug(rows[0]['part'])}-{kind}", caption, parts)
