"""Check whether the numbers in a folder's LaTeX tables follow from its CSV files.

Each table is drawn again, and the two are compared a line at a time. A line is a row of the table
or a sentence of its caption. Layout and wording may differ, since authors edit both.
"""

import collections
import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from mtensor.suite.experiment.cells import Row
from mtensor.suite.experiment.description import Description
from mtensor.suite.render import section
from mtensor.suite.results import audit
from mtensor.suite.results.audit import Finding
from mtensor.suite.results.store import CELLS

_TABULAR = re.compile(r"\\begin\{(tabular.?|longtable)\}(.*?)\\end\{\1\}", re.S)
_LAYOUT = re.compile(
    r"(?<!\\)%.*|\\(multicolumn|multirow|fontsize)\{[^}]*\}\{([^{}]|\{[^{}]*\})*\}"
    r"|\\(cmidrule|cline)(\(\w*\))?\{[^}]*\}|\\(label|ref|linespread|scalebox)\{[^}]*\}"
    r"|\\includegraphics.*|[\d.]+ ?(pt|mm|cm|in|e[mx]|\\[a-z]*width)\b"
)
_NUMBER = r"(?<![A-Za-z\d])\d+(?:\.\d+)?(?:[eE][-+]?\d+)?"
# A verdict's sign is a result too. It follows its ratio.
_VALUE = re.compile(rf"{_NUMBER}|(?:(?<=[\d\]] )|(?<=[\d\]] \$))[<>=?](?=\$|\s*&|\s*$)")
_RATIO = re.compile(rf"{_NUMBER}( \[[^\]]*\])? (\$[<>=]\$|\?)|{_NUMBER} \[[^\]]*\]")
# An author may round a number, but not to fewer digits than this.
_FEWEST_DIGITS = 2


class TableReport(NamedTuple):
    findings: list[Finding]
    # The files whose numbers all follow, and those of them that differ in layout or wording.
    followed: list[str]
    reworded: list[str]
    # The files that this release would not draw.
    unknown: list[str]


class _Line(NamedTuple):
    text: str
    # The words of each of its cells, with a sign in the place of each value.
    shape: tuple[str, ...]
    values: tuple[str, ...]
    is_a_row: bool


def of_tables(folder: Path, description: Description, rows: list[Row]) -> TableReport:
    """Check every .tex file of the folder."""
    drawn = section.Section(description, rows).texts()
    is_current = audit.is_of_this_release(rows)
    drawn_as_before = {}
    if not is_current:
        # Earlier releases wrote no summary, and printed the plain medians.
        del drawn[section.SUMMARY]
        with_medians = [row | {"paired_s": row["cpu_s"]} for row in rows]
        drawn_as_before = section.Section(description, with_medians).texts()
    report = TableReport([], [], [], [])
    for file in sorted(folder.glob("*.tex")):
        if file.stem not in drawn:
            report.unknown.append(file.name)
            continue
        text = file.read_text("utf-8", "replace")
        if is_current:
            wrong = list(_wrong_values(_lines(text), _lines(drawn[file.stem])))
        else:
            both = drawn[file.stem] + drawn_as_before.get(file.stem, "")
            wrong = list(_wrong_in_an_earlier_table(text, both, rows))
        report.findings.extend(Finding(file.name, fault) for fault in wrong)
        if not wrong:
            report.followed.append(file.name)
            if _without_figures(text) != _without_figures(drawn[file.stem]):
                report.reworded.append(file.name)
    return report


def _without_figures(text: str) -> list[str]:
    return re.sub(r"(?s)\\begin\{figure.*?\\end\{figure\*?\}", "", text).split()


def _lines(latex: str) -> list[_Line]:
    latex = _LAYOUT.sub(" ", latex)
    lines = []
    for tabular in _TABULAR.finditer(latex):
        body = re.sub(r"^\s*\{([^{}]|\{[^{}]*\})*\}", "", tabular[2])
        lines += [_line(row, is_a_row=True) for row in body.split(r"\\")]
    prose = re.sub(r"\\(begin|end)\{[^}]*\}(\[\w*\])?", " ", _TABULAR.sub(". ", latex))
    lines += [_line(sentence, is_a_row=False) for sentence in re.split(r"\.[\s}]", prose)]
    return [line for line in lines if line.values]


def _line(latex: str, is_a_row: bool) -> _Line:
    text = " ".join(re.sub(r"\\[A-Za-z]+|[{}]", " ", latex.replace(r"\pm", "+-")).split())
    shape = []
    for cell in re.split(r"(?<!\\)&", _VALUE.sub("#", text)):
        shape.append(" ".join(re.findall(r"[^\W\d_]+|#", cell)))
    return _Line(text.replace("$", ""), tuple(shape), tuple(_VALUE.findall(text)), is_a_row)


def _wrong_values(written: list[_Line], drawn: list[_Line]) -> Iterator[str]:
    if [line.shape for line in written] == [line.shape for line in drawn]:
        for line, twin in zip(written, drawn, strict=True):
            yield from _against(line, twin)
        return
    by_shape = collections.defaultdict(list)
    for line in drawn:
        by_shape[line.shape].append(line)
    for line in written:
        if twins := by_shape.get(line.shape):
            yield from min((list(_against(line, twin)) for twin in twins), key=len)
        elif line.is_a_row:
            yield from _not_among(line, _values_near(line, drawn))


def _against(line: _Line, twin: _Line) -> Iterator[str]:
    for value, expected in zip(line.values, twin.values, strict=True):
        if not _is_rounded_from(value, expected):
            yield f'"{line.text}" has {value} where {CELLS} gives {expected}'


def _values_near(line: _Line, drawn: list[_Line]) -> set[str]:
    """Return the values of the rows that have this row's name, and of the headings.

    If no row has its name, they are those of the whole table.
    """
    rows = [row for row in drawn if row.is_a_row]
    names = {cell for cell in line.shape if cell.strip("# ")}
    namesakes = [row for row in rows if len(row.shape) > 1 and row.shape[0] in names]
    headings = [row for row in rows if len(row.shape) == 1]
    if namesakes:
        rows = namesakes + headings
    return {value for row in rows for value in row.values}


def _not_among(line: _Line, known: set[str], slack: int = 0) -> Iterator[str]:
    for value in line.values:
        if value not in known and not any(_is_rounded_from(value, other, slack) for other in known):
            yield f'"{line.text}" has {value}, which does not follow from {CELLS}'


def _wrong_in_an_earlier_table(text: str, drawn: str, rows: list[Row]) -> Iterator[str]:
    """Ratios and wins were found by another rule then, and are not checked.

    The table was drawn from more digits than the files have, so its last digit may differ.
    """
    seeds = len({row["seed"] for row in rows})
    wins = {str(count) for count in range(seeds + 1)} if seeds > 1 else set()
    sizes = {str(row.get(key)) for row in rows for key in ("n", "order")}
    lines = _lines(drawn)
    for line in _lines(_RATIO.sub("", text)):
        if line.is_a_row:
            yield from _not_among(line, _values_near(line, lines) | wins | sizes, slack=1)


def _is_rounded_from(value: str, expected: str, slack: int = 0) -> bool:
    """Say whether the value is the expected one, perhaps with fewer digits.

    `slack` is the error that its last digit may have, unless it is a whole number.
    """
    if not (value[0].isdigit() and expected[0].isdigit()):
        return value == expected
    shown = Decimal(value)
    error = abs(shown - Decimal(expected))
    _, digits, exponent = shown.as_tuple()
    if value.isdigit() or (len(digits) < _FEWEST_DIGITS and not slack):
        return error == 0
    return error <= (Decimal("0.5") + slack) * Decimal(10) ** int(exponent)
