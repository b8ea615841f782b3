"""A hash of the code that some definitions can reach, blind to comments, docstrings and layout.

The unit is a module's top-level definition. Each name in one leads to another, through imports
if need be. That finds more than a run executes, never less, unless the caller cuts it off.
"""

import functools
import sys
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from mtensor.suite.experiment.cells import digest
from mtensor.suite.measure import installed
from mtensor.suite.workflow.outline import EFFECTS, Outline, Part, outline


def name_of(definition: Any) -> str:
    return f"{definition.__module__}.{definition.__qualname__.partition('.')[0]}"


class Code:
    """The package in the folder `package`, as it is on disk."""

    def __init__(self, package: Path = installed.PACKAGE) -> None:
        self._package = package
        self._module = functools.cache(self._read)
        self._place = functools.cache(self._locate)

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
        """The imports and the hashes of each definition that the dotted names `roots` lead to.

        The walk enters no module or definition in `cut`. With `by_member`, a method counts only
        once its name is used somewhere. A name that does not exist is an error: it would reach
        nothing, and so hide every later edit from the hash.
        """
        found: dict[str, list[str]] = {}
        pending, seen, words = list(roots), set[str](), set[str]()
        if unknown := [name for name in (*pending, *cut) if not self.has(name)]:
            raise LookupError(f"{unknown[0]} is no module or definition of the package")
        unused: list[tuple[str, str, Part]] = []
        ends = tuple(f"{end}." for end in cut)

        def add(home: str, name: str, part: Part) -> None:
            found[name].append(f"#{part.text_hash}")
            words.update(part.words)
            pending.extend(f"{home}.{inner}" for inner in part.names)

        def visit(dotted: str) -> None:
            home, module, (first, *rest) = self._place(dotted)
            name = f"{home}.{first}"
            if module is None or f"{name}.".startswith(ends):
                return
            if not first:
                pending.extend(
                    f"{home}.{inner}" for inner in (*module.definitions, *module.imports)
                )
                return
            sources = module.imports.get(first, []) if first != EFFECTS else []
            pending.extend(".".join([source, *rest]) for source in sources)
            if name not in found and (sources or first in module.definitions):
                found[name] = list(sources)
                pending.append(f"{home}.{EFFECTS}")
                for part in module.definitions.get(first, ()):
                    if by_member and part.method and not part.method.startswith("__"):
                        unused.append((home, name, part))
                    else:
                        add(home, name, part)

        while pending:
            if (dotted := pending.pop()) not in seen:
                seen.add(dotted)
                visit(dotted)
            while not pending and (used := [e for e in unused if e[2].method in words]):
                unused[:] = [entry for entry in unused if entry[2].method not in words]
                for entry in used:
                    add(*entry)
        return {name: sorted(texts) for name, texts in found.items()}

    def has(self, dotted: str) -> bool:
        _, module, (first, *_) = self._place(dotted)
        return module is not None and first in ("", *module.definitions, *module.imports)

    def _locate(self, dotted: str) -> tuple[str, Outline | None, list[str]]:
        """The module that a name lies in, and the rest of the name: [""] for the module itself."""
        parts = dotted.split(".")
        count = 1
        while count < len(parts) and self._module(".".join(parts[: count + 1])):
            count += 1
        home = ".".join(parts[:count])
        return home, self._module(home), parts[count:] or [""]

    def _read(self, name: str) -> Outline | None:
        # Exact names only: `gallery.Problem` is no module, even where case does not count.
        path = self._files.get(name)
        return None if path is None else outline(name, path, keep=True)

    @functools.cached_property
    def _files(self) -> dict[str, Path]:
        files = {}
        for path in self._package.rglob("*.py"):
            parts = path.relative_to(self._package).with_suffix("").parts
            files[".".join(["mtensor", *parts]).removesuffix(".__init__")] = path
        return files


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
        module = outline(name, file)
        texts[name] = module.text_hash
        used = {use for own in module.definitions.values() for part in own for use in part.names}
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
