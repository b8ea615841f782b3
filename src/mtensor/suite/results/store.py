"""Store results as JSON for each job, and as CSV for a whole target.

`frames` reads the CSV files.
"""

import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mtensor.errors import InputError
from mtensor.files import write_csv, write_text
from mtensor.suite.experiment.cells import Row

FORMAT = 1
# The cells of each target, in paper_tables/.
FILES = {"paper": "cells.csv", "study": "study.csv", "performance": "performance.csv"}
# The workflow's folder for users' experiments, and the files that each of them has.
EXPERIMENTS = "experiments"
CELLS = "comparison.csv"
HISTORIES = "histories.csv"
AS_RUN = "experiment.yaml"
SAMPLES = "samples.csv"
AGREEMENT = "rerun.csv"


def write_json(path: Path, content: dict[str, Any]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_text(path, json.dumps({"format": FORMAT, **content}))


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
    except ValueError:
        raise InputError(f"{path} is damaged; delete it and run again") from None
    check_format(path, content.get("format"))
    return content


def write_rows(path: Path, rows: Iterable[Row]) -> None:
    """Write a CSV file without pandas, which `mtensor compare` does not need."""
    path.parent.mkdir(parents=True, exist_ok=True)
    write_csv(path, [{k: _plain(v) for k, v in row.items()} | {"format": FORMAT} for row in rows])


def as_stored(row: Row) -> Row:
    """Return the row with the digits that its files keep, also in its samples."""
    row = {k: _rounded(v) if isinstance(v, float) else v for k, v in row.items()}
    return row | {"timed": list(map(as_stored, row["timed"]))} if row.get("timed") else row


def with_kept_digits(value: float) -> str:
    return f"{value:.7g}"


def _rounded(value: float) -> float:
    return float(with_kept_digits(value))


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return None if math.isnan(value) else _rounded(value)
    return value


def check_format(path: Path, version: Any) -> None:
    if version != FORMAT:
        raise InputError(f"{path} has result format {version}; this mtensor reads {FORMAT}")
