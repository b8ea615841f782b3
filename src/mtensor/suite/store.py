"""Result files: JSON for each job, CSV for all of a target."""

import csv
import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mtensor.errors import InputError
from mtensor.files import write_csv, write_text

Row = dict[str, Any]

FORMAT = 1
_TEXT_COLUMNS = frozenset(
    (
        *("example", "instance", "method", "params", "status", "detail", "part", "storage"),
        *("criterion", "commit", "cpu", "solver", "versions"),
    )
)


def write_json(path: Path, content: dict[str, Any]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_text(path, json.dumps({"format": FORMAT, **content}))


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
    except ValueError:
        raise InputError(f"{path} is damaged; delete it and run again") from None
    _check_format(path, content.get("format"))
    return content


def write_rows(path: Path, rows: Iterable[Row]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_csv(path, [{k: _plain(v) for k, v in row.items()} | {"format": FORMAT} for row in rows])


def read_rows(path: Path) -> list[Row]:
    """Rows with numbers as numbers and blanks as None."""
    if not path.is_file():
        raise InputError(f"{path} is missing; run the workflow to compute it")
    with path.open(newline="", encoding="utf-8-sig") as file:
        lines = csv.DictReader(file)
        try:
            rows = [{key: _typed(key, text) for key, text in row.items()} for row in lines]
        except (ValueError, csv.Error) as error:
            raise InputError(f"{path}, line {lines.line_num}: {error}") from None
    for row in rows:
        _check_format(path, row.get("format", FORMAT))
    return rows


def select(rows: Iterable[Row], **wanted: Any) -> list[Row]:
    return [row for row in rows if all(row.get(key) == value for key, value in wanted.items())]


def first(rows: Iterable[Row], **wanted: Any) -> Row:
    """The first matching row, or an empty one."""
    return next(iter(select(rows, **wanted)), {})


def distinct(rows: Iterable[Row], column: str) -> list[Any]:
    return list(dict.fromkeys(row[column] for row in rows if row.get(column) is not None))


def solved(rows: Iterable[Row]) -> list[Row]:
    return select(rows, status="solved")


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return None if math.isnan(value) else float(f"{value:.7g}")
    return value


def _typed(column: str | None, text: str | None) -> Any:
    if column is None or text is None:
        raise ValueError("the number of fields differs from the header")
    if not text:
        return None
    if column in _TEXT_COLUMNS or column == "expect":
        return text.removeprefix("'")
    if text in ("True", "False"):
        return text == "True"
    return int(text) if text.isdigit() else float(text)


def _check_format(path: Path, version: Any) -> None:
    if version != FORMAT:
        raise InputError(f"{path} has result format {version}; this mtensor reads {FORMAT}")
