"""A hash of the code that some definitions can reach, blind to comments, docstrings and layout.

The unit is a module's top-level definition. Each name in one leads to another, through imports
if need be. That finds more than a run executes, never less, unless the caller cuts it off.
"""

import ast
import copy
import functools
import importlib.util
import sys
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

import mtensor
from mtensor.suite.experiment.cells import digest
from mtensor.suite.measure import installed

PACKAGE = Path(mtensor.__file__).parent
# What a module does when it is imported, beyond defining names.
_EFFECTS = "<effects>"
_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


class _Module:
    def __init__(self, name: str, path: Path) -> None:
        tree = ast.parse(path.read_bytes())
        package = name if path.name == "__init__.py" else name.rpartition(".")[0]
        self.imports: dict[str, set[str]] = defaultdict(set)
        for node in ast.walk(tree):
            if isinstance(node, (ast.Module, *_SCOPES)):
                node.body = [part for part in node.body if not _is_docstring(part)]
            elif isinstance(node, ast.Import):
                for alias in node.names:
                    top = alias.name.partition(".")[0]
                    self.imports[alias.asname or top].add(alias.name if alias.asname else top)
                    self.imports[_EFFECTS].add(alias.name)
            elif isinstance(node, ast.ImportFrom):
                source = "." * node.level + (node.module or "")
                source = importlib.util.resolve_name(source, package) if package else source
                for alias in node.names:
                    self.imports[alias.asname or alias.name].add(f"{source}.{alias.name}")
        self.text = ast.dump(tree)
        self.definitions: dict[str, list[ast.stmt]] = defaultdict(list)
        for part in tree.body:
            if not isinstance(part, ast.Import | ast.ImportFrom):
                for defined in _defined_names(part):
                    self.definitions[defined].append(part)


def _is_docstring(node: ast.stmt) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _defined_names(node: ast.stmt) -> list[str]:
    if isinstance(node, _SCOPES):
        return [node.name]
    targets = [node.target] if isinstance(node, ast.AnnAssign) else getattr(node, "targets", [])
    parts = [part for target in targets for part in getattr(target, "elts", [target])]
    names = [part.id for part in parts if isinstance(part, ast.Name)]
    return names if names and len(names) == len(parts) else [_EFFECTS]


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


@functools.cache
def _contents(node: ast.AST) -> tuple[str, set[str], set[str]]:
    """A definition's text, the names it uses, and the words that could name a member."""
    names = set(_dotted_names(node))
    words = {part.attr for part in ast.walk(node) if isinstance(part, ast.Attribute)}
    if "getattr" in names:
        words |= {str(part.value) for part in ast.walk(node) if isinstance(part, ast.Constant)}
    return ast.dump(node), names, words


def name_of(definition: Any) -> str:
    return f"{definition.__module__}.{definition.__qualname__.partition('.')[0]}"


class Code:
    """The package in the folder `package`, as it is on disk."""

    def __init__(self, package: Path = PACKAGE) -> None:
        self._package = package
        self._module = functools.cache(self._read)

    def hash(self, roots: Iterable[str], cut: Collection[str] = (), by_member: bool = False) -> str:
        """Of the code that is reached, and of the versions of the packages that it imports."""
        reached = self.reach(roots, cut, by_member)
        imported = {text.partition(".")[0] for texts in reached.values() for text in texts}
        packages = sorted(
            filter(str.isidentifier, imported - {"mtensor", *sys.stdlib_module_names})
        )
        return digest([sorted(reached.items()), list(map(installed.own_version, packages))])

    def reach(
        self, roots: Iterable[str], cut: Collection[str] = (), by_member: bool = False
    ) -> dict[str, list[str]]:
        """The text of each definition that the dotted names `roots` lead to.

        The walk enters no module or definition in `cut`. With `by_member`, a method counts only
        once its name is used somewhere.
        """
        found: dict[str, list[str]] = {}
        pending, words = list(roots), set[str]()
        members: list[tuple[str, str, ast.FunctionDef]] = []

        def add(home: str, name: str, node: ast.AST) -> None:
            text, names, used = _contents(node)
            found[name].append(text)
            words.update(used)
            pending.extend(f"{home}.{inner}" for inner in sorted(names))

        seen = set()
        while pending:
            dotted = pending.pop()
            if dotted not in seen:
                seen.add(dotted)
                home, module, (first, *rest) = self._split(dotted)
                name = f"{home}.{first}"
                if module is None or any(f"{name}.".startswith(f"{end}.") for end in cut):
                    pass
                elif not first:
                    pending += [f"{home}.{part}" for part in (*module.definitions, *module.imports)]
                else:
                    sources = sorted(module.imports.get(first, ())) if first != _EFFECTS else []
                    pending += [".".join([source, *rest]) for source in sources]
                    if name not in found and (sources or first in module.definitions):
                        found[name] = sources
                        pending.append(f"{home}.{_EFFECTS}")
                        for node in module.definitions.get(first, ()):
                            if by_member and isinstance(node, ast.ClassDef):
                                node, methods = _apart(node)
                                members += [(home, name, method) for method in methods]
                            add(home, name, node)
            if not pending:
                for entry in [m for m in members if m[2].name in words or m[2].name[:2] == "__"]:
                    members.remove(entry)
                    add(*entry)
        return {name: sorted(texts) for name, texts in found.items()}

    def _split(self, dotted: str) -> tuple[str, _Module | None, list[str]]:
        """The module that a name lies in, and the rest of the name: [""] for the module itself."""
        parts = dotted.split(".")
        count = 1
        while count < len(parts) and self._module(".".join(parts[: count + 1])):
            count += 1
        home = ".".join(parts[:count])
        return home, self._module(home), parts[count:] or [""]

    def _read(self, name: str) -> _Module | None:
        top, *inner = name.split(".")
        base = self._package.joinpath(*inner)
        paths = [base / "__init__.py", base.with_suffix(".py")] if top == "mtensor" else []
        # Exact names only: `gallery.Problem` is no module where case does not count.
        paths = [p for p in paths if p.is_file() and p in p.parent.iterdir()]
        return _Module(name, paths[0]) if paths else None


@functools.cache
def _apart(node: ast.ClassDef) -> tuple[ast.ClassDef, list[ast.FunctionDef]]:
    methods = [part for part in node.body if isinstance(part, ast.FunctionDef)]
    shell = copy.copy(node)
    shell.body = [part for part in node.body if part not in methods]
    return shell, methods


def user_code(path: Path) -> tuple[str, list[str]]:
    """The hash of a file and of the user's modules that it imports, and what they use of ours.

    An installed package counts by its version.
    """
    texts, ours = {}, set[str]()
    pending = [("", path)]
    while pending:
        name, file = pending.pop()
        if name in texts:
            continue
        module = _Module(name, file)
        texts[name] = module.text
        used = {use for d in module.definitions.values() for n in d for use in _contents(n)[1]}
        for first, dot, rest in (use.partition(".") for use in used):
            ours |= {source + dot + rest for source in module.imports.get(first, ())}
        for dotted in sorted(set().union(*module.imports.values())):
            parts = dotted.split(".")
            if parts[0] == "mtensor" and dotted.endswith(".*"):
                ours.add(dotted[:-2])
            elif parts[0] not in (*sys.stdlib_module_names, "mtensor"):
                for inner in (".".join(parts[: k + 1]) for k in range(len(parts))):
                    origin = installed.origin(inner)
                    if origin and {"site-packages", "dist-packages"} & set(origin.parts):
                        texts[inner] = installed.version_of(parts[0])
                        break
                    if origin and origin.suffix == ".py":
                        pending.append((inner, origin))
                    elif origin:
                        texts[inner] = digest(origin.read_bytes())
    return digest(texts), sorted(name for name in ours if name.partition(".")[0] == "mtensor")
