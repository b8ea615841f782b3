"""Hash whole files. A hash of code is blind to comments, docstrings and line ends."""

import ast
import functools
import hashlib
import importlib.util
import re
from pathlib import Path

from mtensor.suite.experiment.cells import digest

_NO_FILE = "absent"
# Up to this size a file may be text, whose line ends git or a mail program has converted.
_TEXT_BYTES = 5_000_000
_DEFINITIONS = (ast.Module, ast.ClassDef, ast.FunctionDef, ast.AsyncFunctionDef)
# It stands for each byte of a string while comments are sought.
_MASK = b"s"


def of_file(path: Path) -> str:
    """Return the hash of a file, or of all the files in a folder."""
    if path.is_dir():
        return digest([of_file(file) for file in members(path)])
    if not path.is_file():
        return _NO_FILE
    if path.stat().st_size > _TEXT_BYTES:
        return checksum(path)[:12]
    return of_content(path.read_bytes(), path.suffix)


@functools.lru_cache(maxsize=64)
def of_content(content: bytes, suffix: str) -> str:
    """Return the hash of a small file that has this content and this ending."""
    if b"\0" in content:
        return digest(content)
    content = content.replace(b"\r\n", b"\n")
    if suffix == ".py":
        content = _bare_python(content)
    elif suffix == ".m":
        content = _bare_matlab(content)
    return digest(content)


def members(path: Path) -> list[Path]:
    """Return the files of a folder at any depth, or else the file itself."""
    if not path.is_dir():
        return [path]
    return sorted(f for f in path.rglob("*") if f.is_file() and "__pycache__" not in f.parts)


def checksum(path: Path) -> str:
    """Return a file's SHA-256. That of a folder is taken over those of its files."""
    if path.is_dir():
        return hashlib.sha256(" ".join(map(checksum, members(path))).encode()).hexdigest()
    status = path.stat()
    return _checksum(path.resolve(), status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@functools.cache
def _checksum(file: Path, *version: int) -> str:
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()


def _bare_python(content: bytes) -> bytes:
    """Return the text less its comments, docstrings and blank lines.

    A dump of the syntax tree would be simpler, but differs between versions of Python.
    """
    try:
        source = importlib.util.decode_source(content)
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return content
    text = bytearray(source.encode())
    line_starts = [0, *(match.end() for match in re.finditer(b"\n", text))]

    def span(node: ast.expr | ast.stmt) -> slice:
        start = line_starts[node.lineno - 1] + node.col_offset
        return slice(start, line_starts[(node.end_lineno or 1) - 1] + (node.end_col_offset or 0))

    masked = bytearray(text)
    pending: list[ast.AST] = [tree]
    while pending:
        node = pending.pop()
        children = list(ast.iter_child_nodes(node))
        if isinstance(node, _DEFINITIONS) and ast.get_docstring(node, clean=False) is not None:
            docstring = node.body[0]
            children.remove(docstring)
            masked[span(docstring)] = b" " * len(text[span(docstring)])
        if isinstance(node, ast.Constant | ast.JoinedStr):
            masked[span(node)] = _MASK * len(text[span(node)])
        else:
            pending += children
    # In the masked text a line holds whole strings, and every # begins a comment.
    lines = re.finditer(rb"(?m)^[^#\n]*[^#\s]", masked)
    return b"\n".join(text[line.start() : line.end()] for line in lines)


def _bare_matlab(content: bytes) -> bytes:
    """A comment behind a quote stays, since a quote may be a transpose or may begin a string."""
    lines = []
    depth = 0
    for line in content.split(b"\n"):
        if line.strip() in (b"%{", b"#{"):
            depth += 1
        elif depth and line.strip() in (b"%}", b"#}"):
            depth -= 1
        elif not depth:
            lines.append(re.sub(rb"^([^'\"%#]*)[%#].*", rb"\1", line).strip())
    return b"\n".join(filter(None, lines))
