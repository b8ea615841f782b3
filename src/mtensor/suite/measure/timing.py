"""Timing a slice through asv, and keeping each cell under its key."""

import errno
import json
import os
import shutil
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mtensor.errors import InputError
from mtensor.files import write_text
from mtensor.suite.experiment import costs
from mtensor.suite.experiment.cells import Cell, Extra, Variant, instances_of
from mtensor.suite.measure import asv_tools, provenance
from mtensor.suite.measure.records import TIMED, identify, statistics
from mtensor.suite.measure.slices import Slice
from mtensor.suite.measure.store import FAULTS, Row, read_json, write_json

_BENCHMARK = "cells.Cells.time_cell"
_MACHINE = "job"
_KILLED = "the benchmark process was killed, most likely for lack of memory"
# The cells of one asv run: at most, at least, and in the first stage of a slice that has stages.
_MOST_CELLS, _FEWEST_CELLS, _FIRST_STAGE = 130, 3, 12
# A stage should take about this long. Starting asv costs a tenth of it.
_STAGE_SECONDS = 40


@dataclass(frozen=True)
class Job:
    """`root` holds benchmarks/; `folder` is the job's own, and keeps its cells."""

    root: Path
    folder: Path
    threads: int
    solver: str
    tensor: Path | None = None


def measure(whole: Slice, keys: list[str], job: Job) -> dict[str, Any]:
    """A row for each cell, and asv's own results for those that had to be timed."""
    origin = provenance.through_asv(job.root, job.threads, job.solver)
    paths = [job.folder / f"{key}.json" for key in keys]
    kept = {k: read_json(path)["row"] for k, path in enumerate(paths) if path.exists()}
    rows = {
        k: r for k, r in kept.items() if (r["cpu"], r["threads"]) == (origin["cpu"], job.threads)
    }
    if whole.together and len(rows) < len(keys):
        rows = {}
    print(f"Kept {len(rows)} of {len(keys)} cells of {whole.name}")
    results = []
    for chunk in _chunks(whole, [k for k in range(len(keys)) if k not in rows]):
        cells = tuple(whole.cells[k] for k in chunk)
        timed, result = _measure_chunk(replace(whole, cells=cells), job, origin)
        results.append(result)
        for k, row in zip(chunk, timed, strict=True):
            rows[k] = row
            print(f"{whole.cells[k].label}: {row['status']}, {row['cpu_s']} s", flush=True)
            if row["status"] not in FAULTS:
                write_json(paths[k], {"row": row})
    shutil.rmtree(job.folder / "asv", ignore_errors=True)
    return {"rows": [rows[k] for k in range(len(keys))], "asv": results}


def _chunks(whole: Slice, numbers: list[int]) -> Iterator[list[int]]:
    """An interruption loses one asv run. Each must first start, and load or build its tensors."""
    if whole.in_stages:
        return _stages(whole, numbers)
    is_slow = _dense_bytes(whole) > costs.LARGE_BYTES * (1 if whole.stored else 20)
    count = _FEWEST_CELLS if is_slow and not whole.together else _MOST_CELLS
    return (numbers[start : start + count] for start in range(0, len(numbers), count))


def _stages(whole: Slice, numbers: list[int]) -> Iterator[list[int]]:
    """Each is sized by the pace of the last, and holds several instances only if they are small."""
    size = costs.footprint(whole.cells[0].instance).peak
    most_instances = max(1, costs.LARGE_BYTES // (size + 1))
    count = _FIRST_STAGE if size < costs.LARGE_BYTES else _FEWEST_CELLS
    while numbers:
        stage = numbers[:count]
        while len(instances_of(whole.cells[k] for k in stage)) > most_instances:
            stage.pop()
        started, numbers = time.monotonic(), numbers[len(stage) :]
        yield stage
        count = int(len(stage) * _STAGE_SECONDS / (time.monotonic() - started))
        count = min(max(count, _FEWEST_CELLS), _MOST_CELLS)


def _dense_bytes(piece: Slice) -> int:
    return sum(map(costs.dense_bytes, piece.instances))


def _measure_chunk(chunk: Slice, job: Job, origin: Row) -> tuple[list[Row], Any]:
    # The unit of one read comes from the same run as the solves that it measures.
    in_reads = instances_of(cell for cell in chunk.cells if Extra.READS in cell.extras)
    reads = [Cell(instance, Variant("read")) for instance in in_reads]
    chunk = replace(chunk, cells=(*reads, *chunk.cells))
    folder = (job.folder / "asv").resolve()
    shutil.rmtree(folder, ignore_errors=True)
    result, log = _run_asv(chunk, job, folder)
    samples = _samples(result, len(chunk.cells))
    rows = []
    for index, cell in enumerate(chunk.cells):
        record = folder / f"record-{index}.json"
        row = identify(cell) | (read_json(record)["record"] if record.exists() else {})
        if row["status"] in (None, *TIMED):
            # A round that was lost leaves too few samples.
            times = samples[index] if len(samples[index] or ()) >= chunk.repeats else None
            row |= statistics(times) if times else _loss(_label(index, cell), log)
        if row["status"] not in TIMED:
            row["cpu_s"] = None
        if row["status"] in FAULTS:
            fault = f"{cell.label}: {row['detail']}"
            if chunk.strict:
                raise InputError(fault)
            print(f"Failed, and recorded as such: {fault}")
        rows.append(row | origin)
    units = {row["instance"]: {"read_s": row["cpu_s"]} for row in rows[: len(reads)]}
    return [row | units.get(row["instance"], {}) for row in rows[len(reads) :]], result


def _run_asv(chunk: Slice, job: Job, folder: Path) -> tuple[dict[str, Any] | None, str]:
    commit = asv_tools.stub_repository(folder / "repository")
    asv_tools.write_machine(folder, _MACHINE)
    grid = str(job.root.resolve() / "benchmarks" / "grid")
    asv_tools.write_config(folder, repo="repository", benchmark_dir=grid, results_dir="results")
    plan = {
        "slice": chunk.to_json(),
        "labels": [_label(k, cell) for k, cell in enumerate(chunk.cells)],
        "tensor": str(job.tensor.resolve()) if job.tensor else None,
        "workdir": str(Path.cwd()),
        "path": [str(Path(entry).resolve()) for entry in _python_path()],
        "rounds": chunk.rounds,
        "timeout": _timeout(chunk),
    }
    write_text(folder / "plan.json", json.dumps(plan))
    variables = {"HOME": str(folder), "MTENSOR_PLAN": str(folder / "plan.json")}
    arguments = ["run", "-E", "existing", "-m", _MACHINE, "--set-commit-hash", commit]
    arguments += ["--record-samples", "--show-stderr", *asv_tools.LAUNCH]
    code, log = asv_tools.asv(
        folder, arguments, variables | asv_tools.thread_environment(job.threads)
    )
    if os.strerror(errno.ENOSPC) in log:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(job.folder))
    files = list((folder / "results" / _MACHINE).glob(f"{commit[:8]}*.json"))
    if code:
        print(log)
    if not files:
        if not any(cell.variant.source or cell.instance.source for cell in chunk.cells):
            raise InputError(f"asv ended with code {code} and no result; its output is above")
        return None, log
    result = json.loads(files[0].read_text(encoding="utf-8"))
    # The other entries hold the interpreter's path.
    return {key: result[key] for key in ("version", "result_columns", "results")}, log


def _label(index: int, cell: Cell) -> str:
    return f"{index} {cell.label}"


def _python_path() -> list[str]:
    return os.environ["PYTHONPATH"].split(os.pathsep) if os.environ.get("PYTHONPATH") else []


def _timeout(chunk: Slice) -> float:
    """A last resort, for code that no signal can interrupt."""
    limits = [cell.rule.time_limit or 600 + _dense_bytes(chunk) / 2e7 for cell in chunk.cells]
    return 60 + (chunk.repeats + 2) * max(limits)


def _samples(result: dict[str, Any] | None, count: int) -> list[list[float] | None]:
    entry = result and result["results"].get(_BENCHMARK)
    columns = dict(zip(result["result_columns"], entry, strict=False)) if result and entry else {}
    return columns.get("samples") or [None] * count


def _loss(label: str, log: str) -> Row:
    """Why asv has no timing for a cell that did not fail by itself."""
    report = log.partition(f"{label!r}\n")[2].partition("For parameters:")[0]
    if "timed out" in report:
        return {"status": "timeout"}
    if "Traceback" in report:
        lines = [line.strip() for line in report.splitlines() if line.strip()]
        return {"status": "error", "detail": lines[-1]}
    return {"status": "killed", "detail": _KILLED}
