"""Each rule runs `python -m mtensor.suite.workflow.jobs ROOT CONFIG FUNCTION ARGUMENT...`."""

import functools
import gc
import json
import os
import signal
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
from mtensor.suite.contest import tuning
from mtensor.suite.contest.built_problem import BuiltProblem, built_once, hash_of_data
from mtensor.suite.contest.isolation import Crash, Worker
from mtensor.suite.contest.outcome import FAULTS
from mtensor.suite.experiment import dependencies, problem_kinds
from mtensor.suite.experiment.cells import Cell, Instance, Row
from mtensor.suite.measure import provenance, through_asv, watchdog
from mtensor.suite.results import store
from mtensor.suite.workflow import collect as collecting
from mtensor.suite.workflow import stamps, timing
from mtensor.suite.workflow.run import WorkflowRun


def generate(run: WorkflowRun, name: str) -> None:
    """Stream the tensor to disk a slab at a time."""
    instance = run.plan.slice(name).instances[0]
    folder = Path(run.paths.tensor_folder(name))
    recipe = gallery._recipe(instance.name, instance.n, **instance.options)
    folder.mkdir(parents=True, exist_ok=True)
    with whole_file(folder / "A.npy") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (instance.n,) * recipe.order}
        np.lib.format.write_array_header_1_0(file, header)
        for slab in recipe.slabs()(range(instance.n)):
            file.write(np.ascontiguousarray(slab, "<f8").data)


def search(run: WorkflowRun, name: str) -> None:
    planned = run.plan.search(name)
    result = run.paths.search_file(name)
    folder = run.paths.search_folder(name)
    stamps.forget_if_forced(result, folder)
    instance = planned.cells[0].instance
    lack = run.search_left_out(name)
    build = built_once(instance)
    data = None if lack else hash_of_data(instance)

    def built() -> BuiltProblem:
        if lack:
            raise TooLargeError(f"the search {lack}")
        return build()

    def is_kept(cell: Cell, file: Path) -> bool:
        if not file.exists():
            return False
        content = store.read_json(file)
        has_the_data = content.get("data") == data
        return has_the_data and dependencies.still_hold(cell, content["rows"][0], planned.files)

    by_cell = []
    plugin = problem_kinds.kind_of(instance).plugin
    with Worker(lambda cell: tuning.run(cell, planned, built), forks=bool(plugin)) as worker:
        for cell, key in zip(planned.cells, run.recipes.search_keys(name), strict=True):
            kept = folder / f"{key}.json"
            if is_kept(cell, kept):
                by_cell.append(_rows([kept]))
                continue
            try:
                of_cell = worker.call(cell)
            except Crash as crash:
                of_cell = tuning.failed(cell, crash)
            if of_cell[0]["status"] in FAULTS:
                if planned.strict:
                    raise InputError(f"{cell.label}: {of_cell[0]['detail']}")
                print(f"Failed, and recorded as such: {cell.label}: {of_cell[0]['detail']}")
            elif not lack:
                store.write_json(kept, {"rows": of_cell, "data": data})
            by_cell.append(of_cell)
    state = _state(
        zip(planned.cells, (searched[0] for searched in by_cell), strict=True), planned.files
    )
    records = (dependencies.SOLVER_FILES, dependencies.PROBLEM_FILES)
    rows = [
        {k: v for k, v in row.items() if k not in records}
        for searched in by_cell
        for row in searched
    ]
    # Without its recipe, a search that did not fit is tried again.
    recipe = None if lack else run.recipes.of_search(name)
    store.write_json(Path(result), {"rows": rows, "recipe": recipe, "files": state})


def measure(run: WorkflowRun, name: str, cores: str) -> None:
    piece = run.plan.slice(name)
    result = run.paths.slice_file(name)
    folder = run.paths.cell_folder(name)
    stamps.forget_if_forced(result, folder)
    result_of = collecting.search_results(run, piece)
    heats = [
        replace(heat, cells=tuple(tuning.with_result(cell, result_of(cell)) for cell in heat.cells))
        for heat in piece.heats
    ]
    tensor = Path(run.paths.tensor_folder(name)) / "A.npy" if piece.stored else None
    job = through_asv.Job(run.root, folder, run.threads(int(cores)), tensor)
    origin = provenance.through_asv(run.root, job.threads)
    hashes: dict[str, str | None] = {}

    def hash_of(instance: Instance) -> str | None:
        if instance.title not in hashes:
            hashes[instance.title] = hash_of_data(instance)
        return hashes[instance.title]

    timed = timing.measure(
        replace(piece, heats=tuple(heats)), run.recipes.keys, hash_of, job, origin
    )
    timed["recipe"] = run.recipes.of_slice(name)
    timed["cells"] = collecting.identities(piece)
    timed["files"] = _state(zip(piece.cells, timed["rows"], strict=True), piece.heats[0].files)
    store.write_json(Path(result), timed)


def _state(cells_and_rows: Iterable[tuple[Cell, Row]], listed: Iterable[str]) -> Row | None:
    """Return the user's files on which the rows depend, or None if some of those are not known."""
    state: Row = {}
    for cell, row in cells_and_rows:
        for column, needed in dependencies.of_cell(cell, listed).items():
            if row.get(column) is None:
                return None
            state |= dependencies.state_in(row[column], needed.files_in(row[column]))
    return state


def collect(run: WorkflowRun, target: str, *slice_files: str) -> None:
    if target == "experiment":
        collecting.experiment(run, set(map(Path, slice_files)))
    else:
        collecting.target(run, target, set(map(Path, slice_files)))


def collect_search(run: WorkflowRun) -> None:
    store.write_rows(run.paths.tables / "search.csv", _rows(run.search_files()))


def theorem(run: WorkflowRun) -> None:
    from mtensor.suite.campaigns.paper import published, theorem_runs

    examples = [name for name in run.config["examples"] if name in published.EXAMPLES]
    rows = theorem_runs.measure_all(examples, run.config["depth_size"], run.config["seed"])
    store.write_rows(run.paths.tables / "convergence.csv", rows)


def dashboard(run: WorkflowRun, target: str, *slice_files: str) -> None:
    from mtensor.suite.workflow.dashboard import publish

    html = run.paths.results / "dashboard" / target
    rows = collecting.target_rows(run, target, set(map(Path, slice_files)))
    publish(rows, run.root, html.with_name(f".{target}-asv"), html)


def render(run: WorkflowRun, target: str | None = None) -> None:
    from mtensor.suite.workflow import rendering

    if target is None:
        rendering.render_all(run.paths.output)
    elif target == "experiment":
        rendering.render_experiment(run.paths.output, run.experiment_folder())
    else:
        rendering.render_target(run.paths.output, target)
        (run.paths.results / f"{target}.done").touch()


def history(run: WorkflowRun, cores: str) -> None:
    from mtensor.suite.workflow.history import track

    track(run.root, run.config["history"], int(cores))


def _rows(files: Iterable[str | os.PathLike[str]]) -> list[Row]:
    return [row for file in files for row in store.read_json(Path(file))["rows"]]


def _end_on_request(job_pid: int, *_: object) -> None:
    """Leave the cause in the log. An exception would only end the cell that is running."""
    if os.getpid() == job_pid:
        os.write(1, b"\nmtensor: error: it was ended by SIGTERM, as at a cluster's time limit\n")
        watchdog.kill_children()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    os.kill(os.getpid(), signal.SIGTERM)


@contextmanager
def as_job() -> Iterator[None]:
    """No process outlives the job, and an expected fault ends in one line."""
    watchdog.die_with_parent()
    signal.signal(signal.SIGTERM, functools.partial(_end_on_request, os.getpid()))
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
        JOBS[function](WorkflowRun(json.loads(config), Path(root)), *arguments)
