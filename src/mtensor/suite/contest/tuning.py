"""Search for the parameters with the fewest iterations, and then the smallest residual."""

import itertools
import json
import math
import random
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mtensor.errors import ConvergenceWarning
from mtensor.suite.contest import costs
from mtensor.suite.contest.built_problem import BuiltProblem
from mtensor.suite.contest.equations import EQUATIONS
from mtensor.suite.contest.equations.base import Equation
from mtensor.suite.contest.equations.multilinear import Multilinear
from mtensor.suite.contest.isolation import isolated
from mtensor.suite.contest.limits import OutOfTime, guarded
from mtensor.suite.contest.lockstep import Candidate, Lockstep
from mtensor.suite.contest.outcome import CELL_ERRORS, failure
from mtensor.suite.contest.solvers import root_finders
from mtensor.suite.experiment import dependencies, observation
from mtensor.suite.experiment.cells import Cell, Row, Variant
from mtensor.suite.experiment.naming import identify
from mtensor.suite.experiment.solvers import RootFinder, SolverKind, SteppingMethod, kind_of
from mtensor.threads import serial_blas

Values = dict[str, Any]

# A small first batch soon sets a number of iterations that the later ones need not exceed.
_FIRST_BATCH = 8
_BATCH = 64
# Each candidate holds a matrix of its own. A batch's matrices may take this many bytes.
_BATCH_BYTES = 3e8
# Grids with a depth and at most this many points are run to the end, for the heat maps.
_EXHAUSTIVE = 600
# A search ends itself at its time limit. One that is stuck in a step is ended this much later.
_GRACE_SECONDS = 10
# The further copies of a dense tensor that a search holds: its packed form.
COPIES = 0.5


@dataclass(frozen=True)
class ParameterSearch:
    """This is the tuning on one instance. Each cell names a variant, and gets `seconds`."""

    name: str
    cells: tuple[Cell, ...]
    seconds: float
    # k keeps every k-th value of each parameter.
    stride: int = 1
    # As in the paper's Table 3: one winner for each depth from 0 to 4.
    by_depth: bool = False
    # Whether an error stops the workflow instead of being a result.
    strict: bool = False
    # The files that the experiment lists as needed by the user's code.
    files: tuple[str, ...] = ()

    def forecast(self, cell: Cell) -> float:
        if isinstance(kind := kind_of(cell.variant), RootFinder):
            count = len(root_finders.settings(cell.method, None))
        else:
            parts = _parts(kind, self)
            count = sum(math.prod(map(len, part.values())) for part in parts)
        return min(self.seconds, count * costs.candidate_seconds(cell.instance))


def run(cell: Cell, search: ParameterSearch, built: Callable[[], BuiltProblem]) -> list[Row]:
    """Return the winners' rows, and for the heat maps the others'. A fault is a row too."""
    try:
        equation = EQUATIONS[cell.equation](cell, built())
        if cell.variant.is_users:
            equation.built.is_intact()  # from now on, a change will show
        # What a plug-in learns or breaks while it is tuned ends with that process.
        first, *others = isolated(bool(equation.kind.plugin), _observed_search, equation, search)
        return [dependencies.with_earlier_solves(cell.variant, first), *others]
    except CELL_ERRORS as error:
        return failed(cell, error)


def failed(cell: Cell, error: BaseException) -> list[Row]:
    return [_row(cell, {}) | failure(error)]


def _observed_search(equation: Equation, search: ParameterSearch) -> list[Row]:
    """Search, and put the records of the files that were needed into the first row."""
    cell = equation.cell
    records = {dependencies.PROBLEM_FILES: equation.built.files} if equation.built.files else {}
    if not cell.variant.is_users:
        rows = _guarded_search(equation, search)
    else:
        with observation.observing() as seen:
            equation.kind.load()
            rows = _guarded_search(equation, search)
        records[dependencies.SOLVER_FILES] = dependencies.of_solver(cell, search.files).record(seen)
    return [rows[0] | records, *rows[1:]]


def _guarded_search(equation: Equation, search: ParameterSearch) -> list[Row]:
    try:
        with guarded(search.seconds + _GRACE_SECONDS), warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            kind = equation.kind
            if isinstance(equation, Multilinear) and isinstance(kind, SteppingMethod):
                return list(_search(kind, equation, search))
            if isinstance(equation, Multilinear) and isinstance(kind, RootFinder):
                setting = equation.best_setting(search.seconds)
                return [_row(equation.cell, setting) | {"status": "solved", "winner": True}]
            return [_search_by_solving(equation, search)]
    except CELL_ERRORS as error:
        return failed(equation.cell, error)


def best(rows: Iterable[Row], method: str, depth: int | None = None) -> Row | None:
    """Return the winner of a search at one depth, or else over all accelerated depths."""
    winners = [row for row in rows if row["method"] == method and _has_won(row)]
    if depth is not None:
        winners = [row for row in winners if row["depth"] == depth]
    else:
        winners = [row for row in winners if row["depth"]] or winners
    return min(winners, key=lambda row: (row["it"], row["res"]), default=None)


def _has_won(row: Row) -> bool:
    return bool(row.get("winner")) and row["status"] == "solved"


def result_for(variant: Variant, search: ParameterSearch, rows: list[Row]) -> Row | None:
    """Return the row of the whole search's results that holds a tuned variant's parameters."""
    if search.by_depth:
        return best(rows, variant.name, variant.params.get("depth"))
    return rows[[cell.variant for cell in search.cells].index(variant)]


def with_result(cell: Cell, result: Row | None) -> Cell:
    """Where the search found nothing, the cell keeps the parameters that it has."""
    if result is None or not _has_won(result):
        return cell
    params = cell.variant.params | json.loads(result["params"])
    return replace(cell, variant=replace(cell.variant, params=params))


def columns(variant: Variant, result: Row) -> Row:
    """Return what a tuned cell's row says of its search."""
    kind = kind_of(variant)
    if not kind.says_tuned():
        return {}
    if not _has_won(result):
        why = result.get("detail") or "no point of the grid converged"
        return {"tuned": "{}", "tuning_fault": "it ran out of time" if _is_cut(result) else why}
    grid = kind.grid()
    values = json.loads(result["params"])
    edges = [name for name, axis in grid.items() if _is_at_the_edge(values[name], axis)]
    return {
        "tuned": json.dumps({name: values[name] for name in grid}),
        "at_edge": json.dumps(edges),
        "tried": result["tried"],
        "grid": result["grid"],
    }


def result_in(row: Row) -> Row:
    """Return the result of the search that a tuned cell's row has come from."""
    if row.get("tuning_fault"):
        return {"status": "error", "detail": row["tuning_fault"]}
    result = {"status": "solved", "winner": True, "params": row.get("tuned") or row["params"]}
    return result | {"tried": row.get("tried"), "grid": row.get("grid")}


def was_cut_short(row: Row) -> bool:
    """Say whether the time limit ended the row's search before it had tried its whole grid."""
    return (row.get("tried") or 0) < (row.get("grid") or 0)


def _is_cut(result: Row) -> bool:
    return result["status"] == "timeout" or was_cut_short(result)


def _is_at_the_edge(value: Any, axis: list[Any]) -> bool:
    is_ordered = len(set(map(repr, axis))) > 1 and all(type(v) in (int, float) for v in axis)
    return is_ordered and value in (min(axis), max(axis))


def _search(kind: SteppingMethod, equation: Multilinear, search: ParameterSearch) -> Iterator[Row]:
    cell = equation.cell
    grids = [_points(part, kind.defaults) for part in _parts(kind, search)]
    has_depths = search.by_depth and "depth" in kind.defaults
    exhaustive = has_depths and sum(map(len, grids)) <= _EXHAUSTIVE
    lockstep = Lockstep(kind, equation)
    for grid in grids:
        tried = _try(grid, lockstep, exhaustive, time.monotonic() + search.seconds / len(grids))
        winner = min(tried, key=lambda c: (c.status != "solved", c.it, c.res), default=None)
        values = winner.values if winner else grid[0]
        result: Row = {"status": winner.status if winner else "timeout"}
        if result["status"] == "solved":
            # The winner's numbers come from the loop that is timed.
            variant = replace(cell.variant, params=cell.variant.params | values)
            task = Multilinear(replace(cell, variant=variant), equation.built).task()
            verdict = task.judge(task.work())
            result = {key: verdict[key] for key in ("status", "it", "res")}
        yield _row(cell, values) | result | {"winner": True, "tried": len(tried), "grid": len(grid)}
        for other in tried:
            if exhaustive and other is not winner:
                result = {"status": other.status, "it": other.it, "res": other.res}
                yield _row(cell, other.values) | result | {"winner": False}


def _search_by_solving(equation: Equation, search: ParameterSearch) -> Row:
    """Where no step is seen, each point gets a whole solve. Without iterations, time decides."""
    cell = equation.cell
    kind = equation.kind
    grid = _points(kind.grid(), kind.defaults)
    deadline = time.monotonic() + search.seconds
    tried = []
    for values in grid:
        if (left := deadline - time.monotonic()) <= 0:
            break
        variant = replace(cell.variant, params=cell.variant.params | values)
        try:
            task = type(equation)(replace(cell, variant=variant), equation.built).task()
            task.prepare()
            with guarded(min(left, cell.rule.time_limit or math.inf)):
                started = time.perf_counter()
                result = task.work()
                seconds = getattr(result, "seconds", None) or time.perf_counter() - started
            verdict = task.judge(result)
        except CELL_ERRORS as error:
            verdict = failure(error)
            seconds = math.inf
        count = math.inf if verdict.get("it") is None else verdict["it"]
        tie_break = verdict["res"] if count < math.inf else seconds
        rank = (verdict["status"] != "solved", count, tie_break)
        tried.append((rank, values, verdict))
    if tried:
        _, values, verdict = min(tried, key=lambda attempt: attempt[0])
    else:
        values = grid[0]
        verdict = failure(OutOfTime())
    columns = {key: verdict.get(key) for key in ("status", "it", "res", "detail")}
    return _row(cell, values) | columns | {"winner": True, "tried": len(tried), "grid": len(grid)}


def _try(
    grid: list[Values], lockstep: Lockstep, exhaustive: bool, deadline: float
) -> list[Candidate]:
    """Return the candidates that were settled before the deadline."""
    largest = max(1, min(_BATCH, int(_BATCH_BYTES / lockstep.bytes_a_candidate)))
    tried: list[Candidate] = []
    most = lockstep.max_iter
    size = largest if exhaustive else min(_FIRST_BATCH, largest)
    while len(tried) < len(grid):
        batch = [Candidate(values) for values in grid[len(tried) : len(tried) + size]]
        with np.errstate(all="ignore"), serial_blas():
            in_time = lockstep.run(batch, most, exhaustive, deadline)
        if not in_time:
            return tried + [c for c in batch if c.status != "max-iter"]
        tried = tried + batch
        size = largest
        if not exhaustive:
            most = min([most, *(c.it for c in batch if c.status == "solved")])
    return tried


def _row(cell: Cell, values: Values) -> Row:
    row = identify(replace(cell, variant=replace(cell.variant, params=values)))
    dropped = ("table", "part", "cpu_s", "instance", "storage", "gap", "criterion", "tol", "seed")
    return {k: v for k, v in row.items() if k not in dropped}


def _parts(kind: SolverKind, search: ParameterSearch) -> list[dict[str, list[Any]]]:
    """Return the axes of each grid that gets a winner. The stride keeps each default value."""
    axes = {}
    for name, values in kind.grid().items():
        default = kind.defaults.get(name)
        stride = 1 if name == "depth" else search.stride
        anchor = values.index(default) if default in values else 0
        axes[name] = values[anchor % stride :: stride]
    if not (search.by_depth and "depth" in kind.defaults):
        return [axes]
    depths = sorted({0, 1, 2, 3, 4, *axes.pop("depth", ())})
    plain = {name: values for name, values in axes.items() if name != "theta"}
    return [{"depth": [m]} | (axes if m else plain) for m in depths if _takes(kind, m)]


def _points(axes: dict[str, list[Any]], defaults: Values) -> list[Values]:
    """Return a grid's points, shuffled, so that a search that is cut short has seen it all over.

    The defaults come first, and so win a tie. An axis that lacks its default gives its first value.
    """
    points = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    random.Random(0).shuffle(points)
    first = {k: defaults[k] if defaults.get(k) in axis else axis[0] for k, axis in axes.items()}
    points.insert(0, points.pop(points.index(first)))
    return points


def _takes(kind: SolverKind, depth: int) -> bool:
    try:
        kind.check_values({"depth": depth})
    except ValueError:
        return False
    return True
