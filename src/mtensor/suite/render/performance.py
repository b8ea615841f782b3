"""The speed and memory targets beside what was measured, as Markdown."""

import json
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mtensor.methods import PAPER_METHODS
from mtensor.suite.frames import Frame
from mtensor.suite.render.words import markdown, markdown_table, origin, significant

_KINDS = ("x", "y", "paper")


class Target(NamedTuple):
    work: str
    target: str
    measured: str = "not measured"
    met: bool | None = None


def report(rows: Frame) -> str:
    words = {True: "yes", False: "**no**", None: ""}
    rivals = ["Best SciPy in x", "Best SciPy in y", "Best of the paper"]
    tables = [
        markdown_table(
            ["Work", "Target", "Measured", "Met"],
            ([*line[:3], words[line.met]] for line in targets(rows)),
        ),
        markdown_table(
            ["Example", "n", "auto (ms)", "Reads", "Passes", *rivals], _race_lines(rows)
        ),
        markdown_table(["Tensor", "`apply`", "`jacobian`", "`solve`"], _layouts(rows)),
    ]
    return "\n\n".join([markdown(origin(rows)), *tables]) + "\n"


def target(
    work: str, measured: Iterable[float], unit: str, least: float = 0, most: float = math.inf
) -> Target:
    goal = f"at least {least:g}{unit}" if least else f"at most {most:g}{unit}"
    values = np.array(list(measured), dtype=float)
    if not values.size or np.isnan(values).any():
        return Target(work, goal)
    span = " to ".join(dict.fromkeys(significant(f(values), 3) for f in (min, max)))
    return Target(work, goal, span + unit, bool(least <= min(values) and max(values) <= most))


def times(rows: Frame, part: str, *methods: str) -> Frame:
    """Seconds by instance and method, in the order measured; NaN where a cell has no time."""
    own = rows[rows.part == part]
    grid = own.groupby(["instance", "method"]).cpu_s.min().unstack()
    return grid.reindex(index=own.instance.unique(), columns=methods or own.method.unique())


def _race(rows: Frame) -> Frame:
    """`auto` on each instance, beside the fastest of SciPy in x, in y, and of the paper."""
    race = rows[rows.part == "race"].set_index("instance")
    unknowns = [json.loads(text).get("unknown") for text in race.params]
    race = race.assign(kind=np.where(race.method.isin(PAPER_METHODS), "paper", unknowns))
    autos = race[race.method == "auto"].assign(reads=lambda own: own.cpu_s / own.read_s)
    for kind in _KINDS:
        best = race[race.kind == kind].sort_values("cpu_s").dropna(subset="cpu_s")
        best = best[~best.index.duplicated()].reindex(autos.index)
        autos[kind] = best.cpu_s / autos.cpu_s
        autos[f"{kind}_is"] = (
            best.method.str.removeprefix("scipy-") + ", " + best.passes.astype(str)
        )
    return autos


def targets(rows: Frame) -> Iterator[Target]:
    race = _race(rows)
    large, small = race[race.n >= 300], race[race.n <= 100]
    yield target("`solve(A, b)`, dense, n = 1000", race.reads[race.n == 1000], " reads", most=3)
    for unknown in ("x", "y"):
        work = f"speed against the best of SciPy in {unknown}, n = 300 to 1000"
        yield target(work, large[unknown], " x", 3)
    against = "speed against the best of {}, n = 50 and 100".format
    yield target(against("SciPy in x and of the paper"), [*small.x, *small.paper], " x", 1)
    yield target(against("SciPy in y"), small.y, " x", 1)

    dense = times(rows, "apply", "apply", "pyttb-ttsv")
    ours = dense["apply"].to_numpy()
    yield target(
        "dense `apply` against pyttb's `ttsv`", dense["pyttb-ttsv"][:1] / ours[:1], " x", 4
    )
    yield target("packed `apply` against dense", ours[:1] / ours[1:], " x", 1.7)
    sparse = times(rows, "sparse-apply", "apply", "pyttb-ttv")
    yield target(
        "sparse `apply` against pyttb's `ttv`", sparse["pyttb-ttv"] / sparse["apply"], " x", 10
    )
    yield from growth(rows, "growth", 1)

    matrices = large.extra_bytes.astype(float) / (8 * large.n.astype(float) ** 2)
    line = target("extra memory of a dense solve, n = 300 to 1000", matrices, " n x n matrices")
    steady = None if line.met is None else bool(matrices.max() < 2 * matrices.min())
    yield line._replace(target="O(n^2)", met=steady)
    text = times(rows, "text", "load-text", "numpy-loadtxt")
    work_text = "time of `load` on a text file, against `numpy.loadtxt`"
    yield target(work_text, text["load-text"] / text["numpy-loadtxt"], " x", most=3)


def growth(rows: Frame, part: str, gigabytes: float) -> Iterator[Target]:
    """The part's cells come in pairs: a tenth of the size, then the whole."""
    own = rows[rows.part == part].astype({"peak_bytes": float})
    for tenth, whole in zip(own[::2].itertuples(), own[1::2].itertuples(), strict=True):
        work = f"`{whole.instance}`: peak memory of the process"
        yield target(work, [whole.peak_bytes / 1e9], " GB", most=gigabytes)
        work = "the same: time against a tenth of the size"
        yield target(work, [whole.cpu_s / tenth.cpu_s], " x", most=15)


def _race_lines(rows: Frame) -> Iterator[list[object]]:
    for auto in _race(rows).dropna(subset="cpu_s").to_dict("records"):
        line = [auto["example"], auto["n"], significant(1000 * auto["cpu_s"])]
        # A smaller tensor lies in cache, where a read measures the waking of threads.
        line += [significant(auto["reads"], 2) if auto["n"] >= 300 else "", auto["passes"]]
        yield line + [f"{auto[k]:.2f} x ({auto[f'{k}_is']})" * (auto[k] > 0) for k in _KINDS]


def _layouts(rows: Frame) -> Iterator[list[object]]:
    for part in ("apply", "layouts"):
        grid = times(rows, part, "read", "apply", "linearize", "auto").dropna(subset="read")
        for instance, read, *costs in grid.itertuples():
            yield [f"`{instance}`", *(f"{cost / read:.2f}" for cost in costs)]
