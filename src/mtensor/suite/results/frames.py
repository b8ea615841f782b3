"""Read the result files as typed data frames."""

import csv
import os
from collections.abc import Iterable
from pathlib import Path

import pandas as pd
from pandas import DataFrame

from mtensor import ownership
from mtensor.errors import InputError
from mtensor.suite.experiment.cells import COUNTER, PARAMETER_COLUMNS, RADII, Row
from mtensor.suite.results import samples
from mtensor.suite.results.store import CELLS, EXPERIMENTS, FILES, FORMAT, check_format

_CELL_TYPES = {
    **dict.fromkeys(("part", "example", "instance", "method", "params", "status"), "string"),
    **dict.fromkeys(("detail", "storage", "criterion", "commit", "cpu"), "string"),
    **dict.fromkeys(("solver", "versions"), "string"),
    **dict.fromkeys((*PARAMETER_COLUMNS, "gap", "tol", "res", "error", "error_bound"), "float64"),
    **dict.fromkeys(("cpu_s", "paired_s", "cpu_q1_s", "cpu_q3_s", "read_s"), "float64"),
    **dict.fromkeys(("table", "n", "order", "it", "passes", "samples", "threads"), "Int64"),
    "seed": "Int64",
    **dict.fromkeys(("accepted", "negative", "kappa", "peak_bytes", "extra_bytes"), "Int64"),
    "dirty": "boolean",
}
_TYPES = _CELL_TYPES | {
    **dict.fromkeys(("expect", "start", "timer", "variant", "label", "given", "options"), "string"),
    **dict.fromkeys(("latex_label", "latex_name", "latex_symbols", "description"), "string"),
    **dict.fromkeys(("tuned", "at_edge", "tuning_fault"), "string"),
    **dict.fromkeys(("key", "solver_files", "problem_files"), "string"),
    **dict.fromkeys(("samples_checksum", "history_checksum"), "string"),
    **dict.fromkeys(("traceback", "unused_output", "method_from", "problem_from"), "string"),
    **dict.fromkeys(
        ("baseline", "varies", "data", "code", "kind", "language", "equation"), "string"
    ),
    **dict.fromkeys(("asked_tol", "time_limit", "seconds", "control_s", "unit_s"), "float64"),
    **dict.fromkeys((*RADII, "time_s", "cpu_min_s", "cpu_max_s"), "float64"),
    **dict.fromkeys(("cell", "heat", "round"), "Int64"),
    **dict.fromkeys(("tried", "grid", "max_iter", "format"), "Int64"),
    **dict.fromkeys(("winner", "inside", "is_splitting", "elsewhere", "printed"), "boolean"),
}


def load(path: str | os.PathLike[str]) -> DataFrame:
    """Read one file, or the cells of every target and experiment in a folder of results."""
    path = Path(path)
    if not path.is_dir():
        return read(path)
    ownership.tidy(path)
    tables = path / "paper_tables" if (path / "paper_tables").is_dir() else path
    files = [(target, tables / name) for target, name in FILES.items()]
    files += [("experiment", folder / CELLS) for folder in (path, *experiment_folders(path))]
    frames = [complete(read(file)).assign(target=target) for target, file in files if file.exists()]
    if not frames:
        raise InputError(f"{tables} holds no results yet; run the workflow first")
    return pd.concat(frames, ignore_index=True).astype({"target": "string"})


def experiment_folders(output: Path) -> list[Path]:
    """Return the folders in which the workflow has put users' experiments."""
    return sorted(file.parent for file in output.glob(f"{EXPERIMENTS}/*/{CELLS}"))


def records(frame: DataFrame) -> list[Row]:
    """Return the rows, with None for each blank."""
    rows = frame.to_dict("records")
    return [{key: None if value != value else value for key, value in row.items()} for row in rows]


def read_cells(path: Path, checks_samples: bool = True) -> DataFrame:
    """Read cells with all their columns, and in `timed` their samples, if those were kept.

    Cells and samples come in the order of their numbers, however the files were sorted.
    """
    cells = complete(read(path), "cell", "heat").sort_values(
        "cell", kind="stable", ignore_index=True
    )
    file = samples.file_beside(path)
    timed: dict[int, list[Row]] = {}
    if cells.cell.notna().any() and file.exists():
        lines = read_with(file, ["cell", "seconds"], ["instance", "seed", *samples.MEASURED])
        for sample in sorted(records(lines), key=lambda sample: sample["round"] or 0):
            timed.setdefault(sample["cell"], []).append({k: sample[k] for k in samples.MEASURED})
        counts = {
            k: count for k, count in zip(cells.cell, cells.samples.fillna(0), strict=True) if count
        }
        if checks_samples and counts != {
            k: len(samples_of_cell) for k, samples_of_cell in timed.items()
        }:
            raise InputError(f"{file} does not hold the samples of {path}")
    cells["timed"] = pd.Series([timed.get(k) for k in cells.cell], dtype=object)
    rows = samples.with_paired_times(records(cells[["heat", "cpu_s", "paired_s", "timed"]]))
    cells["paired_s"] = pd.Series([row["paired_s"] for row in rows], dtype="float64")
    return cells


def read(path: Path) -> DataFrame:
    if not path.is_file():
        raise InputError(f"{path} is missing; run the workflow to compute it")
    try:
        _check_widths(path)
        # Only a blank is missing: a method may be called NA.
        frame = pd.read_csv(path, dtype=_TYPES, keep_default_na=False, na_values=[""])
    except pd.errors.EmptyDataError:
        return DataFrame()
    except (ValueError, TypeError, OverflowError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None
    for version in set(frame.get("format", [FORMAT])):
        check_format(path, None if version is pd.NA else version)
    for column in frame.select_dtypes("string"):
        frame[column] = frame[column].str.removeprefix("'")
    frame = frame.astype({name: "Int64" for name in frame if name.startswith(COUNTER)})
    if "depth" in frame and (frame.depth.dropna() % 1 == 0).all():
        frame["depth"] = frame.depth.astype("Int64")
    return frame


def read_with(path: Path, filled: Iterable[str], present: Iterable[str] = ()) -> DataFrame:
    """Return a file that must have these columns, unless it has no rows.

    Those in `filled` must also have a value in every row.
    """
    frame = read(path)
    if frame.empty:
        return frame
    for column in (*filled, *present):
        if column not in frame:
            raise InputError(f"{path} lacks the column {column}")
    for column in filled:
        if (blank := frame[column].isna()).any():
            raise InputError(f"{path} has no {column} in its row {blank.argmax() + 1}")
    return frame


def _check_widths(path: Path) -> None:
    """pandas fills a short line with blanks, which would hide a file that was cut off."""
    with path.open(newline="", encoding="utf-8-sig") as file:
        lines = csv.reader(file)
        header = next(lines, [])
        width = len(header)
        if width == 1 and ("\t" in header[0] or ";" in header[0]):
            raise ValueError("its fields are not separated by commas; save it again as plain CSV")
        if any(len(line) not in (0, width) for line in lines):
            raise ValueError(f"line {lines.line_num} has not the header's {width} fields")


def complete(frame: DataFrame, *more: str) -> DataFrame:
    """Add the columns of a cell that a file lacks, as its run did not fill them."""
    types = {name: _TYPES[name] for name in (*_CELL_TYPES, *more) if name not in frame}
    return frame.reindex(columns=[*frame, *types]).astype(types)
