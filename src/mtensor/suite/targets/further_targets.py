"""The targets of sparse systems, of the spectral radius, and of the applications."""

import json
from collections.abc import Iterator

import numpy as np

from mtensor.suite.measure.frames import Frame, records
from mtensor.suite.measure.store import Row
from mtensor.suite.render.words import markdown_table, significant
from mtensor.suite.targets.ratios import Target, growth, target, times


def in_linear_solves(
    rows: Frame, part: str, ours: str = "solve", unit: str = "linear-solve"
) -> Frame:
    """`solve` on each instance, with its time in linear solves and the name of their solver."""
    own = rows[rows.part == part].set_index("instance")
    autos, yardsticks = own[own.method == ours], own[own.method == unit]
    return autos.assign(
        solves=autos.cpu_s / yardsticks.cpu_s, best=yardsticks.detail.reindex(autos.index)
    )


def _against(
    rows: Frame, part: str, ours: str, rival: str, least: float, n: int, work: str
) -> Target:
    """A rival that ran out of time counts with its limit, which understates the ratio."""
    own = rows[(rows.part == part) & (rows.n >= n)].set_index("instance")
    theirs = own[own.method == rival]
    late = (theirs.status == "timeout").astype(bool)
    limits = [json.loads(text).get("time_limit", np.nan) for text in theirs.params]
    seconds = theirs.cpu_s.where(~late, limits)
    line = target(work, seconds / own[own.method == ours].cpu_s.reindex(theirs.index), " x", least)
    if late.any() and line.met is not None:
        return line._replace(measured=f"{line.measured} or more")
    return line


def targets(rows: Frame) -> Iterator[Target]:
    unit, networks = " linear solves", in_linear_solves(rows, "networks")
    yield target("grids and meshes", in_linear_solves(rows, "meshes").solves, unit, most=5)
    for order, most in ((2, 4), (3, 10)):
        solves = (
            networks.solves[networks.index.str.endswith(f"order={order}")] if len(networks) else []
        )
        yield target(f"networks at a shift of 1e-6, order {order}", solves, unit, most=most)
    numbered = rows[rows.part == "numbering"].cpu_s.to_numpy()
    yield target("time when renumbered at random", numbered[1::2] / numbered[::2], " x", most=2)
    yield from growth(rows, "grids", 3)

    radius = times(rows, "radius", "read", "spectral-radius", "power-method").dropna(subset="read")
    work = "`spectral_radius`, dense, n = 500"
    yield target(work, radius["spectral-radius"] / radius["read"], " reads", most=6)
    speed = radius["power-method"] / radius["spectral-radius"]
    yield target("the same: speed against the power method", speed, " x", 1)
    path = rows[rows.example == "loose-path"].it.astype(float)
    yield target("`spectral_radius`, loose path of 2000 edges", path, " steps", most=15)
    work = "`centrality` against XGI, 200 nodes, edges of 2 to 30"
    line = _against(rows, "xgi", "centrality-of-xgi", "xgi-centrality", 100, 0, work)
    errors = rows[rows.part == "xgi"].error.dropna().tolist()
    note = "; errors {:.0e} and XGI's {:.0e}".format(*errors) if len(errors) == 2 else ""
    yield line._replace(measured=line.measured + note)
    yield from growth(rows, "hypergraphs", 2)

    policies = rows[rows.method == "bellman"].it.astype(float)
    yield target("`solve_bellman`, M = 32, 1024 and 131,072", policies, " policies", most=6)
    seconds = times(rows, "equations", "bellman", "policy-solve", "complementarity", "auto")
    ratios = (seconds["bellman"] / seconds["policy-solve"]).dropna()
    yield target("the same: time against one `solve` with the final policy", ratios, " x", most=6)
    work = "the same: speed against value iteration at M = 1024"
    yield _against(rows, "equations", "bellman", "value-iteration", 100, 0, work)
    ratios = (seconds["complementarity"] / seconds["auto"]).dropna()
    yield target(
        "`solve_complementarity`, dense, n = 300, against one `solve`", ratios, " x", most=8
    )
    work = "obstacle problem, n = 1e3 to 1e5: speed against projected Jacobi"
    yield _against(rows, "obstacle", "complementarity", "projected-jacobi", 1, 1000, work)
    # Results from before these cells existed get no lines for them.
    if rows.part.isin(["plumes", "supports"]).any():
        yield from _wide_ranges(rows)
    if (rows.part == "reading").any():
        yield from _reading(rows[rows.part == "reading"])
    if (rows.part == "polynomial").any():
        seconds = times(rows, "polynomial", "polynomial", "highest-term")
        work = "`solve_polynomial` against `solve` with its highest term"
        yield target(work, seconds["polynomial"] / seconds["highest-term"], " x", most=2)
    if (rows.part == "dask").any():
        yield from _on_dask(rows[rows.part.isin(["dask", "lazy"])].set_index("method"))
    for row in records(rows[rows.part == "harness"]):
        yield from _harness(row)


def _on_dask(rows: Frame) -> Iterator[Target]:
    rows = rows.reindex(["auto", "dask-solve", "dask-pass", "dask-matmul", "dask-lazy"])
    seconds, passes = rows.cpu_s, rows.passes.astype(float)
    work = "`solve`, n = 700, persisted on two workers, against the same in memory"
    yield target(work, [seconds["dask-solve"] / seconds["auto"]], " x", most=2)
    yield target("the same: passes", [passes["dask-solve"] / passes["auto"]], " x", most=1)
    work = "a pass with the Jacobian: speed against Dask's `(A @ x) @ x`"
    yield target(work, [seconds["dask-matmul"] / seconds["dask-pass"]], " x", 1)
    lazy = rows.loc[["dask-lazy"]].astype({"peak_bytes": float, "extra_bytes": float, "n": float})
    work = "`solve`, n = 1500 (27 GB), made lazily: peak memory of all processes"
    yield target(work, lazy.peak_bytes / 1e9, " GB", most=3)
    matrices = lazy.extra_bytes / (8 * lazy.n**2)
    yield target("the same: the caller's share", matrices, " n x n matrices", most=10)


def _harness(row: Row) -> Iterator[Target]:
    """Building the tensors and tuning SciPy's root finder count against the harness."""
    work = "`compare` in one process, against its timed and warm-up solves"
    yield target(work, [(row["cpu_s"] or np.nan) / (row.get("solves_s") or np.nan)], " x", most=1.3)


def _reading(rows: Frame) -> Iterator[Target]:
    """Each reader has a cell at a tenth of the size, and then one at the whole."""
    ranking = rows[rows.method == "centrality"].cpu_s.to_numpy()
    for method, kind in (("load-edge-list", "an edge list"), ("load-edge-table", "a table")):
        own = rows[rows.method == method]
        seconds, memory = own.cpu_s.to_numpy(), own.extra_bytes.astype(float).to_numpy()
        work = f"reading {kind} of 1e6 edges: time against ranking it"
        yield target(work, seconds[1:] / ranking[1:], " x", most=1)
        yield target("the same: time against 1e5 edges", seconds[1:] / seconds[:1], " x", most=15)
        yield target("the same: memory against 1e5 edges", memory[1:] / memory[:1], " x", most=15)


def plumes(rows: Frame) -> Frame:
    return in_linear_solves(rows, "plumes", "wide-solve", "entrywise-solve")


def _wide_ranges(rows: Frame) -> Iterator[Target]:
    solves = plumes(rows).solves
    is_lifted = solves.index.str.endswith("lifted")
    for order in (2, 3):
        own = solves[solves.index.str.contains(f"order={order}") & ~is_lifted]
        work = f"a point source or a bump, M x^[l-1] = b, order {order}"
        yield target(work, own, " linear solves", most=5)
    yield target("a bump, x * (M x) = b", solves[is_lifted], " linear solves", most=5)
    supports = in_linear_solves(rows, "supports", "complementarity", "plain-solve")
    strings, obstacles = (supports[supports.example == name] for name in ("string", "obstacle"))
    work = "`solve_complementarity` on a line of 2e4 and of 2e5 nodes"
    yield target(work, strings.solves, " plain solves", most=60)
    rounds = strings.it.astype(float) / np.log10(strings.n.astype(float))
    yield target("the same: rounds over log10 n", rounds, "", most=2)
    yield target("the obstacle problem at n = 1e5", obstacles.solves, " plain solves", most=16)


def tables(rows: Frame) -> list[str]:
    ordinary = [in_linear_solves(rows, part) for part in ("meshes", "networks")]
    return [*_table(ordinary, "Error bound"), *_table([plumes(rows)], "Error bound in norm")]


def _table(parts: list[Frame], bound: str) -> list[str]:
    lines = [
        [
            f"`{auto.Index}`",
            significant(auto.cpu_s),
            auto.it,
            f"{auto.error_bound:.0e}",
            f"{auto.solves:.1f}",
            auto.best,
        ]
        for part in parts
        for auto in part.dropna(subset="solves").itertuples()
    ]
    header = [
        "Instance",
        "`solve` (s)",
        "Steps",
        bound,
        "Linear solves",
        "Best linear solver",
    ]
    return [markdown_table(header, lines)] if lines else []
