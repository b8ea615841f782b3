"""Estimate how wide a text is, in points at a size of 7 pt. It errs on the wide side.

The figures are those of Computer Modern, which is wider at this size than journals' fonts.
"""

import math
import re
import unicodedata

from mtensor.suite.render import letters
from mtensor.suite.render.text import Markup, Text, Words

_LETTERS = {
    **dict.fromkeys("il.,:;'!|[]", 2.4),
    **dict.fromkeys("fjrst()-I ", 3.2),
    **dict.fromkeys("0123456789acegoz?/*\N{EN DASH}", 4.0),
    **dict.fromkeys("mMW%@", 7.2),
    **dict.fromkeys("w<>=+#&", 6.2),
}
# The widths of all other characters.
_SMALL_LETTER = 4.5
_CAPITAL = 6.0
_SYMBOL = 6.5
# No letter beyond ASCII is wider than this.
_FOREIGN_LETTER = 8.0
# What cannot be set is shown as [U+5F20].
_CODE_POINT = 36.0
_BOLD = 1.16
# A sign in a formula, with the space on both sides of it.
_OPERATOR = 10.2
_OPERATORS = re.compile(r"\\(pm|cdot|times)")
_NO_INK = re.compile(r"\\(textbf|textsf|rlap|mathcal|mathrm|text(?=\{))|(?<!\\)[{}$^_]")
_COMMAND = re.compile(r"\\([a-zA-Z]+|.)")
# A word that is longer than its line may be broken after a slash, an underscore or ten letters.
_PLACE_TO_BREAK = re.compile(r"(.*?(?:[A-Za-z0-9]{10}(?=\w{3})|[_/]))")
_BREAK = Markup(r"\allowbreak{}", "<wbr>", "")
# Ragged lines are filled to about this share.
_FILLED = 0.8


def width(words: Words) -> float:
    pieces = Text(words).pieces
    return sum(
        _of_plain(piece) if isinstance(piece, str) else _of_latex(piece.latex) for piece in pieces
    )


def _of_plain(text: str) -> float:
    return sum(map(_of_character, text))


def _of_character(character: str) -> float:
    if character in _LETTERS:
        return _LETTERS[character]
    if not character.isascii():
        if letters.warning_for([character]):
            return _CODE_POINT
        base = unicodedata.normalize("NFD", character)[0]
        return _of_character(base) if base.isascii() else _FOREIGN_LETTER
    if character.isalpha():
        return _CAPITAL if character.isupper() else _SMALL_LETTER
    return _SYMBOL


def _of_latex(latex: str) -> float:
    ink, operators = _OPERATORS.subn("", latex)
    ink = _NO_INK.sub("", ink).replace("\\,", ".").replace("\\max", "max")
    ink, symbols = _COMMAND.subn("", ink)
    total = _of_plain(ink) + _OPERATOR * operators + _SYMBOL * symbols
    return _BOLD * total if "\\textbf" in latex else total


def lines(words: Words, room: float) -> int:
    """Count the lines that the words take in a paragraph of this width."""
    needed = width(words)
    return 1 if needed <= room else math.ceil(needed / (_FILLED * room))


def wrapped(words: Words, room: float, is_centred: bool = False) -> Words:
    """Return the words themselves if they fit, and else a paragraph of that width."""
    if width(words) <= room:
        return words
    pieces = Text(words).pieces
    text = Text(*(_breakable(piece, room) if isinstance(piece, str) else piece for piece in pieces))
    place = "b" if is_centred else "t"
    shape = "centering" if is_centred else "raggedright"
    # In multiples of the type's size, which is 8 pt where there is room.
    length = rf"{room / 7:.1f}\dimexpr\csname f@size\endcsname pt\relax"
    latex = rf"\parbox[{place}]{{{length}}}{{\{shape}\strut {text.latex}\strut}}"
    html = f'<span class="paragraph" style="width: {room / 7:.1f}em">{text.html}</span>'
    return Text(Markup(latex, html, text.plain))


def _breakable(plain: str, room: float) -> Text:
    parts: list[str | Markup] = []
    for word in re.split("( )", plain):
        if width(word) <= room:
            parts.append(word)
            continue
        for syllable in filter(None, _PLACE_TO_BREAK.split(word)):
            parts += [syllable, _BREAK]
        parts.pop()
    return Text(*parts)
