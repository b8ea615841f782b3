"""Setting up a saved comparison to run again. The folder itself is only read."""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from mtensor.errors import InputError
from mtensor.suite.experiment import bundle, dependencies, paths
from mtensor.suite.experiment.description import Description, describe, naming_place
from mtensor.suite.results.store import AS_RUN
from mtensor.validation import printable


@contextlib.contextmanager
def again(folder: Path, saved: Description) -> Iterator[Description]:
    """Within it, the working folder is a copy of the one that the run had. It runs the plug-ins."""
    if bundle.OF_OBJECTS in (folder / AS_RUN).read_text("utf-8"):
        raise InputError(
            f"{folder} was made from Python objects, which no folder holds; put them into a "
            "plug-in, and run the experiment from a file"
        )
    inputs = (folder / bundle.FOLDER).resolve()
    large = {
        (folder / name).resolve(): own for name, own in saved.content.get("checksums", {}).items()
    }
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch).resolve() / bundle.FOLDER
        if inputs.is_dir():
            shutil.copytree(inputs, copy)
        (copy / bundle.WORKING).mkdir(parents=True, exist_ok=True)
        found = {path: _large_file(path, checksum, folder) for path, checksum in large.items()}

        def located(name: str, role: str) -> str:
            path = Path(name).resolve()
            return str(
                copy / path.relative_to(inputs) if inputs in path.parents else found.get(path, path)
            )

        _name_the_code(saved)
        content = paths.changed(saved.content, located)
        # A large file that only the code names is looked for beside that, or in the working folder.
        for path in large.keys() - {Path(name).resolve() for name in paths.named(saved.content)}:
            for home in {file.parent for file in copy.rglob("*") if file.is_file()} | {
                copy / bundle.WORKING
            }:
                with contextlib.suppress(FileExistsError):
                    (home / path.name).symlink_to(found[path])
        with contextlib.chdir(copy / bundle.WORKING):
            with naming_place(str(folder / AS_RUN)):
                description = describe(saved.name, content)
            yield description


def _name_the_code(saved: Description) -> None:
    named = [Path(name) for name, role in paths.named(saved.content).items() if role == "code"]
    files = {file: None for path in named if path.is_file() for file in dependencies.code_of(path)}
    print("It runs the code in these files:" if files else "It runs no code but mtensor's.")
    for file in files:
        print(f"  {printable(file)}")
    print(flush=True)


def _large_file(path: Path, checksum: str, folder: Path) -> Path:
    """Where it was, or else in the folder, or in the working folder."""
    places = [p.resolve() for p in (path, folder / path.name, Path(path.name)) if p.exists()]
    if not places:
        raise InputError(
            f"{path.name} was too large to be kept in {folder}. Put it there; its SHA-256 "
            f"checksum is {checksum}"
        )
    if same := next((place for place in places if bundle.checksum(place) == checksum), None):
        return same
    print(printable(f"{places[0]} does not have the checksum of the data of the first run."))
    return places[0]
