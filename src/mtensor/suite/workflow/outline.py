"""The outline of a Python file: its imports, and what each top-level definition says and names.

It is blind to comments, docstrings and layout.
"""

import ast
import contextlib
import copy
import functools
import importlib.util
import json
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from mtensor.files import write_text
from mtensor.suite.experiment.cells import digest

# What a module does when it is imported, beyond defining names.
EFFECTS = "<effects>"
_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


class Part(NamedTuple):
    """A statement, or one method of a class."""

    text_hash: str
    # The dotted names that it uses, and the words that could name a member of some class.
    names: list[str]
    words: list[str]
    # The method's name; blank for any other part.
    method: str = ""


class Outline(NamedTuple):
    text_hash: str
    imports: dict[str, list[str]]
    definitions: dict[str, list[Part]]


_known: dict[str, Outline] = {}


def outline(module: str, path: Path, keep: bool = False) -> Outline:
    """Parsing our package takes seconds, and each job needs it. So `keep` stores the outline in
    __pycache__, under a hash of the file, of this one, and of the version of Python."""
    source = path.read_bytes()
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    key = digest(source + f"{package} {_maker()}".encode())
    if key in _known:
        return _known[key]
    kept = path.parent / "__pycache__" / f"{path.stem}.outline.json"
    if not keep or (found := _stored(kept, key)) is None:
        found = _parsed(source, package)
        if keep:
            with contextlib.suppress(OSError):  # an installation may be read-only
                kept.parent.mkdir(exist_ok=True)
                write_text(kept, json.dumps([key, *found]))
    return _known.setdefault(key, found)


@functools.cache
def _maker() -> str:
    return digest(Path(__file__).read_bytes() + sys.version.encode())


def _stored(path: Path, key: str) -> Outline | None:
    try:
        stored_key, text_hash, imports, definitions = json.loads(path.read_bytes())
    except (OSError, ValueError, TypeError):
        return None
    if stored_key != key:
        return None
    parts = {name: [Part(*part) for part in own] for name, own in definitions.items()}
    return Outline(text_hash, imports, parts)


def _parsed(source: bytes, package: str) -> Outline:
    tree = ast.parse(source)
    imports: dict[str, set[str]] = defaultdict(set)
    for node in ast.walk(tree):
        if isinstance(node, (ast.Module, *_SCOPES)):
            node.body = [part for part in node.body if not _is_docstring(part)]
        elif isinstance(node, ast.Import):
            for alias in node.names:
                top = alias.name.partition(".")[0]
                imports[alias.asname or top].add(alias.name if alias.asname else top)
                imports[EFFECTS].add(alias.name)
        elif isinstance(node, ast.ImportFrom):
            home = "." * node.level + (node.module or "")
            home = importlib.util.resolve_name(home, package) if package else home
            for alias in node.names:
                imports[alias.asname or alias.name].add(f"{home}.{alias.name}")
    definitions: dict[str, list[Part]] = defaultdict(list)
    in_order = []
    for statement in tree.body:
        in_order.append(parts := _parts(statement))
        if not isinstance(statement, ast.Import | ast.ImportFrom):
            for name in _defined_names(statement):
                definitions[name] += parts
    sources = {name: sorted(homes) for name, homes in imports.items()}
    return Outline(digest(in_order), sources, dict(definitions))


def _is_docstring(node: ast.stmt) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _defined_names(node: ast.stmt) -> list[str]:
    if isinstance(node, _SCOPES):
        return [node.name]
    targets = [node.target] if isinstance(node, ast.AnnAssign) else getattr(node, "targets", [])
    parts = [part for target in targets for part in getattr(target, "elts", [target])]
    names = [part.id for part in parts if isinstance(part, ast.Name)]
    return names if names and len(names) == len(parts) else [EFFECTS]


def _parts(statement: ast.stmt) -> list[Part]:
    """A class comes as its shell, and then each method."""
    if not isinstance(statement, ast.ClassDef):
        return [_part(statement)]
    methods = [node for node in statement.body if isinstance(node, ast.FunctionDef)]
    shell: Any = copy.copy(statement)
    shell.body = [node for node in statement.body if node not in methods]
    return [_part(shell), *(_part(method)._replace(method=method.name) for method in methods)]


def _part(node: ast.AST) -> Part:
    names, inner = set(_dotted_names(node)), list(ast.walk(node))
    words = {part.attr for part in inner if isinstance(part, ast.Attribute)}
    if "getattr" in names:
        words |= {str(part.value) for part in inner if isinstance(part, ast.Constant)}
    return Part(digest(ast.dump(node)), sorted(names), sorted(words))


def _dotted_names(node: ast.AST) -> Iterator[str]:
    """`a.b.c` for each longest chain of attributes on a name."""
    chain, inner = [], node
    while isinstance(inner, ast.Attribute):
        chain.append(inner.attr)
        inner = inner.value
    if isinstance(inner, ast.Name):
        yield ".".join([inner.id, *chain[::-1]])
    else:
        for child in ast.iter_child_nodes(inner):
            yield from _dotted_names(child)
