"""The columns of a cell's row that need no judge: which cell it is, its times, and its faults."""

import json
from typing import Any

import numpy as np

from mtensor.errors import TooLargeError, UnsupportedError
from mtensor.suite.experiment import plugins
from mtensor.suite.experiment.cells import PARAMETER_COLUMNS, Cell
from mtensor.suite.measure.outcome import OutOfTime
from mtensor.suite.measure.store import Row

# The statuses of a cell that has a time. Work that is no solve is only "timed".
TIMED = ("solved", "timed")


def identify(cell: Cell) -> Row:
    instance, params = cell.instance, cell.variant.params
    return {
        **cell.tags,
        "example": instance.name,
        "n": instance.n,
        "method": cell.variant.name,
        **{name: _number(params.get(name)) for name in PARAMETER_COLUMNS},
        **dict.fromkeys(("cpu_s", "it", "res", "status")),
        "instance": instance.label,
        "seed": instance.options.get("seed"),
        "storage": instance.options.get("storage"),
        "gap": _number(instance.options.get("gap")),
        "criterion": cell.rule.criterion,
        "tol": cell.rule.tol,
        "params": json.dumps(params, default=str),
    }


def _number(value: Any) -> float | None:
    return value if type(value) in (int, float) else None


def statistics(samples: list[float]) -> Row:
    names = ("cpu_min_s", "cpu_q1_s", "cpu_s", "cpu_q3_s", "cpu_max_s")
    quantiles = np.quantile(samples, (0, 0.25, 0.5, 0.75, 1)).tolist()
    return dict(zip(names, quantiles, strict=True)) | {"samples": len(samples), "times": samples}


def not_run(why: str) -> Row:
    return {"status": "not-run", "detail": why}


def failure(error: BaseException) -> Row:
    """The record of a cell that raised."""
    if isinstance(error, OutOfTime):
        return {"status": "timeout"}
    if isinstance(error, TooLargeError):
        return not_run(plugins.describe(error))
    status = "unsupported" if isinstance(error, UnsupportedError) else "error"
    return {"status": status, "detail": plugins.describe(error)}


def was_cut_short(row: Row) -> bool:
    """Whether the time limit ended the row's search before it had tried its whole grid."""
    return (row.get("tried") or 0) < (row.get("grid") or 0)


def without_samples(row: Row) -> Row:
    """As it goes into a CSV file."""
    return {key: value for key, value in row.items() if key not in ("history", "times")}


def curve(row: Row) -> list[Row]:
    """The residual at each iteration, at the median of the clock readings of the timed solves."""
    history = row["history"]
    times = np.median(history["times"], axis=0).tolist()
    pairs = enumerate(zip(times, history["res"], strict=True))
    return [{"it": it, "time_s": seconds, "res": res} for it, (seconds, res) in pairs]
