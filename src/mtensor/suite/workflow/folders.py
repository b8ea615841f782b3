"""Make the folders of `mtensor reproduce`, and upgrade them."""

import json
from pathlib import Path

import mtensor
from mtensor import ownership
from mtensor.errors import InputError
from mtensor.files import whole_file, write_text
from mtensor.ownership import checksum

_PARTS = ("Snakefile", "environment.yml", "workflow", "profiles", "benchmarks/grid")
_MARKER = ".mtensor-workflow"
_OUTPUTS = ("figures", "paper_tables", "results", "quick")
# These call one another, so they are upgraded all together or not at all.
_CODE = ("Snakefile", "workflow/rules/", "workflow/scripts/")


def shipped() -> Path:
    """Return the folder of this release's workflow: inside a wheel's package, or the checkout."""
    package = Path(mtensor.__file__).parent
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parents[1]


def lay_workflow(folder: Path) -> list[str]:
    """Add missing files and upgrade unedited ones. Return the edits that hold the rules back."""
    source = shipped()
    new = {
        path.relative_to(source).as_posix(): path.read_bytes()
        for part in _PARTS
        for path in (source / part, *(source / part).rglob("*"))
        if path.is_file() and "__pycache__" not in path.parts
    }
    recorded = _claim(folder, list(new))
    present = {
        name: checksum((folder / name).read_bytes())
        for name in recorded.keys() | new.keys()
        if (folder / name).exists()
    }
    latest = {name: checksum(content) for name, content in new.items()}
    edited = {
        name for name in present if present[name] not in (recorded.get(name), latest.get(name))
    }
    unedited = {folder / name for name in present.keys() - edited}
    outdated = any(
        recorded[name] != latest.get(name) for name in recorded if name.startswith(_CODE)
    )
    blocking = sorted(name for name in edited if outdated and name.startswith(_CODE))
    for name in recorded.keys() | new.keys():
        if name in edited or (blocking and name.startswith(_CODE)):
            continue
        if name not in new:
            ownership.remove([folder / name], lambda path: path in unedited)
            del recorded[name]
            continue
        if present.get(name) != latest[name]:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with whole_file(folder / name) as file:
                file.write(new[name])
        recorded[name] = latest[name]
    write_text(folder / _MARKER, json.dumps(recorded, indent=0, sort_keys=True))
    return blocking


def _claim(folder: Path, names: list[str]) -> dict[str, str]:
    """Return the hash of each file as it was laid. Refuse a folder that is someone else's."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder")
    if (folder / _MARKER).exists():
        text = (folder / _MARKER).read_text("utf-8")
        # In format version 1 the marker holds only a version number.
        first = Path(__file__).with_name("first-release.json")
        return json.loads(text if text.startswith("{") else first.read_text("utf-8"))
    if taken := [name for name in (*names, *_OUTPUTS) if (folder / name).exists()]:
        raise InputError(
            f"{folder / taken[0]} exists, and the workflow needs that name; choose another folder"
        )
    folder.mkdir(parents=True, exist_ok=True)
    write_text(folder / _MARKER, "{}")
    return {}
