"""Show a short piece of LaTeX, such as a method's name or a formula, as HTML and as plain text.

Only common commands are known. A piece with any other is not shown at all, so that a page never
shows a name or a formula wrongly.
"""

import html
import re
import unicodedata
from collections import deque
from typing import NamedTuple

from mtensor.suite.render import letters

_TOKEN = re.compile(r"(?s)\\[a-zA-Z]+ *|\\.|---?|``|''|.")
_THIN_SPACE = "\N{NARROW NO-BREAK SPACE}"
_SIGNS = {
    **{f"\\{name}": sign for sign, name in letters.TEXT_COMMANDS.items()},
    **{f"\\{name}": sign for sign, name in letters.MATH_COMMANDS.items()},
    **{f"\\{sign}": sign for sign in "&%$#_{} "},
    **{f"\\{name}": name for name in ("max", "min", "sin", "cos", "tan", "exp", "log", "ln")},
    **dict.fromkeys((r"\left", r"\right", r"\!", r"\/", r"\xspace"), ""),
    **dict.fromkeys((r"\,", r"\;", r"\:"), _THIN_SPACE),
    **dict.fromkeys((r"\quad", r"\qquad"), "\N{EM SPACE}"),
    r"\leq": "≤",
    r"\geq": "≥",
    r"\neq": "≠",
    r"\rightarrow": "→",
    r"\ldots": "…",
    r"\dagger": "†",
    r"\ddagger": "‡",
    r"\|": "‖",
    "~": "\N{NO-BREAK SPACE}",
    "--": "\N{EN DASH}",
    "---": "\N{EM DASH}",
    "``": "\N{LEFT DOUBLE QUOTATION MARK}",
    "''": "\N{RIGHT DOUBLE QUOTATION MARK}",
}
_SIGNS_IN_A_FORMULA = {"-": "\N{MINUS SIGN}", "'": "\N{PRIME}"}
# In a formula, these have a space on either side.
_SPACED = {"=", "<", ">", "±", *letters.RELATIONS}
_ACCENTS = {r"\c": "\N{COMBINING CEDILLA}"}
for _accent, (_in_text, _in_a_formula) in letters.ACCENTS_ABOVE.items():
    _ACCENTS |= {f"\\{_in_text}": _accent, _in_a_formula: _accent}
# The HTML for each command with one argument, in which letters are text.
_FACES = {
    **dict.fromkeys((r"\textbf", r"\mathbf"), "<b>%s</b>"),
    **dict.fromkeys((r"\textit", r"\emph"), "<i>%s</i>"),
    **dict.fromkeys((r"\mathit", r"\mathcal"), "<var>%s</var>"),
    **dict.fromkeys((r"\texttt", r"\mathtt"), "<code>%s</code>"),
    **dict.fromkeys((r"\text", r"\textrm", r"\textsf", r"\mbox", r"\mathrm", r"\mathsf"), "%s"),
    r"\operatorname": "%s",
    r"\textsc": '<span class="small-caps">%s</span>',
}
_SCRIPTS = {"^": "sup", "_": "sub"}
# Only the author's paper knows their numbers, so their keys are shown.
_REFERENCES = (r"\ref", r"\eqref", r"\cite")


class Shown(NamedTuple):
    html: str
    plain: str


class _UnknownError(Exception):
    """The LaTeX has a command that is not known here, or is not complete."""


def shown(latex: str) -> Shown | None:
    """Return the piece for a page and for the terminal, or None if that cannot be done."""
    try:
        piece = _Reader(latex).until(None)
    except (_UnknownError, RecursionError):
        return None
    return Shown(piece.html.replace("</var><var>", ""), piece.plain)


class _Reader:
    def __init__(self, latex: str) -> None:
        self._tokens = deque(_TOKEN.findall(latex))
        self._is_in_a_formula = False

    def until(self, end: str | None) -> Shown:
        """Read up to the token `end`, or with None to the end of the text."""
        pieces = []
        while self._tokens or end is not None:
            token = self._next_token()
            if token == end:
                break
            pieces.append(self._read(token))
        return Shown("".join(p.html for p in pieces), "".join(p.plain for p in pieces))

    def _next_token(self) -> str:
        if not self._tokens:
            raise _UnknownError
        token = self._tokens.popleft()
        is_a_named_command = token[1:2].isalpha()
        return token.rstrip() if is_a_named_command else token

    def _argument(self) -> Shown:
        return self._read(self._next_token())

    def _read(self, token: str) -> Shown:
        if token == "{":
            return self.until("}")
        if token in ("$", r"\("):
            return self._formula("$" if token == "$" else r"\)")
        if token in _FACES:
            return self._in_a_face(_FACES[token])
        if token in _SCRIPTS and self._is_in_a_formula:
            tag = _SCRIPTS[token]
            script = self._argument()
            return Shown(f"<{tag}>{script.html}</{tag}>", token + script.plain)
        if token in _ACCENTS:
            return self._letter(
                unicodedata.normalize("NFC", self._argument().plain + _ACCENTS[token])
            )
        if token in _REFERENCES:
            return _literal(f"[{self._argument().plain}]")
        return self._sign(token)

    def _formula(self, end: str) -> Shown:
        was_in_a_formula = self._is_in_a_formula
        self._is_in_a_formula = True
        formula = self.until(end)
        self._is_in_a_formula = was_in_a_formula
        return formula

    def _in_a_face(self, template: str) -> Shown:
        was_in_a_formula = self._is_in_a_formula
        self._is_in_a_formula = False
        text = self._argument()
        self._is_in_a_formula = was_in_a_formula
        return Shown(template % text.html, text.plain)

    def _sign(self, token: str) -> Shown:
        if token in _SIGNS:
            sign = _SIGNS[token]
        elif token[0] in "\\}&%#^_":
            raise _UnknownError
        elif token.isalpha():
            return self._letter(token)
        else:
            sign = token
        if not self._is_in_a_formula:
            return _literal(sign)
        if sign.isalpha() and sign.islower() and len(sign) == 1:
            return self._letter(sign)
        if token == " ":
            return _literal("")
        if sign in _SPACED:
            return Shown(f"{_THIN_SPACE}{html.escape(sign)}{_THIN_SPACE}", f" {sign} ")
        if sign == ",":
            return _literal(", ")
        return _literal(_SIGNS_IN_A_FORMULA.get(sign, sign))

    def _letter(self, letter: str) -> Shown:
        if self._is_in_a_formula:
            return Shown(f"<var>{html.escape(letter)}</var>", letter)
        return _literal(letter)


def _literal(text: str) -> Shown:
    return Shown(html.escape(text), text)
