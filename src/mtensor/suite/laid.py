"""Folders that `mtensor reproduce` lays: making them, upgrading them, and serving old ones."""

import hashlib
import io
import json
import os
import shutil
import sys
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Any

import mtensor
from mtensor.errors import InputError
from mtensor.files import whole_file, write_text

_PARTS = ("Snakefile", "environment.yml", "workflow", "profiles", "benchmarks/grid")
_MARKER = ".mtensor-workflow"
_OUTPUTS = ("figures", "paper_tables", "results", "quick")
# These call one another, so they are upgraded all together or not at all.
_CODE = ("Snakefile", "workflow/rules/", "workflow/scripts/")


def lay_workflow(folder: Path) -> list[str]:
    """Add missing files and upgrade unedited ones. Returns the edits that hold the rules back."""
    package = Path(mtensor.__file__).parent
    # A wheel carries the workflow inside the package; an editable install has the checkout.
    source = package / "_workflow" if (package / "_workflow").is_dir() else package.parents[1]
    new = {
        path.relative_to(source).as_posix(): path.read_bytes()
        for part in _PARTS
        for path in (source / part, *(source / part).rglob("*"))
        if path.is_file() and "__pycache__" not in path.parts
    }
    laid = _claim(folder, list(new))
    found = {
        name: _hash((folder / name).read_bytes())
        for name in laid.keys() | new.keys()
        if (folder / name).exists()
    }
    latest = {name: _hash(content) for name, content in new.items()}
    edited = {name for name in found if found[name] not in (laid.get(name), latest.get(name))}
    outdated = any(laid[name] != latest.get(name) for name in laid if name.startswith(_CODE))
    blocking = sorted(name for name in edited if outdated and name.startswith(_CODE))
    for name in laid.keys() | new.keys():
        if name in edited or (blocking and name.startswith(_CODE)):
            continue
        if name not in new:
            (folder / name).unlink(missing_ok=True)
            del laid[name]
            continue
        if found.get(name) != latest[name]:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with whole_file(folder / name) as file:
                file.write(new[name])
        laid[name] = latest[name]
    write_text(folder / _MARKER, json.dumps(laid, indent=0, sort_keys=True))
    return blocking


def _claim(folder: Path, names: list[str]) -> dict[str, str]:
    """The hash of each file as it was laid; refuses a folder that is someone else's."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder")
    if (folder / _MARKER).exists():
        text = (folder / _MARKER).read_text()
        # In format version 1 the marker holds only a version number.
        first = Path(__file__).with_name("laid-v1.json")
        return json.loads(text if text.startswith("{") else first.read_text())
    if taken := [name for name in (*names, *_OUTPUTS) if (folder / name).exists()]:
        raise InputError(
            f"{folder / taken[0]} exists, and the workflow needs that name; choose another folder"
        )
    folder.mkdir(parents=True, exist_ok=True)
    write_text(folder / _MARKER, "{}")
    return {}


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def run_script_job(job: Any) -> None:
    """Do a rule of format version 1; `job` is Snakemake's object of inputs, outputs and params."""
    from mtensor.suite import jobs
    from mtensor.suite.planning import Run

    rule, _, target = job.rule.partition("_")
    name, log = job.wildcards.get("name"), io.StringIO()
    calls = {
        "generate": [name],
        "search": [name],
        "measure": [name, job.threads],
        "collect": [target, *job.input],
        "collect_search": [],
        "dashboard": [job.wildcards.get("target"), *job.input],
        "render": [target or None],
        "history": [job.threads],
    }
    function = job.rule if job.rule in calls else rule
    try:
        with redirect_stdout(log), jobs.as_job():
            config = {key: value for key, value in job.config.items() if key != "origin"}
            run = Run(config, Path(os.path.normpath(job.scriptdir)).parents[1])
            jobs.JOBS[function](run, *calls[function])
            # These rules cannot say that a job was forced, so a finished one keeps no cells.
            if rule in ("measure", "search"):
                kept = run.cell_folder(name if rule == "measure" else f"search/{name}")
                shutil.rmtree(kept, ignore_errors=True)
    finally:
        sys.stderr.write(log.getvalue())
        with suppress(OSError):  # a full disk must not hide the message
            Path(job.log[0]).write_text(log.getvalue(), encoding="utf-8")
