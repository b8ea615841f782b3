"""Gather what a result folder must hold so that it can be run again elsewhere.

The working folder's files keep their places below `here`. Each other folder gets a number, since
its path is nobody else's business. A file that the code was only seen to load is copied if it lies
in the working folder or in that of the code. Any other may be private, or part of a toolbox.
"""

import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mtensor.ownership import Record
from mtensor.suite.experiment import hashes, imported, paths, schema
from mtensor.suite.experiment.dependencies import whole_path
from mtensor.suite.experiment.paths import Content

FOLDER = "mtensor-inputs"
WORKING = "here"
OF_OBJECTS = "# Python objects stand here by their names, and need a plug-in to run."
# So much goes through e-mail. Data beyond it are named by their checksums.
_FILE_BYTES = 5_000_000
_ALL_BYTES = 20_000_000
# Source code always travels, however large the bundle has grown.
_SOURCE_ENDINGS = (".py", ".m")
# Code comes first, so that the data beside it find their folder. A search path comes last.
_ORDER_OF_ROLES = ("code", "results", "data", "listed", "folder")


class Bundle:
    """A bundle reads each file as soon as that is known, so that no later edit reaches it."""

    # The bundles in pickles of release 0.3.0 lack these.
    left_out: frozenset[Path] = frozenset()
    changed: frozenset[Path] = frozenset()
    _large_places: Mapping[Path, str] = {}

    def __init__(self, content: Content) -> None:
        self._content = content
        self._homes = {Path.cwd().resolve(): WORKING}
        self.files: dict[str, bytes] = {}
        self._large: dict[Path, str] = {}
        # For each path of the content, its copy or else its whole path.
        self._places: dict[str, str | Path] = {}
        self._code_folders = [Path.cwd().resolve()]
        self._listed: dict[Path, str] = {}
        self._considered: set[Path] = set()
        roles = paths.named(content)
        for name in sorted(roles, key=lambda name: _ORDER_OF_ROLES.index(roles[name])):
            self._places[name] = self._add(whole_path(Path(name)), roles[name])

    @classmethod
    def in_folder(cls, folder: Path, content: Content) -> "Bundle":
        """Return the bundle that a saved folder holds. The content's paths lead into that."""
        folder = folder.resolve()
        bundle = cls({"problems": [], "methods": []})
        bundle._content = without_large_files(content)
        recorded = Record(folder).checksums
        files = hashes.members(folder / FOLDER) if (folder / FOLDER).is_dir() else []
        for file in files:
            name = file.relative_to(folder).as_posix()
            if name in recorded or not recorded:
                bundle.files[name] = file.read_bytes()
        for name in paths.named(content):
            path = whole_path(Path(name))
            is_inside = path.is_relative_to(folder / FOLDER)
            bundle._places[name] = path.relative_to(folder).as_posix() if is_inside else path
        bundle._large = _by_whole_path(folder, content.get("checksums", {}))
        bundle._large_places = _by_whole_path(folder, content.get("places", {}))
        return bundle

    @property
    def too_large(self) -> list[Path]:
        return list(self._large)

    def add_seen(self, files: Mapping[Path, str]) -> None:
        """Take in the files of a record, each of which has the hash of what was run."""
        for path in files.keys() - self._considered:
            self._considered.add(path)
            if any(map(path.is_relative_to, self._large)) or not path.is_file():
                continue
            if not self._is_covered(path):
                if not any(map(path.is_relative_to, self._code_folders)):
                    self.left_out |= {path}
                    continue
                self._copy(path)
            content = self.files.get(self._place(path))
            if content is not None and hashes.of_content(content, path.suffix) != files[path]:
                self.changed |= {path}

    def _is_covered(self, file: Path) -> bool:
        has_a_place = any(map(file.is_relative_to, [*self._homes, *self._listed]))
        return has_a_place and self._place(file) in self.files

    def _add(self, path: Path, role: str) -> str | Path:
        if not path.exists():
            return path
        if role == "folder":
            travels = any(map(path.is_relative_to, [*self._code_folders, *self._listed]))
            return self._place(path) if travels else path
        if role == "results":
            self._code_folders.append(path)
            self._homes.setdefault(self._home_of(path / "result"), str(len(self._homes)))
            for result in imported.current(path).values():
                self.files[self._place(path / result.file.name)] = result.file.read_bytes()
            return self._place(path)
        if role == "code":
            # A link's helpers lie beside its target, and its solver has the link's name.
            self._code_folders.append(path.resolve().parent)
            place = self._place(path.resolve().with_name(path.name))
            self.files[place] = self.files[self._place(path.resolve())] = path.read_bytes()
            return place
        if role == "listed":
            self._keep_beside_the_working_folder(path)
        return self._copy(path)

    def _keep_beside_the_working_folder(self, path: Path) -> None:
        """Code that reaches a listed file as ../NAME must find its copy in the same way."""
        above = Path.cwd().resolve().parent
        if path.is_relative_to(above) and not path.is_relative_to(Path.cwd().resolve()):
            name = path.relative_to(above)
            if name.parts and name.parts[0] != WORKING and not name.parts[0].isdigit():
                self._listed[path] = f"{FOLDER}/{name.as_posix()}"
        self._listed.setdefault(path, self._place(path))

    def _copy(self, path: Path) -> str | Path:
        members = hashes.members(path)
        place = self._place(path)
        size = sum(file.stat().st_size for file in members)
        is_large = size > _FILE_BYTES or size + sum(map(len, self.files.values())) > _ALL_BYTES
        if is_large and place not in self.files and path.suffix not in _SOURCE_ENDINGS:
            self._large[path] = hashes.checksum(path)
            self._large_places = {**self._large_places, path: place}
            return path
        self.files |= {self._place(file): file.read_bytes() for file in members}
        return place

    def _home_of(self, file: Path) -> Path:
        return next((home for home in self._homes if file.is_relative_to(home)), file.parent)

    def _place(self, file: Path) -> str:
        for listed, place in self._listed.items():
            if file.is_relative_to(listed):
                return (place / file.relative_to(listed)).as_posix()
        home = self._home_of(file)
        name = self._homes.setdefault(home, str(len(self._homes)))
        return Path(FOLDER, name, file.relative_to(home)).as_posix()

    def as_yaml(self, folder: Path) -> str:
        """Return a file that runs the experiment again from `folder`. JSON is YAML too."""

        def saved(name: str, role: str) -> str:
            place = self._places.get(name, name)
            if isinstance(place, str):
                return place
            if role == "folder" and place.is_relative_to(Path.home()):
                return ("~" / place.relative_to(Path.home())).as_posix()
            return _relative(place, folder)

        content = paths.changed(self._content, saved)
        for key, by_path in (("checksums", self._large), ("places", self._large_places)):
            if by_path:
                content[key] = {_relative(path, folder): text for path, text in by_path.items()}
        lines = ["# The experiment as it was run, with every default filled in."]
        if schema.as_data(content) != content:
            lines.append(OF_OBJECTS)
        for key, value in schema.as_data(content).items():
            if isinstance(value, list) and value:
                lines += [f"{key}:", *(f"  - {_flow(item)}" for item in value)]
            else:
                lines.append(f"{key}: {_flow(value)}")
        return "\n".join(lines) + "\n"


def without_large_files(content: Content) -> Content:
    """Return the content less what a saved folder says of the files that it could not hold."""
    return {key: value for key, value in content.items() if key not in ("checksums", "places")}


def _by_whole_path(folder: Path, by_name: Mapping[str, str]) -> dict[Path, str]:
    return {whole_path(folder / name): value for name, value in by_name.items()}


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(k)}: {_flow(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, float) and math.isinf(value):
        return ".inf" if value > 0 else "-.inf"
    return json.dumps(value, ensure_ascii=False)


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return str(path)
