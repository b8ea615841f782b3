"""One page with all of a run's findings, tables and figures. It loads nothing from elsewhere."""

import base64
import html
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from mtensor.files import write_text
from mtensor.suite.experiment.cells import Row
from mtensor.suite.render import html_tables, latex, verdicts, words
from mtensor.suite.results import signatures

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 16px/1.5 system-ui, sans-serif; max-width: 80rem; margin: auto; padding: 0 1rem 2rem;
  color: #222; background: white; overflow-wrap: break-word; }
p, dl, li { max-width: 52rem; }
h2 { border-bottom: 1px solid #ccc; margin-top: 2.5rem; }
nav a { margin-right: 0.8rem; white-space: nowrap; }
dt { font-weight: bold; float: left; margin-right: 0.5em; }
dd { margin: 0 0 0.3rem; }
img { width: min(100%, 56rem); }
table { display: block; overflow-x: auto; border-collapse: collapse; margin: 1rem 0;
  font-size: 0.875rem; font-variant-numeric: tabular-nums; }
thead, tbody { border-top: 1px solid #444; border-bottom: 1px solid #444; }
th, td { padding: 0.15rem 0.5rem; text-align: left; vertical-align: bottom; }
td { white-space: nowrap; }
td:first-child:not([class]) { white-space: normal; }
th[colspan] { border-bottom: 1px solid #bbb; }
tbody tr:nth-child(even) { background: #f5f5f5; }
.r { text-align: right; }
.c { text-align: center; }
.rotatebox { writing-mode: vertical-rl; rotate: 180deg; white-space: nowrap; }
</style>
"""
_TYPES = {".pdf": "application/pdf", ".png": "image/png", ".tex": "application/x-tex"}
# What `add_figure` and `_download` write. Users' text cannot match, since it is escaped.
_EMBEDDED = re.compile(r"<img [^>]*>|<a download=[^>]*>[^<]*</a>")


class Page:
    """Its parts stand in the order in which they are added."""

    def __init__(self, title: str, rows: list[Row]) -> None:
        self._title, self._about = title, _about(rows)
        self._sections: dict[str, str] = {}

    def add_text(self, heading: str, paragraphs: Iterable[str]) -> None:
        self._sections[heading] = "".join(f"<p>{html.escape(text)}</p>\n" for text in paragraphs)

    def add_markdown(self, heading: str, text: str) -> None:
        """Its own title is left out, and so are its links to other files."""
        from markdown_it import MarkdownIt

        parser = MarkdownIt("commonmark", {"html": False}).enable("table").disable("autolink")
        text = re.sub(r"(?<!\\)\[([\w ]+)\]\([\w./#-]+\)", r"\1", text.partition("\n")[2])
        self._sections[heading] = parser.render(re.sub("(?m)^#", "##", text))

    def add_tables(self, files: Iterable[Path]) -> None:
        for file in files:
            for caption, body in html_tables.tables(file.read_text("utf-8")):
                self._numbered("Table", f"<p>{caption} {_download(file)}</p>\n{body}")

    def add_figure(self, path: Path, latex_caption: str) -> None:
        """`path` has no ending."""
        caption, vector = html_tables.inline(latex_caption), _download(path.with_suffix(".pdf"))
        image = f'<img alt="{html.escape(path.name)}" src="{_inlined(path.with_suffix(".png"))}">'
        self._numbered("Figure", f"<p>{caption} {vector}</p>\n{image}")

    def add_figures(self, captions: Mapping[Path, str]) -> None:
        """With captions in plain text, as `pdf.compile_all` takes them."""
        for path, caption in captions.items():
            self.add_figure(path, latex.escape(caption))

    def _numbered(self, kind: str, content: str) -> None:
        number = 1 + sum(heading.startswith(f"{kind} ") for heading in self._sections)
        self._sections[f"{kind} {number}"] = content

    def write(self, path: Path, pdf: Path | None = None) -> None:
        about = {term: html.escape(text) for term, text in self._about.items()}
        if pdf and pdf.exists():
            about["For print"] = _download(pdf)
        title, links, sections = html.escape(self._title), [], []
        for heading, content in self._sections.items():
            anchor = heading.lower().replace(" ", "-")
            links.append(f'<a href="#{anchor}">{heading}</a>')
            sections.append(f'<section id="{anchor}"><h2>{heading}</h2>\n{content}</section>')
        terms = "".join(f"<dt>{term}</dt><dd>{text}</dd>" for term, text in about.items())
        top = f"<title>{title}</title><h1>{title}</h1><dl>{terms}</dl><nav>{' '.join(links)}</nav>"
        write_text(path, "\n".join([_HEAD, top, *sections, ""]))
        signatures.sign(path)


def shortened(text: str, most_bytes: int, note: str) -> str:
    """A written page, with `note` in the place of as many files as it takes to fit.

    The pictures go first, the largest before the others, since each has a smaller PDF beside it.
    """
    stand_in, files = f"<em>{html.escape(note)}</em>", _EMBEDDED.findall(text)
    files.sort(key=lambda file: (file.startswith("<img"), len(file)))
    while len(text.encode()) > most_bytes:
        if not files:
            return _HEAD + stand_in
        text = text.replace(files.pop(), stand_in)
    return text


def _about(rows: list[Row]) -> dict[str, str]:
    """What a reader must know to weigh the times."""
    setups = words.setups(rows)
    commits = (
        row["commit"][:10] + " with uncommitted changes" * bool(row.get("dirty"))
        for row in rows
        if row.get("commit") not in (None, "none")
    )
    facts = {
        "Preset": [row["preset"] for row in rows if row.get("preset")],
        "Machine": [words.machine(setup) for setup in setups],
        "Versions": [setup["versions"] for setup in setups],
        "Commit": list(commits),
        "Noise": [verdicts.control_note(rows)],
    }
    return {term: " and ".join(dict.fromkeys(texts)) for term, texts in facts.items() if texts}


def _inlined(file: Path) -> str:
    return f"data:{_TYPES[file.suffix]};base64,{base64.b64encode(file.read_bytes()).decode()}"


def _download(file: Path) -> str:
    name = html.escape(file.name)
    return f'<a download="{name}" href="{_inlined(file)}">{name}</a>'
