"""Plan what is timed for the speed targets. The two sides of a ratio are in one heat."""

from collections.abc import Iterator
from dataclasses import replace

from mtensor.suite.campaigns import Config
from mtensor.suite.campaigns.targets import dense, equations, repeated, sparse
from mtensor.suite.campaigns.targets.cells import Scale
from mtensor.suite.campaigns.targets.records import Count, Target, Times
from mtensor.suite.experiment.cells import Cell
from mtensor.suite.experiment.heats import Heat, Sampling
from mtensor.suite.experiment.slices import Slice

_GROUPS = (
    dense.against_rivals,
    dense.of_both_right_sides,
    dense.of_small_systems,
    dense.of_layouts,
    dense.kernels,
    sparse.of_storage,
    sparse.of_sparse_systems,
    sparse.of_wide_ranges,
    equations.of_the_radius,
    equations.of_bellman,
    equations.of_complementarity,
    equations.of_polynomials,
    repeated.of_repeated_solves,
    sparse.of_reading,
    dense.on_dask,
    dense.of_the_harness,
)
# Rounds go on until a ratio is known to this share, or for so many seconds on one instance.
_PRECISION = 0.03
_ROUNDS_SECONDS = 10
_SMALL_ROUNDS_SECONDS = 0.1
# A heat on a cluster has all its rounds in one leg, since each leg would start the cluster anew.
_ROUNDS_ON_A_CLUSTER = 10
# For the forecast: a cell's seconds at full size, in the parts where its passes say little.
_CELL_SECONDS = {"grids": 25, "xgi": 50, "hypergraphs": 20, "reading": 12, "text": 15}
_CELL_SECONDS |= {"steps": 20, "dask": 20, "lazy": 120, "harness": 120}
_USUAL_CELL_SECONDS = 5


def targets(scale: Scale) -> list[Target]:
    return [target for group in _GROUPS for target in group(scale)]


def measures(scale: Scale) -> list[Times | Count]:
    """Return the measures of the targets, and those that only the report's tables show."""
    shown = [times for race in dense.races(scale) for times in race.against.values()]
    shown += [times for line in dense.layouts(scale) for times in line]
    return [*shown, *(measure for target in targets(scale) for measure in target.measures)]


def slices(config: Config) -> Iterator[Slice]:
    scale = Scale(config["study"] == "small", config["time_limit"])
    jobs = dict[str, list[Heat]]()
    sampling = Sampling(
        config["repeats"], _PRECISION, scale(_ROUNDS_SECONDS, _SMALL_ROUNDS_SECONDS)
    )
    groups = [group for measure in measures(scale) for group in measure.timed_together()]
    for cells in _linked(groups):
        part = cells[0].tags["part"]
        instance = cells[0].instance
        name = f"{instance.name}/{instance.n}" if part == "race" else part
        jobs.setdefault(name, []).append(_heat(cells, sampling))
    for name, heats in jobs.items():
        is_race = heats[0].cells[0].tags["part"] == "race"
        seconds = _CELL_SECONDS.get(name, 0 if is_race else _USUAL_CELL_SECONDS)
        yield Slice(
            f"performance/{name}",
            tuple(heats),
            stored=is_race and bool(config["scratch"]),
            cell_seconds=scale(seconds, 0.3),
            copies=0 if is_race or name == "lazy" else 1,
        )


def _heat(cells: list[Cell], sampling: Sampling) -> Heat:
    part = cells[0].tags["part"]
    if part == "dask":
        return Heat(tuple(cells), replace(sampling, repeats=_ROUNDS_ON_A_CLUSTER, seconds=0))
    # Each of these takes minutes. The first is measured for its memory alone.
    if part == "lazy":
        return Heat(tuple(cells), replace(sampling, repeats=0, seconds=0))
    if part == "harness":
        return Heat(tuple(cells), replace(sampling, seconds=0), has_control=False)
    return Heat(tuple(cells), sampling)


def _linked(groups: list[list[Cell]]) -> list[list[Cell]]:
    """Merge the groups that share a cell."""
    merged: list[list[Cell]] = []
    for group in groups:
        touched = [earlier for earlier in merged if any(cell in earlier for cell in group)]
        if not touched:
            merged.append(list(group))
            continue
        for cell in [cell for earlier in (*touched[1:], group) for cell in earlier]:
            if cell not in touched[0]:
                touched[0].append(cell)
        merged = [
            earlier for earlier in merged if not any(earlier is other for other in touched[1:])
        ]
    return merged
