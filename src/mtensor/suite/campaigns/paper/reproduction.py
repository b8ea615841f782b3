"""Write reproduction.md, with the paper's claims and each cell beside the published one."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from pandas import DataFrame

from mtensor.suite.campaigns.paper import claims, noise, published, theorem
from mtensor.suite.experiment.cells import PARAMETER_COLUMNS, Row
from mtensor.suite.experiment.values import significant
from mtensor.suite.measure import intervals
from mtensor.suite.render import markdown, names
from mtensor.suite.render.page import anchor
from mtensor.suite.render.verdicts import shown
from mtensor.suite.render.words import listed, origin
from mtensor.suite.results import ratios
from mtensor.suite.results.frames import records

TITLE = f"Reproduction of “{published.TITLE}”"
_MEANING = (
    "- **Times are not compared.** Only the iterations (IT) and the final residual (RES) are, by "
    "[these rules](#agreement). The published times are from MATLAB on another machine.\n"
    "- **The stopping rule is row-scaled.** The paper's text stops on "
    r"$\|\mathcal{A}x^{l-1} - b\|_2$, but its tables come out only if each row is first divided by "
    "its diagonal entry.\n"
    "- **The cited methods' formulas were identified from these same numbers.** The paper only "
    "cites the methods that it compares its own with, so their agreement is no independent check."
)
_RULES = {
    "exact": "the same IT; RES within 2 % or 2e-15",
    "random": "IT within 1, as the paper's random draw is unknown",
    "ill-conditioned": "IT within 2, as the least-squares problem is close to singular",
}
_VERDICTS = ("agrees", "differs", "other parameters", "not run")
_RULE = (
    "The methods of each instance are timed in rounds, in a fresh random order each time. A ratio "
    "is the median of the ratios within rounds, and its 95 % interval stands in brackets. That "
    "also counts the drift between blocks of rounds, and is never narrower than "
    f"{100 * intervals.FLOOR:g} %. Joint intervals are so wide that they all hold together with "
    "95 %. One time is faster or slower than another if the interval lies over "
    f"{100 * ratios.LEAST_DIFFERENCE:g} % from 1, and equal if it lies within "
    f"{100 * ratios.EQUAL_WITHIN:g} %. Otherwise the two are undecided."
)
_AMDS = (
    "AMDS-POWER's IT is its number of updates plus one, which is how the paper counts for that "
    "method alone: its published times grow with IT - 1, and its published RES is reached after "
    "IT - 1 updates. The result files and Table 4 count the updates."
)


def judge(cells: DataFrame, convergence: DataFrame | None) -> list[claims.Claim]:
    """Judge the paper's claims on its methods, and its theorem if that was tested."""
    judged = claims.judge(cells)
    if convergence is not None:
        judged.append(theorem.judge(convergence))
    return judged


class Report:
    """This is the report in Markdown. Make it where `names.declared_in` holds."""

    def __init__(self, cells: DataFrame, judged: list[claims.Claim]) -> None:
        self._pairs = compared(cells)
        verdicts = []
        for number, claim in enumerate(judged, 1):
            title = f"[{claim.title}](#{anchor(claim.title)})"
            verdicts.append(f"{number}. {title}: **{claim.verdict.lower()}.** {claim.gist}".strip())
        opening = [
            f"The paper is by {published.AUTHORS}. These are the verdicts on its claims.",
            "\n".join(verdicts),
            f"**{_agreement(self._pairs)}** [Each](#every-cell) stands beside ours below, and "
            "agreement means no more than this:",
            _MEANING,
        ]
        details = [
            "## Agreement",
            self._counts(),
            *_failures(cells),
            "## The paper's claims",
            markdown.escaped(origin(cells)),
            _RULE,
            *(claim.markdown() for claim in judged),
            "## The noise",
            *noise.section(cells),
            "## Cost in reads",
            "One read is the time of `A.reshape(-1, n) @ x` in the same round.",
            _reads(cells),
            "## Every cell",
            markdown.escaped(names.footnote(cells.method.tolist())) or _AMDS,
            *_every_cell(self._pairs),
        ]
        self.opening = "\n\n".join(opening)
        self.details = "\n\n".join(details)

    def markdown(self) -> str:
        return f"# {TITLE}\n\n{self.opening}\n\n{self.details}\n"

    def links_to_table(self, table: int) -> str:
        """Return a sentence that leads from one of our tables to the published numbers."""
        links = []
        for example in self._pairs.example[self._pairs.table == table].unique():
            target = anchor(_heading(table, example))
            links.append(f"[{published.example_name(example)}](#{target})")
        return f"The published numbers stand beside ours for the examples {listed(links)}."

    def _counts(self) -> str:
        counts = self._pairs.value_counts(["expect", "verdict"])
        lines = []
        for kind, rule in _RULES.items():
            lines.append([kind, rule, *(counts.get((kind, word), 0) for word in _VERDICTS)])
        header = ["Kind of cell", "Agreement means", *map(str.capitalize, _VERDICTS)]
        return markdown.table(header, lines)


def findings(cells: DataFrame, judged: list[claims.Claim]) -> list[str]:
    """Return the report in a few sentences of plain text."""
    verdicts = [f"{claim.title}: {claim.verdict.lower()}. {claim.gist}" for claim in judged]
    return [_agreement(compared(cells)), *verdicts]


def _agreement(pairs: DataFrame) -> str:
    counts = pairs.verdict.value_counts()
    agreeing = counts.get("agrees", 0)
    clauses = [f"{agreeing} of {agreeing + counts.get('differs', 0)} checked agree"]
    if "other parameters" in counts:
        clauses.append(f"{counts['other parameters']} ran with other parameters")
    if "not run" in counts:
        clauses.append(f"{counts['not run']} were not run")
    return f"Published cells: {'; '.join(clauses)}."


def compared(cells: DataFrame) -> DataFrame:
    """Return each published cell, with ours in the columns that end in _ours, and a verdict."""
    place = ["table", "example", "n", "method", "line"]
    theirs, ours = (
        frame.assign(line=frame.depth.astype(float).where(frame.table.eq(2).fillna(False)))
        for frame in (published.cells(), cells)
    )
    pairs = theirs.merge(ours, "left", place, suffixes=("", "_ours"))
    is_other_method = pd.Series(map(names.is_reconstruction, records(pairs)), dtype=bool)
    is_amds = pairs.method == "amds-power"
    pairs["it_ours"] = pairs.it_ours.mask(
        is_amds & ~is_other_method, published.iterations("amds-power", pairs.it_ours)
    )
    status = pairs.status.fillna("not-run")
    expect = pairs.expect
    values = [
        pairs[[name + end for name in PARAMETER_COLUMNS]].to_numpy(float, na_value=np.inf)
        for end in ("", "_ours")
    ]
    slack = expect.map({"exact": 0, "random": 1, "ill-conditioned": 2})
    close = (pairs.res_ours - pairs.res).abs() <= (0.02 * pairs.res).clip(lower=2e-15)
    agrees = ((pairs.it_ours - pairs.it).abs() <= slack) & (close | (expect != "exact"))
    rules = [
        (status == "not-run", "not run"),
        (pd.Series((values[0] != values[1]).any(axis=1)), "other parameters"),
        (is_other_method, "no claim"),
        (status != "solved", "differs"),
        (agrees, "agrees"),
    ]
    conditions = [holds.to_numpy(bool, na_value=False) for holds, _ in rules]
    return pairs.assign(verdict=np.select(conditions, [word for _, word in rules], "differs"))


def _every_cell(pairs: DataFrame) -> Iterator[str]:
    results = [name for ours in ("IT", "RES", "CPU (s)") for name in (ours, f"Paper's {ours}")]
    for (table, example), rows in pairs.groupby(["table", "example"], sort=False):
        yield f"### {_heading(table, example)}"
        if table == 2:
            yield f"The size is $n = {rows.n.iloc[0]}$."
        header = ["Method", "m" if table == 2 else "n", "Verdict", *results]
        yield markdown.table(header, map(_line, rows.itertuples()))


def _heading(table: int, example: str) -> str:
    return f"Table {table}, {example}"


def _line(row: Any) -> list[object]:
    method = f"{row.method}\\*" if row.verdict == "no claim" else row.method
    verdict = "**differs**" if row.verdict == "differs" else f"{row.verdict} ({row.expect})"
    line = [method, row.depth if row.table == 2 else row.n, verdict]
    for show, ours, theirs in (
        (str, row.it_ours, row.it),
        ("{:.2e}".format, row.res_ours, row.res),
        (significant, row.paired_s, row.cpu_s),
    ):
        line += ["" if pd.isna(value) else show(value) for value in (ours, theirs)]
    return line


def _failures(cells: DataFrame) -> list[str]:
    notes = dict.fromkeys(
        f"- {markdown.escaped(row.instance if row.status == 'not-run' else row.method)}: "
        f"{row.status}, {markdown.escaped(row.detail)}"
        for row in cells.dropna(subset="detail").itertuples()
    )
    return ["## Not run, or failed", "\n".join(notes)] if notes else []


def _reads(cells: DataFrame) -> str:
    rows = cells.query("table == 4 and status == 'solved' and n >= 500").dropna(subset="read_s")
    if rows.empty:
        return "No size of 500 or more was run."
    limits = dict.fromkeys(published.ACCELERATED, 1.2) | {"newton": 2.0}
    lines = []
    for case, of_case in rows.groupby(["example", "n"], sort=False):
        costs = {
            row["method"]: _cost(row, limits.get(row["method"], 1)) for row in records(of_case)
        }
        lines.append([*case, *(costs.get(method, "") for method in limits)])
    header = [f"{method}: reads / (IT + 1), at most 1.2" for method in published.ACCELERATED]
    return markdown.table(["Example", "n", *header, "newton: reads / IT, at most 2"], lines)


def _cost(row: Row, limit: float) -> str:
    passes = row["it"] if row["method"] == "newton" else row["it"] + 1
    cost = ratios.in_units(row).over(passes)
    met = ratios.is_met(cost, most=limit)
    return shown(cost) + {"yes": "", "no": " **missed**"}.get(met, f" ({met})")
