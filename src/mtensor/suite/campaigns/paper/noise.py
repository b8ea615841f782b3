"""Judge the noise of the paper's run by its controls, and by methods that do identical work."""

from collections.abc import Iterator

from pandas import DataFrame

from mtensor.suite.campaigns.paper import claims
from mtensor.suite.experiment.cells import Row
from mtensor.suite.render import markdown, verdicts
from mtensor.suite.results import ratios
from mtensor.suite.results.frames import records

# Two medians of identical work that differ by more would mislead a reader of Table 4.
_NOTICEABLE = 0.06


def identical_pairs(cells: DataFrame) -> Iterator[tuple[Row, Row]]:
    """Yield the pairs of methods that do identical work.

    SOR with omega = 1 is Gauss-Seidel, and on `sparse` two preconditioners vanish.
    """
    for (example, _), rows in claims.cases(cells):
        if {"gs-raa", "sor-raa"} <= rows.keys():
            gs = rows["gs-raa"]
            sor = rows["sor-raa"]
            if sor["omega"] == 1 and all(gs[key] == sor[key] for key in ("depth", "theta")):
                yield gs, sor
        if example == "sparse" and {"palpha-sor", "pbeta-sor"} <= rows.keys():
            alpha = rows["palpha-sor"]
            beta = rows["pbeta-sor"]
            if alpha["omega"] == beta["omega"]:
                yield alpha, beta


def section(cells: DataFrame) -> list[str]:
    """Return paragraphs of Markdown."""
    paragraphs = [verdicts.control_note(records(cells))]
    lines = []
    columns: list[list[float]] = [[], [], []]
    for one, other in identical_pairs(cells):
        ratio = ratios.between(one, other)
        values = ratio.value, *(one[key] / other[key] for key in ("paired_s", "cpu_s"))
        for column, value in zip(columns, values, strict=True):
            column.append(max(value, 1 / value))
        line = [one["example"], one["n"], f"{one['method']} / {other['method']}"]
        lines.append(
            [*line, verdicts.shown(ratio), ratios.verdict(ratio), *map(verdicts.number, values[1:])]
        )
    if lines:
        paired, shown, plain = (sum(v > 1 + _NOTICEABLE for v in column) for column in columns)
        header = [
            "Example",
            "n",
            "Methods",
            "Paired ratio",
            "Verdict",
            "In Table 4",
            "Plain medians",
        ]
        paragraphs += [
            f"Table 4 has {len(lines)} pairs of methods that do identical work. Of these, {paired} "
            f"differ by over {100 * _NOTICEABLE:.0f} % in their paired ratio, and {shown} in the "
            f"times that the table shows. The plain medians, cpu_s, which hold the machine's "
            f"drift, differ by as much in {plain}.",
            markdown.table(header, lines),
        ]
    return paragraphs
