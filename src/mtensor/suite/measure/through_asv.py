"""Time heats through asv from outside: start it, watch it, and take its readings."""

import errno
import json
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mtensor import ownership
from mtensor.errors import InputError
from mtensor.files import write_text
from mtensor.suite.contest.isolation import Crash
from mtensor.suite.experiment.heats import Heat
from mtensor.suite.measure import asv_tools, schedule
from mtensor.suite.measure.bench import blame
from mtensor.suite.measure.sampling import SharedFiles
from mtensor.suite.measure.sheet import Sheet

_BENCHMARK = "cells.Cells.time_cell"
_MACHINE = "job"
# asv must be told the number of legs beforehand. If so many a heat are too few, it runs again.
_LEGS_A_HEAT = 9
# asv's own limit on a leg is a last resort, as each solve has its deadline.
_TIMEOUT_SECONDS = 7 * 24 * 3600


@dataclass(frozen=True)
class Job:
    """`root` holds the folder `benchmarks`, and `folder` is the job's own."""

    root: Path
    folder: Path
    threads: int
    # A file that holds the dense tensor, in place of building it.
    tensor: Path | None = None


def measure(heats: list[Heat], job: Job) -> tuple[list[Sheet], list[Any]]:
    """Return a finished sheet for each heat, and asv's own results."""
    sheets = [Sheet() for _ in heats]
    results = []
    while waiting := [k for k, sheet in enumerate(sheets) if not sheet.is_finished]:
        before = [_progress(sheets[k]) for k in waiting]
        with ownership.temporary(job.folder.resolve() / "asv") as folder:
            after, result, log = _run(
                [heats[k] for k in waiting], [sheets[k] for k in waiting], job, folder
            )
        results.append(result)
        for k, sheet in zip(waiting, after, strict=True):
            sheet.is_finished = _is_finished(heats[k], sheet)
            sheets[k] = sheet
        if before == [_progress(sheets[k]) for k in waiting]:
            print(log)
            raise InputError("asv ended without a result; its output is above")
    return sheets, results


def _progress(sheet: Sheet) -> tuple[Any, ...]:
    return len(sheet.records), sheet.in_rounds(), len(sheet.samples)


def _is_finished(heat: Heat, sheet: Sheet) -> bool:
    """Judge the sheet as it now is, since asv's readings differ a little from the legs' own."""
    is_tried = len(sheet.records) >= len(heat.cells)
    return is_tried and (sheet.is_finished or not schedule.next_leg(heat, sheet))


def _run(
    heats: list[Heat], sheets: list[Sheet], job: Job, folder: Path
) -> tuple[list[Sheet], Any, str]:
    folder.mkdir(parents=True)
    shared = SharedFiles(folder)
    shared.write("heats", heats)
    for number, sheet in enumerate(sheets):
        shared.write(number, sheet)
    legs = sum(_LEGS_A_HEAT if heat.sampling.seconds else 1 for heat in heats)
    result, log = _run_asv(shared, legs, job)
    after = [shared.sheet(number) for number in range(len(heats))]
    for old, sheet in zip(sheets, after, strict=True):
        _take_readings(sheet, len(old.samples), _readings(result) or [None] * legs)
    if (place := shared.activity.place) is not None:
        # asv says how a leg ended, but not how the process did from which it forks them.
        codes = re.findall(r"benchmark failed \(exit status (-?\d+)\)", log)
        crash = Crash(int(codes[-1]) if codes else None, shared.activity.was_late)
        number, cell_number = place
        blame(after[number], heats[number], cell_number, crash)
    return after, result, log


def _run_asv(shared: SharedFiles, legs: int, job: Job) -> tuple[dict[str, Any] | None, str]:
    folder = shared.folder
    commit = asv_tools.stub_repository(folder / "repository")
    asv_tools.write_machine(folder, _MACHINE)
    grid = str(job.root.resolve() / "benchmarks" / "grid")
    asv_tools.write_config(folder, repo="repository", benchmark_dir=grid, results_dir="results")
    python_path = os.environ["PYTHONPATH"].split(os.pathsep) if os.environ.get("PYTHONPATH") else []
    plan = {
        "labels": [f"{leg} leg" for leg in range(legs)],
        "tensor": str(job.tensor.resolve()) if job.tensor else None,
        "workdir": str(Path.cwd()),
        "home": str(Path.home()),
        "path": [str(Path(entry).resolve()) for entry in python_path],
        "rounds": 1,
        "timeout": _TIMEOUT_SECONDS,
    }
    write_text(folder / "plan.json", json.dumps(plan))
    variables = {"HOME": str(folder), "MTENSOR_PLAN": str(folder / "plan.json")}
    variables |= asv_tools.thread_environment(job.threads)
    # asv forks each leg, which OpenMP does not survive once a plug-in's parallel loop has run.
    variables["NUMBA_THREADING_LAYER"] = "forksafe"
    arguments = ["run", "-E", "existing", "-m", _MACHINE, "--set-commit-hash", commit]
    arguments += ["--record-samples", "--show-stderr", *asv_tools.LAUNCH]
    code, log = asv_tools.asv(folder, arguments, variables, meanwhile=shared.activity.kill_if_late)
    if os.strerror(errno.ENOSPC) in log:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(job.folder))
    if code:
        print(log)
    for file in (folder / "results" / _MACHINE).glob(f"{commit[:8]}*.json"):
        result = json.loads(file.read_text(encoding="utf-8"))
        # The other entries hold the interpreter's path.
        return {key: result[key] for key in ("version", "result_columns", "results")}, log
    return None, log


def _readings(result: dict[str, Any] | None) -> list[list[float] | None] | None:
    """Return for each leg the seconds of each of its calls."""
    if result is None or _BENCHMARK not in result["results"]:
        return None
    columns = dict(zip(result["result_columns"], result["results"][_BENCHMARK], strict=False))
    return columns.get("samples")


def _take_readings(sheet: Sheet, earlier: int, readings: list[list[float] | None]) -> None:
    """The new samples get asv's times in place of their own. One that asv has lost is dropped."""
    new = sheet.samples[earlier:]
    sheet.samples = sheet.samples[:earlier]
    for sample in new:
        if seconds := readings[sample.leg]:
            if not sample.has_own_clock:
                sample.seconds = seconds[sample.position]
            sheet.samples.append(sample)
        else:
            sheet.is_finished = False
