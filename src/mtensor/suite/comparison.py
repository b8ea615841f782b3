"""Every method on one user's system, timed in this process and judged as in the study."""

import statistics
import time
import warnings
from collections.abc import Callable
from typing import Any

from mtensor.errors import ConvergenceWarning, InputError
from mtensor.gallery import Problem
from mtensor.suite.cases import Cell
from mtensor.suite.measure.outcome import OutOfTime, time_limit
from mtensor.suite.measure.runner import Runner, Subject, failure
from mtensor.suite.render import latex
from mtensor.suite.render.words import RECONSTRUCTION, significant
from mtensor.suite.store import Row

_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "cpu_s": ("CPU(s)", significant),
    "it": ("IT", str),
    "passes": ("Passes", str),
    "res": ("RES", "{:.2E}".format),
    "error_bound": ("Error bound", "{:.1E}".format),
}


def run(
    problem: Problem, cells: list[Cell], repeats: int, show: Callable[[str], None]
) -> tuple[list[Row], dict[str, Any]]:
    """The rows, and each method's (times, residuals). Raises if the tensor is not strong."""
    subject, rows, curves = Subject(problem), [], {}
    if not subject.reference.any():
        raise InputError("b is zero, and so is x: there is nothing to compare")
    for cell in cells:
        row = {"example": cell.instance.name, "n": cell.instance.n, "method": cell.method}
        row |= dict.fromkeys(("status", *_COLUMNS)) | {"criterion": cell.criterion, "tol": cell.tol}
        show(f"Running {cell.method}")
        try:
            runner = Runner(cell, subject)
            seconds: list[float] = []
            # The first solve loads kernels, and shows whether there is anything to time.
            while len(seconds) <= repeats and row["status"] in (None, "solved"):
                with time_limit(cell.time_limit), warnings.catch_warnings():
                    warnings.simplefilter("ignore", ConvergenceWarning)
                    started = time.perf_counter()
                    outcome = runner()
                    seconds.append(time.perf_counter() - started)
                row |= runner.judge(outcome)
            if row["status"] == "solved":
                row["cpu_s"] = statistics.median(seconds[1:])
            assert outcome.history is not None
            curves[cell.method] = (outcome.history.time, outcome.history.residual)
        except (InputError, MemoryError, OutOfTime) as error:
            row |= failure(error)
        rows.append(row)
    return rows, curves


def _values(row: Row) -> list[str]:
    return ["-" if row[k] is None else show(row[k]) for k, (_, show) in _COLUMNS.items()]


def _header() -> list[str]:
    return ["Method", "Status", *(title for title, _ in _COLUMNS.values())]


def _setting(rows: list[Row]) -> str:
    tol = max(row["tol"] for row in rows)
    return f"Default parameters; {rows[0]['criterion']} residual at most {tol:.1e}; median times."


def plain_table(rows: list[Row]) -> str:
    lines = [_header()]
    for row in rows:
        lines.append(
            [row["method"] + "*" * (row["method"] == "amds-power"), row["status"], *_values(row)]
        )
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    aligned = [
        "  ".join(f"{cell:{'<' if k < 2 else '>'}{widths[k]}}" for k, cell in enumerate(line))
        for line in lines
    ]
    notes = [f"{row['method']}: {row['detail']}" for row in rows if row.get("detail")]
    notes += [RECONSTRUCTION] * any(row["method"] == "amds-power" for row in rows)
    return "\n".join([*aligned, _setting(rows), *notes])


def latex_table(rows: list[Row]) -> str:
    solved = [row for row in rows if row["status"] == "solved"]
    fastest = min(solved, key=lambda row: row["cpu_s"], default=None)
    body = []
    for row in rows:
        values = [latex.bold(v) if row is fastest else v for v in _values(row)]
        body.append(latex.line([latex.method(row["method"]), row["status"], *values]))
    caption = latex.escape(f"{rows[0]['example']}, n = {rows[0]['n']}. {_setting(rows)}")
    caption += " Bold: the fastest." + latex.footnote([row["method"] for row in rows])
    return latex.table("mtensor-compare", caption, "llrrrrr", [latex.line(_header())], body)
