"""How wide a piece of LaTeX is, in points at a size of 7 pt. It errs on the wide side.

The figures are those of Computer Modern, which is wider at this size than journals' fonts.
"""

import math
import re

_LETTERS = {
    **dict.fromkeys("il.,:;'!|[]", 2.4),
    **dict.fromkeys("fjrst()-I ", 3.2),
    **dict.fromkeys("0123456789acegoz?/*", 4.0),
    **dict.fromkeys("mMW%@", 7.2),
    **dict.fromkeys("w<>=+#&", 6.2),
}
# The widths of all other characters.
_SMALL_LETTER = 4.5
_CAPITAL = 6.0
_SYMBOL = 6.5
_BOLD = 1.16
# A sign in a formula, with the space on both sides of it.
_OPERATOR = 10.2
_NO_INK = re.compile(r"\\(textbf|rlap|mathcal|mathrm|allowbreak|text(?=\{))|(?<!\\)[{}$^_]")
# A longer word may be broken anywhere.
_LONGEST_WORD = 10
# Ragged lines are filled to about this share.
_FILLED = 0.8


def width(text: str) -> float:
    bare = _NO_INK.sub("", re.sub(r"\\(pm|cdot|times)", "\0", text))
    bare = re.sub(r"\\([a-zA-Z]+|.)", "\1", bare.replace("\\,", ".").replace("\\max", "max"))
    return sum(map(_letter, bare)) * (_BOLD if "\\textbf" in text else 1)


def _letter(c: str) -> float:
    others = _CAPITAL if c.isupper() else _SMALL_LETTER if c.isalpha() else _SYMBOL
    return _OPERATOR if c == "\0" else _LETTERS.get(c, others)


def lines(text: str, room: float) -> int:
    return 1 if width(text) <= room else math.ceil(width(text) / (_FILLED * room))


def wrapped(text: str, room: float, centred: bool = False) -> str:
    """The text itself if it fits, and else a paragraph of that width."""
    if width(text) <= room:
        return text
    parts = re.split(r"((?<!\\)\$.*?(?<!\\)\$|\\[a-zA-Z]+(?:\{\})?)", text)
    parts[::2] = (
        re.sub(rf"([A-Za-z0-9]{{{_LONGEST_WORD}}}(?=\w{{3}})|\\_|/)", r"\1\\allowbreak{}", part)
        for part in parts[::2]
    )
    place, shape = ("b", "centering") if centred else ("t", "raggedright")
    # In multiples of the type's size, which is 8 pt where there is room.
    length = rf"{room / 7:.1f}\dimexpr\csname f@size\endcsname pt\relax"
    return rf"\parbox[{place}]{{{length}}}{{\{shape}\strut {''.join(parts)}\strut}}"
