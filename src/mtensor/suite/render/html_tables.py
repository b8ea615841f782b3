"""Our LaTeX tables as HTML, so that a page and a paper cannot show different numbers.

It reads what `latex.py` and `layout.py` write. All text is escaped on its way out, and a command
that it does not know, as in a method's own LaTeX, is shown as it was written.
"""

import html
import re
import unicodedata
from collections import deque
from collections.abc import Iterator

from mtensor.suite.render.latex import ACCENTS

_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|--|''|.", re.DOTALL)
_FLOAT = re.compile(r"\\caption\{(.*?)\}\\label\{[^\n]*\n(.*?)\\end\{table\*?\}", re.DOTALL)
_TABULAR = re.compile(r"\\begin\{tabular\}\{(\w+)\}\n\\toprule\n(.*?)\\bottomrule", re.DOTALL)
_NOTES = re.compile(r"^\\par\\smallskip\\raggedright (.*)\\par$", re.MULTILINE)
_SPANNING = re.compile(r"\\multicolumn\{(\d+)\}\{(\w)\}(.*)")
# How `latex.escape` writes a character that pdflatex lacks.
_CODE_POINT = re.compile(r"\[U\+([0-9A-F]{4,5})\]")

_SYMBOLS = {
    **{"--": "\u2013", "''": '"', "~": "\u00a0", "\\,": "\u202f", "\\|": "\u2016", "\\ ": " "},
    **{"\\textbackslash": "\\", "\\textasciitilde": "~", "\\textasciicircum": "^"},
    **{"\\textless": "<", "\\textgreater": ">", "\\textbar": "|", "\\max": "max"},
    **{"\\pm": "\u2009\u00b1\u2009", "\\cdot": "\u00b7", "\\times": "\u00d7", "\\infty": "\u221e"},
    **{"\\dagger": "\u2020", "\\ddagger": "\u2021", "\\dots": "\u2026"},
    **{f"\\{c}": c for c in "&%$#_{}"},
    **dict.fromkeys(("\\allowbreak", "\\strut", "\\centering", "\\raggedright"), ""),
}
_TAGS = {"\\textbf": "b", "\\mathcal": "i", "^": "sup", "_": "sub"}
_TAGS |= dict.fromkeys(("\\textsf", "\\text", "\\mathrm"), "span")
_MARKS = {f"\\{command}": mark for mark, command in ACCENTS.items()}


def tables(latex: str) -> Iterator[tuple[str, str]]:
    """The caption and the body of each table. A continued float joins the one before it."""
    found: list[list[str]] = []
    for caption, body in _FLOAT.findall(latex):
        if not (found and caption == "(continued)"):
            found.append([inline(caption)])
        found[-1] += [_tabular(*parts) for parts in _TABULAR.findall(body)]
        found[-1] += [f"<p>{inline(notes)}</p>" for notes in _NOTES.findall(body)]
    return ((caption, "\n".join(parts)) for caption, *parts in found)


def _tabular(alignments: str, content: str) -> str:
    header, *blocks = content.split("\\midrule\n")
    parts = [f"<thead>{_rows(header, alignments, 'th')}</thead>"]
    parts += [f"<tbody>{_rows(block, alignments, 'td')}</tbody>" for block in blocks]
    return f"<table>{''.join(parts)}</table>"


def _rows(lines: str, alignments: str, tag: str) -> str:
    rows = []
    for line in re.findall(r"^(.*) \\\\$", lines, re.MULTILINE):
        column, cells = 0, []
        # A user's ampersand has a backslash before it, and so no space.
        for text in re.split(r"(?<= )& ", line):
            width, alignment = "1", alignments[column : column + 1]
            if spanning := _SPANNING.fullmatch(text.strip()):
                width, alignment, text = spanning.groups()
            column += int(width)
            span = f" colspan={width}" * (width != "1")
            cells.append(f'<{tag} class="{alignment}"{span}>{inline(text).strip()}</{tag}>')
        rows.append(f"<tr>{''.join(cells)}</tr>\n")
    return "".join(rows)


def inline(latex: str) -> str:
    def character(code: re.Match[str]) -> str:
        found = chr(int(code[1], 16))
        return html.escape(found) if found.isprintable() else code[0]

    text = _Reader(latex).until(None).replace("</var><var>", "")
    return unicodedata.normalize("NFC", _CODE_POINT.sub(character, text))


class _Reader:
    def __init__(self, latex: str) -> None:
        self._tokens, self._is_math = deque(_TOKEN.findall(latex)), False

    def until(self, end: str | None) -> str:
        parts = []
        while self._tokens and (token := self._tokens.popleft()) != end:
            parts.append(self._read(token))
        return "".join(parts)

    def _argument(self) -> str:
        return self._read(self._tokens.popleft()) if self._tokens else ""

    def _read(self, token: str) -> str:
        if token == "{":
            return self.until("}")
        if token == "$":
            self._is_math = not self._is_math
            return ""
        if token in _TAGS:
            return f"<{_TAGS[token]}>{self._argument()}</{_TAGS[token]}>"
        if token in _MARKS:
            return self._argument() + _MARKS[token]
        if token in ("\\parbox", "\\rotatebox"):
            self.until("]" if token == "\\parbox" else "{")
            self._argument() if token == "\\parbox" else self.until("}")
            return f'<span class="{token[1:]}">{self._argument()}</span>'
        if self._is_math and token.isalpha():
            return f"<var>{token}</var>"
        if self._is_math and token == "-":
            return "\u2212"
        return html.escape(_SYMBOLS.get(token, _greek(token) or token))


def _greek(command: str) -> str | None:
    name = command.removeprefix("\\").removeprefix("var").replace("ambda", "amda")
    case = "CAPITAL" if name[:1].isupper() else "SMALL"
    try:
        return unicodedata.lookup(f"GREEK {case} LETTER {name}") if len(name) > 1 else None
    except KeyError:
        return None
