"""Tell by its content that some release of mtensor wrote a table, a figure or a result file."""

import csv
import importlib.util
import re
from pathlib import Path

from mtensor.ownership import checksum

_FIRST_COLUMNS = {"table", "part", "example", "instance", "cell", "method"}
_FLOATS = re.compile(rb"\\begin\{table.*\n\\smallskip\\centering.*\\end\{table\*?\}\n", re.S)
# What stands before and after the checksum, on the last line.
_SIGNATURES = {
    ".tex": (b"% Written by mtensor, with the checksum ", b"\n"),
    ".html": (b"<!-- Written by mtensor, with the checksum ", b" -->\n"),
}
_OPENINGS = {
    ".json": (b'{"format": ',),
    ".md": (
        "# Reproduction of “Restarted Nonnegativity".encode(),
        b"# The speed targets",
        # Earlier releases began so.
        b"# Reproduction of the paper",
        *(b"Times are", b"Warning: these", b"Nothing was timed"),
    ),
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
    if path.suffix in _SIGNATURES:
        body, is_signed, _ = content.rpartition(_SIGNATURES[path.suffix][0])
        if is_signed:
            return content == _signed(body, path.suffix)
        # Up to release 0.2.0 the tables had no signature.
        return bool(_FLOATS.fullmatch(content))
    return content.startswith(_OPENINGS.get(path.suffix, ()))


def _is_result_file(path: Path) -> bool:
    with path.open(encoding="utf-8", errors="replace") as file:
        header = file.readline()
    if header == "\n":
        return path.stat().st_size == 1  # a file of no rows
    columns = next(csv.reader([header]), [])
    return "format" in columns and columns[0] in _FIRST_COLUMNS


def sign(path: Path) -> None:
    """Add a checksum, so that an edit shows even in a folder that can keep no record."""
    path.write_bytes(_signed(path.read_bytes(), path.suffix))


def _signed(content: bytes, suffix: str) -> bytes:
    return content + checksum(content).encode().join(_SIGNATURES[suffix])


def is_page(path: Path) -> bool:
    return path.suffix == ".html" and is_ours(path)


def is_dashboard(folder: Path) -> bool:
    asv = importlib.util.find_spec("asv")
    pages = Path(str(asv and asv.origin)).with_name("www")
    known = {*_PUBLISHED, ".snakemake_timestamp", *(path.name for path in pages.iterdir())}
    names = {path.name for path in folder.iterdir()}
    return names <= known and (not names or {"asv.js", "index.json"} <= names)
