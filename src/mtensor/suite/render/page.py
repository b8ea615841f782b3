"""Write one page with all of a run's findings, tables and figures.

It loads nothing from elsewhere.
"""

import base64
import html
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from mtensor.files import write_text
from mtensor.suite.experiment.cells import Row
from mtensor.suite.render import html_tables, verdicts, words
from mtensor.suite.render.table import Table
from mtensor.suite.render.text import Text, Words
from mtensor.suite.results import signatures

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
"""
STYLE_SHEET = Path(__file__).with_name("page.css")
_TYPES = {".pdf": "application/pdf", ".png": "image/png", ".tex": "application/x-tex"}
# What `add_figure` and `_download` write. Users' text cannot match, since it is escaped.
_EMBEDDED = re.compile(r"<img [^>]*>|<a download=[^>]*>[^<]*</a>")


class Page:
    """A page's sections stand in the order in which they are begun.

    The first comes before the menu.
    """

    def __init__(self, title: str, rows: list[Row]) -> None:
        self._title = title
        self._about = _about(rows)
        self._sections: dict[str, str] = {}

    def add_html(self, heading: str, content: str) -> None:
        """Add to the section with this heading, or begin it."""
        self._sections[heading] = self._sections.get(heading, "") + content

    def add_text(self, heading: str, paragraphs: Iterable[Words]) -> None:
        for paragraph in filter(None, paragraphs):
            self.add_html(heading, f"<p>{Text(paragraph).html}</p>\n")

    def add_table(self, tables: Sequence[Table], file: Path, heading: str | None = None) -> None:
        """Add a table and those that continue it. Without a heading it gets the next number."""
        if tables:
            caption = f'<p class="caption">{Text(tables[0].caption).html} {_download(file)}</p>'
            content = "\n".join([caption, *map(html_tables.written, tables)])
            self.add_html(heading or self._next_heading("Table"), content)

    def add_figure(self, path: Path, caption: Words, is_narrow: bool = False) -> None:
        """Add the figure whose PNG and PDF files have this path without their endings."""
        vector = _download(path.with_suffix(".pdf"))
        source = _inlined(path.with_suffix(".png"))
        kind = "narrow" if is_narrow else "wide"
        self.add_html(
            self._next_heading("Figure"),
            f'<p class="caption">{Text(caption).html} {vector}</p>\n'
            f'<img class="{kind}" alt="{html.escape(path.name)}" src="{source}">',
        )

    def add_figures(self, captions: Mapping[Path, Words]) -> None:
        for path, caption in captions.items():
            self.add_figure(path, caption)

    def _next_heading(self, kind: str) -> str:
        count = sum(heading.startswith(f"{kind} ") for heading in self._sections)
        return f"{kind} {count + 1}"

    def write(self, path: Path, pdf: Path | None = None) -> None:
        about = {term: html.escape(text) for term, text in self._about.items()}
        if pdf and pdf.exists():
            about["For print"] = _download(pdf)
        terms = "".join(f"<dt>{term}</dt><dd>{text}</dd>" for term, text in about.items())
        links = []
        sections = []
        for heading, content in (self._sections | {"The run": f"<dl>{terms}</dl>"}).items():
            links.append(f'<a href="#{anchor(heading)}">{heading}</a>')
            sections.append(
                f'<section id="{anchor(heading)}"><h2>{heading}</h2>\n{content}</section>'
            )
        sections.insert(1, f"<nav>{' '.join(links[1:])}</nav>")
        title = html.escape(self._title)
        top = (
            f"<title>{title}</title><style>{STYLE_SHEET.read_text('utf-8')}</style><h1>{title}</h1>"
        )
        write_text(path, "\n".join([_HEAD, top, *sections, ""]))
        signatures.sign(path)


def anchor(heading: str) -> str:
    """Return the target of a link to a heading, as GitHub and the manual form it."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def shortened(text: str, most_bytes: int, note: str) -> str:
    """Return a written page, with `note` in the place of as many files as it takes to fit.

    The pictures go first, the largest before the others, since each has a smaller PDF beside it.
    """
    stand_in = f"<em>{html.escape(note)}</em>"
    files = _EMBEDDED.findall(text)
    files.sort(key=lambda file: (file.startswith("<img"), len(file)))
    while len(text.encode()) > most_bytes:
        if not files:
            return _HEAD + stand_in
        text = text.replace(files.pop(), stand_in)
    return text


def _about(rows: list[Row]) -> dict[str, str]:
    """Return what a reader must know to weigh the times."""
    setups = words.setups(rows)
    commits = []
    for row in rows:
        if row.get("commit") not in (None, "none"):
            changes = " with uncommitted changes" if row.get("dirty") else ""
            commits.append(row["commit"][:10] + changes)
    facts = {
        "Preset": [row["preset"] for row in rows if row.get("preset")],
        "Machine": [words.machine(setup) for setup in setups],
        "Versions": [setup["versions"] for setup in setups],
        "Commit": commits,
        "Noise": [verdicts.control_note(rows)],
    }
    return {term: " and ".join(dict.fromkeys(texts)) for term, texts in facts.items() if texts}


def _inlined(file: Path) -> str:
    return f"data:{_TYPES[file.suffix]};base64,{base64.b64encode(file.read_bytes()).decode()}"


def _download(file: Path) -> str:
    name = html.escape(file.name)
    return f'<a download="{name}" href="{_inlined(file)}">{name}</a>'
