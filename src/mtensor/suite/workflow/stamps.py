"""A stamp beside a job's result tells Snakemake to rerun the job, and the job to start afresh."""

import contextlib
import os
import time
from pathlib import Path

from mtensor import ownership
from mtensor.errors import InputError
from mtensor.suite.contest.outcome import FAULTS
from mtensor.suite.experiment import dependencies
from mtensor.suite.results import signatures, store

# A date before that of any result.
_LONG_AGO = 1e9


def stamp(result: str, recipe: str, may_have_new_data: bool) -> str:
    """Return an input that is newer than the result file only if that follows another recipe.

    Snakemake compares recipes itself, but only while it has its notes in .snakemake. A result
    with a faulty cell is out of date too, and so is one whose user's files have changed. One that
    `may_have_new_data` leaves it to its job to find out.
    """
    path = Path(result).with_suffix(".stamp")
    is_stale = False
    with contextlib.suppress(InputError, OSError):
        content = store.read_json(Path(result))
        is_faulty = any(row.get("status") in FAULTS for row in content.get("rows", ()))
        files = content.get("files")
        has_new_files = files is None or not dependencies.are_unchanged(files)
        is_stale = (
            is_faulty or has_new_files or may_have_new_data or content.get("recipe") != recipe
        )
    with contextlib.suppress(OSError):  # the job will name what is in the way
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        if is_stale:
            # Snakemake looks at a small file's content too.
            path.write_text(str(time.time_ns()), "utf-8")
        os.utime(path, None if is_stale else (_LONG_AGO, _LONG_AGO))
    return str(path)


def mark(result: str, is_forced: bool) -> None:
    """Leave word for the job, which may run on another machine, or not at all.

    Nothing is deleted here, since a dry run and --touch plan the same jobs as a real run.
    """
    with contextlib.suppress(OSError):
        if is_forced:
            _mark(result).touch()
        else:
            ownership.remove([_mark(result)], _is_empty)


def is_forced(result: str) -> bool:
    return _mark(result).exists()


def forget_if_forced(result: str, kept: Path) -> None:
    """Drop a job's kept cells at its start, if the user asked for that."""
    if is_forced(result):
        forget(kept)
        ownership.remove([_mark(result)], _is_empty)


def forget(kept: Path) -> None:
    ownership.remove(kept.glob("*.json"), signatures.is_ours)


def _is_empty(mark: Path) -> bool:
    return not mark.read_bytes()


def _mark(result: str) -> Path:
    return Path(result).with_suffix(".forced")
