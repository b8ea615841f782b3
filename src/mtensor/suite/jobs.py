"""The body of each workflow rule: python -m mtensor.suite.jobs ROOT CONFIG FUNCTION ARGUMENT..."""

import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mtensor import gallery
from mtensor.compiler_events import interrupts_between_kernels
from mtensor.errors import InputError
from mtensor.files import whole_file
from mtensor.suite import store, watchdog
from mtensor.suite.cases import Cell
from mtensor.suite.frames import FILES, Frame, complete
from mtensor.suite.measure import timing, tuning
from mtensor.suite.planning import Run


def generate(run: Run, name: str) -> None:
    """Stream the tensor to disk a slab at a time."""
    instance, folder = run.slices[name].instances[0], Path(run.tensor_folder(name))
    recipe = gallery._recipe(instance.name, instance.n, **instance.options)
    folder.mkdir(parents=True, exist_ok=True)
    with whole_file(folder / "A.npy") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (instance.n,) * recipe.order}
        np.lib.format.write_array_header_1_0(file, header)
        for slab in recipe.slabs():
            file.write(np.ascontiguousarray(slab, "<f8").data)


def search(run: Run, name: str) -> None:
    task, rows = run.searches[name], []
    run.forget_if_forced(run.search_file(name), run.cell_folder(f"search/{name}"))
    for cell, key in zip(task.cells.cells, run.search_keys(name), strict=True):
        kept = run.cell_folder(f"search/{name}") / f"{key}.json"
        found = _rows([kept]) if kept.exists() else tuning.search(cell, task)
        if all(row["status"] != "error" for row in found):
            store.write_json(kept, {"rows": found})
        rows += found
    store.write_json(Path(run.search_file(name)), {"rows": rows, "recipe": run.search_recipe(name)})


def measure(run: Run, name: str, cores: str) -> None:
    run.forget_if_forced(run.slice_file(name), run.cell_folder(name))
    piece, found = run.slices[name], complete(Frame(_rows(run.tuning_files(name))), "winner")
    piece = replace(piece, cells=tuple(_tuned(cell, found) for cell in piece.cells))
    tensor = Path(run.tensor_folder(name)) / "A.npy" if piece.stored else None
    job = timing.Job(run.root, run.cell_folder(name), run.threads(int(cores)), run.solver, tensor)
    result = timing.measure(piece, run.cell_keys(piece), job)
    store.write_json(Path(run.slice_file(name)), result | {"recipe": run.recipe(name)})


def _tuned(cell: Cell, found: Frame) -> Cell:
    if not cell.tuned:
        return cell
    winner = tuning.best(found, cell.instance.name, cell.method, cell.params.get("depth"))
    return cell if winner is None else replace(cell, params=json.loads(winner.params))


def collect(run: Run, target: str, *slice_files: str) -> None:
    """Gather the jobs' results into the CSV files that everything else is drawn from."""
    rows, given = [], set(map(Path, slice_files))
    for piece in run.of(target):
        if (path := Path(run.slice_file(piece.name))) in given:
            content = store.read_json(path)
            # An edit to code that these cells never run leaves them true of today's solver.
            current = content.get("recipe") == run.recipe(piece.name)
            rows += [row | {"solver": run.solver} if current else row for row in content["rows"]]
        else:
            missing = {"status": "not-run", "detail": run.left_out.get(piece.name, "does not fit")}
            rows += [timing.identify(cell) | missing for cell in piece.cells]
    if target == "paper":
        failures = run.extras.failures.items()
        rows += [{"method": name, "status": "error", "detail": why} for name, why in failures]
        store.write_rows(run.tables / "histories.csv", _histories(rows, run.config["figure_size"]))
    if target == "study":
        from mtensor.suite.measure import fields

        store.write_rows(run.tables / "fields.csv", fields.rows())
    plain = [{k: v for k, v in row.items() if k not in ("history", "times")} for row in rows]
    store.write_rows(run.tables / FILES[target], plain)


def _histories(rows: list[store.Row], size: int) -> Iterator[store.Row]:
    """For each example, those at the measured size nearest to `size`."""
    drawn = Frame(rows, columns=["table", "example", "n", "method", "history"])
    for example, own in drawn.dropna().query("table != 2").groupby("example", sort=False):
        n = int(own.n[(own.n - size).abs().idxmin()])
        for row in own[own.n == n].itertuples():
            times = np.median(row.history["times"], axis=0).tolist()
            for it, (seconds, res) in enumerate(zip(times, row.history["res"], strict=True)):
                place = {"example": example, "n": n, "method": row.method}
                yield place | {"it": it, "time_s": seconds, "res": res}


def collect_search(run: Run) -> None:
    store.write_rows(run.tables / "search.csv", _rows(run.search_files()))


def theorem(run: Run) -> None:
    from mtensor.suite.measure.theorem import measure_all

    rows = measure_all(run.config["examples"], run.config["depth_size"], run.config["seed"])
    store.write_rows(run.tables / "convergence.csv", rows)


def dashboard(run: Run, target: str, *slice_files: str) -> None:
    from mtensor.suite.measure.dashboard import publish

    html = run.results / "dashboard" / target
    publish(_rows(slice_files), run.root, html.with_name(f".{target}-asv"), html)


def render(run: Run, target: str | None = None) -> None:
    from mtensor.suite.render import render_target

    render_target(run.output, target)
    if target:
        (run.results / f"{target}.done").touch()


def history(run: Run, cores: str) -> None:
    from mtensor.suite.measure.history import track

    track(run.root, run.config["history"], int(cores))


def _rows(files: Iterable[str | os.PathLike[str]]) -> list[store.Row]:
    return [row for file in files for row in store.read_json(Path(file))["rows"]]


@contextmanager
def as_job() -> Iterator[None]:
    """No process outlives the job, and an expected fault ends in one line."""
    watchdog.die_with_parent()
    try:
        with interrupts_between_kernels():
            yield
    except (InputError, OSError, MemoryError) as error:
        cause = "out of memory" if isinstance(error, MemoryError) else "error"
        print(f"mtensor: {cause}: {error}", flush=True)
        raise SystemExit(1) from None
    except KeyboardInterrupt:
        raise SystemExit(130) from None
    finally:
        watchdog.kill_children()


def run(job: Any) -> None:
    """The entry of folders laid in format version 1, whose rules all call one script."""
    from mtensor.suite.laid import run_script_job

    run_script_job(job)


_FUNCTIONS = (generate, search, measure, collect, collect_search, theorem, dashboard, render)
JOBS: dict[str, Callable[..., None]] = {job.__name__: job for job in (*_FUNCTIONS, history)}

if __name__ == "__main__":
    root, config, function, *arguments = sys.argv[1:]
    with as_job():
        JOBS[function](Run(json.loads(config), Path(root)), *arguments)
