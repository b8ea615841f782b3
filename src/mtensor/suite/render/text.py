"""A `Text` can be written as LaTeX, as HTML and for the terminal.

Wherever words are taken, a `str` is plain text, and is escaped. Only `markup` passes LaTeX through.
"""

import functools
import html
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mtensor.suite.render import formulas, letters


class Markup(NamedTuple):
    """This is a piece of text that is given in each of its forms."""

    latex: str
    html: str
    plain: str


class Text:
    """A text is made of pieces of plain text and of markup, one after the other."""

    def __init__(self, *parts: "Words | Markup") -> None:
        self.pieces: list[str | Markup] = []
        for part in parts:
            pieces = part.pieces if isinstance(part, Text) else [part]
            for piece in pieces:
                self._append(piece)

    def _append(self, piece: str | Markup) -> None:
        if isinstance(piece, str) and self.pieces and isinstance(self.pieces[-1], str):
            self.pieces[-1] += piece
        elif piece:
            self.pieces.append(piece)

    def __bool__(self) -> bool:
        return bool(self.pieces)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Text) and self.pieces == other.pieces

    def __repr__(self) -> str:
        return f"Text({self.latex!r})"

    @property
    def latex(self) -> str:
        return "".join(letters.in_latex(p) if isinstance(p, str) else p.latex for p in self.pieces)

    @property
    def html(self) -> str:
        return "".join(html.escape(p) if isinstance(p, str) else p.html for p in self.pieces)

    @property
    def plain(self) -> str:
        return "".join(p if isinstance(p, str) else p.plain for p in self.pieces)

    @property
    def typed(self) -> str:
        """This is the plain text in it, without the markup."""
        return " ".join(piece for piece in self.pieces if isinstance(piece, str))


Words = str | Text
# It stands for a value that is missing.
BLANK = "\N{EN DASH}"


def markup(latex: str, otherwise: Words | None = None) -> Text:
    """Return LaTeX that is passed through. Where it cannot be typeset, `otherwise` is shown."""
    shown = _shown(latex)
    if shown is not None:
        return Text(Markup(latex, shown.html, shown.plain))
    stand_in = Text(latex if otherwise is None else otherwise)
    return Text(Markup(latex, stand_in.html, stand_in.plain))


# Tables hold the same few names and signs many times over.
_shown = functools.lru_cache(maxsize=4096)(formulas.shown)


def bold(words: Words) -> Text:
    text = Text(words)
    return Text(Markup(rf"\textbf{{{text.latex}}}", f"<b>{text.html}</b>", text.plain))


def raised(words: Words, mark: str) -> Text:
    """Return the words with a mark behind them, which is LaTeX for a formula."""
    return Text(words, markup(f"$^{mark}$"))


def with_count(words: Words, count: int) -> Text:
    """Return the words with a raised count in brackets, such as that of the seeds behind them."""
    return raised(words, f"{{({count})}}")


def joined(separator: str, items: Iterable[Words]) -> Text:
    parts: list[Words] = []
    for item in items:
        parts += [separator, item]
    return Text(*parts[1:])


def sentences(items: Iterable[Words]) -> Text:
    """Return one paragraph of those that are not empty."""
    return joined(" ", filter(None, items))


def listed(items: Sequence[Words]) -> Text:
    """Return the items as in "a, b and c"."""
    return joined(" and ", filter(None, [joined(", ", items[:-1]), items[-1]]))
