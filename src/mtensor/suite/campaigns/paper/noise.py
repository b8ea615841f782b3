"""How noisy the paper's run was: its controls, and its methods that do identical work."""

from collections.abc import Iterator

from pandas import DataFrame

from mtensor.suite.campaigns.paper import claims
from mtensor.suite.experiment.cells import Row
from mtensor.suite.render import verdicts
from mtensor.suite.render.words import markdown_table
from mtensor.suite.results import ratios
from mtensor.suite.results.frames import records

# Two medians of identical work that differ by more would mislead a reader of Table 4.
_NOTICEABLE = 0.06


def identical_pairs(cells: DataFrame) -> Iterator[tuple[Row, Row]]:
    """SOR with omega = 1 is Gauss-Seidel, and on `sparse` two preconditioners vanish."""
    for (example, _), rows in claims.cases(cells):
        if {"gs-raa", "sor-raa"} <= rows.keys():
            gs, sor = rows["gs-raa"], rows["sor-raa"]
            if sor["omega"] == 1 and all(gs[key] == sor[key] for key in ("depth", "theta")):
                yield gs, sor
        if example == "sparse" and {"palpha-sor", "pbeta-sor"} <= rows.keys():
            alpha, beta = rows["palpha-sor"], rows["pbeta-sor"]
            if alpha["omega"] == beta["omega"]:
                yield alpha, beta


def section(cells: DataFrame) -> list[str]:
    """Paragraphs of Markdown."""
    paragraphs, lines, apart = [verdicts.control_note(records(cells))], [], 0
    for one, other in identical_pairs(cells):
        ratio, medians = ratios.between(one, other), one["cpu_s"] / other["cpu_s"]
        apart += max(ratio.value, 1 / ratio.value) > 1 + _NOTICEABLE
        names = f"{one['method']} / {other['method']}"
        line = [one["example"], one["n"], names, verdicts.shown(ratio), ratios.verdict(ratio)]
        lines.append([*line, verdicts.number(medians)])
    if lines:
        header = ["Example", "n", "Methods", "Paired ratio", "Verdict", "Ratio of their medians"]
        paragraphs += [
            f"Table 4 has {len(lines)} pairs of methods that do identical work. The paired ratio "
            f"is more than {100 * _NOTICEABLE:.0f} % from 1 for {apart} of them.",
            markdown_table(header, lines),
        ]
    return paragraphs
