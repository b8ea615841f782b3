"""Telling by its content that some release of mtensor wrote a table, a figure or a result file."""

import csv
import importlib.util
import re
from pathlib import Path

from mtensor.ownership import checksum

_FIRST_COLUMNS = {"table", "part", "example", "instance", "cell", "method"}
_FLOATS = re.compile(rb"\\begin\{table.*\n\\smallskip\\centering.*\\end\{table\*?\}\n", re.S)
_SIGNED = b"% Written by mtensor, with the checksum "
_OPENINGS = {
    ".json": (b'{"format": ',),
    ".md": (b"# Reproduction of the paper", b"Times are", b"Warning: these", b"Nothing was timed"),
    ".yaml": (b"# The experiment as it was run",),
}
# What `asv publish` and Snakemake add to asv's own pages.
_PUBLISHED = {"graphs", "index.json", "info.json", "regressions.json", "regressions.xml"}


def is_ours(path: Path) -> bool:
    if path.suffix == ".csv":
        return _is_result_file(path)
    if path.suffix == ".png":
        # Nothing else sets ours apart from others that Matplotlib drew.
        return b"Matplotlib" in path.read_bytes()[:200] and is_ours(path.with_suffix(".pdf"))
    content = path.read_bytes()
    if path.suffix == ".pdf":
        # Both programs write the date unless they are told not to, as we do.
        is_by_our_tools = b"/Creator (Matplotlib" in content or b"/Producer (pdfTeX" in content
        return is_by_our_tools and b"/CreationDate" not in content
    if path.suffix == ".tex":
        return _is_table(content)
    return content.startswith(_OPENINGS.get(path.suffix, ()))


def _is_result_file(path: Path) -> bool:
    with path.open(encoding="utf-8", errors="replace") as file:
        header = file.readline()
    if header == "\n":
        return path.stat().st_size == 1  # a file of no rows
    columns = next(csv.reader([header]), [])
    return "format" in columns and columns[0] in _FIRST_COLUMNS


def sign(table: Path) -> None:
    """So that an edit shows, also in a folder that git changes and that can keep no record."""
    content = table.read_bytes()
    table.write_bytes(content + _SIGNED + checksum(content).encode() + b"\n")


def _is_table(content: bytes) -> bool:
    body, is_signed, signature = content.rpartition(_SIGNED)
    if is_signed:
        return signature == checksum(body).encode() + b"\n"
    return bool(_FLOATS.fullmatch(content))


def is_dashboard(folder: Path) -> bool:
    asv = importlib.util.find_spec("asv")
    pages = Path(str(asv and asv.origin)).with_name("www")
    known = {*_PUBLISHED, ".snakemake_timestamp", *(path.name for path in pages.iterdir())}
    names = {path.name for path in folder.iterdir()}
    return names <= known and (not names or {"asv.js", "index.json"} <= names)
