"""The body of each workflow rule. `job` is Snakemake's object of inputs, outputs and params."""

import io
import json
import sys
import traceback
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from mtensor import gallery
from mtensor.errors import InputError
from mtensor.files import whole_file
from mtensor.suite import store, watchdog
from mtensor.suite.cases import Cell, SearchTask, Slice
from mtensor.suite.measure import search as searching
from mtensor.suite.measure import timing


def run(job: Any) -> None:
    """Do the job's rule; an expected fault ends in one line, on screen and in the log."""
    watchdog.die_with_parent()
    log = _Tee()
    try:
        with redirect_stdout(log):
            _RULES[job.rule.partition("_")[0]](job)
    except (InputError, OSError, MemoryError) as error:
        cause = "out of memory" if isinstance(error, MemoryError) else "error"
        log.write(f"mtensor: {cause}: {error}\n")
        raise SystemExit(1) from None
    except KeyboardInterrupt:
        raise SystemExit(130) from None
    except Exception:
        log.write(traceback.format_exc())
        raise SystemExit(1) from None
    finally:
        watchdog.kill_children()
        with suppress(OSError):  # a full disk must not hide the message
            Path(job.log[0]).write_text(log.getvalue(), encoding="utf-8")


class _Tee(io.StringIO):
    def write(self, text: str) -> int:
        sys.stderr.write(text)
        return super().write(text)


def generate(job: Any) -> None:
    """Stream the tensor to disk a slab at a time."""
    instance = Slice.from_json(json.loads(job.params.recipe)[0]).instances[0]
    recipe = gallery._recipe(instance.name, instance.n, **instance.options)
    Path(job.output[0]).mkdir(parents=True, exist_ok=True)
    with whole_file(Path(job.output[0]) / "A.npy") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (instance.n,) * recipe.order}
        np.lib.format.write_array_header_1_0(file, header)
        for slab in recipe.slabs():
            file.write(np.ascontiguousarray(slab, "<f8").data)


def search(job: Any) -> None:
    task = SearchTask.from_json(json.loads(job.params.recipe)[0])
    store.write_json(Path(job.output[0]), {"rows": searching.search(task)})


def measure(job: Any) -> None:
    text, threads, _ = json.loads(job.params.recipe)
    piece, found = Slice.from_json(text), _rows(job.input.found)
    piece = replace(piece, cells=tuple(_tuned(cell, found) for cell in piece.cells))
    tensor = Path(job.input.tensor[0]) / "A.npy" if job.input.tensor else None
    output = Path(job.output[0])
    threads = min(threads or job.threads, job.threads, _usable_cores())
    setting = timing.Job(Path(job.params.root), output.with_suffix(".unfinished"), threads, tensor)
    timing.measure(piece, setting, output)


def _usable_cores() -> int:
    process = psutil.Process()
    return len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else psutil.cpu_count()


def _tuned(cell: Cell, found: list[store.Row]) -> Cell:
    if not cell.tuned:
        return cell
    winner = searching.best(found, cell.instance.name, cell.method, cell.params.get("depth"))
    return replace(cell, params=json.loads(winner["params"])) if winner else cell


def collect(job: Any) -> None:
    """Gather the jobs' results into the CSV files that everything else is drawn from."""
    plan = json.loads(job.params.collection)
    rows = [
        row for part in plan["parts"] for row in (_rows([part]) if isinstance(part, str) else part)
    ]
    bulky = ("history", "times")
    store.write_rows(
        Path(job.output.cells), [{k: v for k, v in r.items() if k not in bulky} for r in rows]
    )
    if job.output.get("histories"):
        store.write_rows(Path(job.output.histories), _histories(rows, plan["figure_size"]))


def _histories(rows: list[store.Row], size: int) -> list[store.Row]:
    """For each example, those at the measured size nearest to `size`."""
    drawn = [row for row in rows if row.get("table") != 2 and "history" in row]
    points = []
    for example in store.distinct(drawn, "example"):
        own = store.select(drawn, example=example)
        n = min(store.distinct(own, "n"), key=lambda n: abs(n - size))
        for row in store.select(own, n=n):
            times = np.median(row["history"]["times"], axis=0).tolist()
            for it, (seconds, res) in enumerate(zip(times, row["history"]["res"], strict=True)):
                place = {"example": example, "n": n, "method": row["method"]}
                points.append(place | {"it": it, "time_s": seconds, "res": res})
    return points


def dashboard(job: Any) -> None:
    from mtensor.suite.measure.dashboard import publish

    html = Path(job.output[0])
    publish(_rows(job.input), Path(job.params.root), html.with_name(f".{html.name}-asv"), html)


def render(job: Any) -> None:
    from mtensor.suite.render import render_target

    render_target(Path(job.params.output), job.params.target)
    for marker in job.output:
        if marker.endswith(".done"):
            Path(marker).touch()


def history(job: Any) -> None:
    from mtensor.suite.measure.history import track

    track(Path(job.params.root), job.params.commits, job.threads)


def _rows(files: Any) -> list[store.Row]:
    return [row for file in files for row in store.read_json(Path(file))["rows"]]


_RULES: dict[str, Callable[[Any], None]] = {
    rule.__name__: rule for rule in (generate, search, measure, collect, dashboard, render, history)
}
