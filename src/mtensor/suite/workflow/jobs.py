"""The body of each rule: python -m mtensor.suite.workflow.jobs ROOT CONFIG FUNCTION ARGUMENT..."""

import gc
import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from mtensor import gallery
from mtensor.compiler_events import interrupts_between_kernels
from mtensor.errors import InputError, TooLargeError
from mtensor.files import whole_file
from mtensor.suite.experiment import tuning
from mtensor.suite.measure import store, timing, watchdog
from mtensor.suite.measure.runner import Subject, subject_of
from mtensor.suite.workflow import collect as collecting
from mtensor.suite.workflow import stamps
from mtensor.suite.workflow.run import Run


def generate(run: Run, name: str) -> None:
    """Stream the tensor to disk a slab at a time."""
    instance, folder = run.plan.slice(name).instances[0], Path(run.paths.tensor_folder(name))
    recipe = gallery._recipe(instance.name, instance.n, **instance.options)
    folder.mkdir(parents=True, exist_ok=True)
    with whole_file(folder / "A.npy") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (instance.n,) * recipe.order}
        np.lib.format.write_array_header_1_0(file, header)
        for slab in recipe.slabs()(range(instance.n)):
            file.write(np.ascontiguousarray(slab, "<f8").data)


def search(run: Run, name: str) -> None:
    planned, result, folder = (
        run.plan.search(name),
        run.paths.search_file(name),
        run.paths.search_folder(name),
    )
    stamps.forget_if_forced(result, folder)
    build, lack = subject_of(planned.cells[0].instance), run.search_left_out(name)

    def subject() -> Subject:
        if lack:
            raise TooLargeError(f"the search {lack}")
        return build()

    rows = []
    for cell, key in zip(planned.cells, run.recipes.search_keys(name), strict=True):
        kept = folder / f"{key}.json"
        found = _rows([kept]) if kept.exists() else tuning.run(cell, planned, subject)
        if found[0]["status"] == "error":
            if planned.strict:
                raise InputError(f"{cell.label}: {found[0]['detail']}")
            print(f"Failed, and recorded as such: {cell.label}: {found[0]['detail']}")
        elif not lack:
            store.write_json(kept, {"rows": found})
        rows += found
    # Without its recipe, a search that did not fit is tried again.
    recipe = None if lack else run.recipes.of_search(name)
    store.write_json(Path(result), {"rows": rows, "recipe": recipe})


def measure(run: Run, name: str, cores: str) -> None:
    piece, result, folder = (
        run.plan.slice(name),
        run.paths.slice_file(name),
        run.paths.cell_folder(name),
    )
    stamps.forget_if_forced(result, folder)
    cells = map(tuning.with_result, piece.cells, collecting.search_results(run, piece))
    piece = replace(piece, cells=tuple(cells))
    tensor = Path(run.paths.tensor_folder(name)) / "A.npy" if piece.stored else None
    job = timing.Job(run.root, folder, run.threads(int(cores)), run.recipes.solver, tensor)
    timed = timing.measure(piece, run.recipes.cell_keys(piece), job)
    store.write_json(Path(result), timed | {"recipe": run.recipes.of_slice(name)})


def collect(run: Run, target: str, *slice_files: str) -> None:
    if target == "experiment":
        collecting.experiment(run, set(map(Path, slice_files)))
    else:
        collecting.target(run, target, set(map(Path, slice_files)))


def collect_search(run: Run) -> None:
    store.write_rows(run.paths.tables / "search.csv", _rows(run.search_files()))


def theorem(run: Run) -> None:
    from mtensor.suite.paper import published, theorem_runs

    examples = [name for name in run.config["examples"] if name in published.EXAMPLES]
    rows = theorem_runs.measure_all(examples, run.config["depth_size"], run.config["seed"])
    store.write_rows(run.paths.tables / "convergence.csv", rows)


def dashboard(run: Run, target: str, *slice_files: str) -> None:
    from mtensor.suite.workflow.dashboard import publish

    html = run.paths.results / "dashboard" / target
    if target == "experiment":
        rows = collecting.experiment_rows(run, set(map(Path, slice_files)))
    else:
        rows = _rows(slice_files)
    publish(rows, run.root, html.with_name(f".{target}-asv"), html)


def render(run: Run, target: str | None = None) -> None:
    from mtensor.suite.workflow import rendering

    if target is None:
        rendering.render_all(run.paths.output)
    elif target == "experiment":
        rendering.render_experiment(run.experiment_folder())
    else:
        rendering.render_target(run.paths.output, target)
        (run.paths.results / f"{target}.done").touch()


def history(run: Run, cores: str) -> None:
    from mtensor.suite.workflow.history import track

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


_FUNCTIONS = (generate, search, measure, collect, collect_search, theorem, dashboard, render)
JOBS: dict[str, Callable[..., None]] = {job.__name__: job for job in (*_FUNCTIONS, history)}

if __name__ == "__main__":
    # The libraries hold no garbage, and searching them for it takes a fifth of a short job.
    gc.freeze()
    root, config, function, *arguments = sys.argv[1:]
    with as_job():
        JOBS[function](Run(json.loads(config), Path(root)), *arguments)
