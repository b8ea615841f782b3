"""Pieces of booktabs tables. Users' text passes through `escape`."""

import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

_SPECIAL = {
    **{c: f"\\{c}" for c in "&%$#_{}"},
    # After the \\ that ends a row, a bare [ or * would be read as its argument.
    **{c: f"{{{c}}}" for c in "[]*`"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
}
ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
RULE = r"\midrule"
GROUPS_A_FLOAT = 3


def escape(text: object) -> str:
    return "".join(map(_character, " ".join(str(text).split()))).replace("--", "-{}-")


def _character(c: str) -> str:
    if c.isascii() and c.isprintable():
        return _SPECIAL.get(c, c)
    base, *marks = list(unicodedata.normalize("NFD", c))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in ACCENTS:
        return f"\\{ACCENTS[marks[0]]}{{{base}}}"
    return f"{{[}}U+{ord(c):04X}{{]}}"


def spanning(width: int, text: str) -> str:
    return rf"\multicolumn{{{width}}}{{c}}{{{text}}}"


def grouped_header(leading: list[str], groups: Sequence[str], heads: list[str]) -> list[str]:
    """Two header lines: each group's title over the same `heads`."""
    width, first = len(heads), len(leading) + 1
    rules = (
        rf"\cmidrule(lr){{{first + k * width}-{first + (k + 1) * width - 1}}}"
        for k in range(len(groups))
    )
    top = line([""] * len(leading) + [spanning(width, title) for title in groups])
    return [top, "".join(rules), line(leading + heads * len(groups))]


def line(cells: Iterable[object]) -> str:
    return " & ".join(map(str, cells)) + r" \\"


def bold(text: object) -> str:
    return rf"\textbf{{{text}}}"


def status(word: str, width: int) -> str:
    return spanning(width, status_words([word]))


def status_words(statuses: Iterable[str]) -> str:
    return escape(", ".join(statuses)).replace("not-run", "not run")


def batches(items: Sequence[Any], size: int) -> list[list[Any]]:
    return [list(items[k : k + size]) for k in range(0, len(items), size)]


def blocks(groups: Iterable[list[str]]) -> list[str]:
    """Groups of lines with a rule between them."""
    return [text for lines in groups if lines for text in (RULE, *lines)][1:]


def table(label: str, caption: str, columns: str, header: list[str], body: list[str]) -> str:
    """A float across both columns, which is centred on the text even where it is wider."""
    lines = [
        r"\begin{table*}[htbp]",
        rf"\caption{{{caption}}}\label{{tab:{label}}}",
        r"\smallskip\centering\scriptsize\setlength{\tabcolsep}{3.5pt}",
        rf"\makebox[\textwidth]{{\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        *header,
        RULE,
        *body,
        r"\bottomrule",
        r"\end{tabular}}",
        r"\end{table*}",
    ]
    return "\n".join(lines) + "\n"


def floats(label: str, caption: str, parts: list[tuple[str, list[str], list[str]]]) -> str:
    """One float for each (columns, header, body); later ones go on under the first's number."""
    texts = [table(label, caption, *parts[0])] if parts else []
    for k, part in enumerate(parts[1:], 2):
        texts.append("\\addtocounter{table}{-1}\n" + table(f"{label}-{k}", "(continued)", *part))
    return "".join(texts) or "% No cell of this table was configured.\n"
