"""Write the tables of our reports in Markdown, and show those reports on a page."""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any

from mtensor.suite.render import html_tables, page
from mtensor.suite.render.text import markup

# A formula in a line, or one on a line of its own. Users' dollar signs have a backslash.
_FORMULA = re.compile(r"(\$\$?)([^$]+)\1")
_TABLE = re.compile(r"(?s)<table>.*?</table>")
_LINK_TO_A_FILE = re.compile(r"(?<!\\)\[([\w ]+)\]\((?!#)[\w./#-]+\)")
# In the points of `layout`. The cells of these tables break into lines, so one width serves all.
_TABLE_WIDTH = 440


def escaped(text: object) -> str:
    """Return users' text in a form that is safe inside a table."""
    plain = " ".join(str(text).split()).replace("&", "&amp;").replace("<", "&lt;")
    return re.sub(r"([\\`*_|\[\]$~])", r"\\\1", plain)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def in_html(text: str) -> str:
    """Return a part of a report for a section of a page, without its links to other files."""
    from markdown_it import MarkdownIt

    parser = MarkdownIt("commonmark", {"html": False}).enable("table").disable("autolink")
    parser.inline.ruler.before("escape", "formula", _read_formula)
    # The section has a heading of the second level.
    lowered = re.sub("(?m)^#", "##", _LINK_TO_A_FILE.sub(r"\1", text))
    tokens = parser.parse(lowered)
    for token, content in itertools.pairwise(tokens):
        if token.type == "heading_open":
            token.attrSet("id", page.anchor(content.content))
    written = parser.renderer.render(tokens, parser.options, {})
    return _TABLE.sub(lambda match: html_tables.framed(match[0], _TABLE_WIDTH), written)


def _read_formula(state: Any, is_a_trial: bool) -> bool:
    """This is a rule of markdown-it. It says whether a formula begins here, and then takes it."""
    match = _FORMULA.match(state.src, state.pos, state.posMax)
    if match is None:
        return False
    if not is_a_trial:
        formula = markup(f"${match[2].strip()}$").html
        if match[1] == "$$":
            formula = f'<span class="formula">{formula}</span>'
        state.push("html_inline", "", 0).content = formula
    state.pos = match.end()
    return True
