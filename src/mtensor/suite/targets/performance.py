"""The speed and memory targets beside what was measured, as Markdown."""

import json
from collections.abc import Iterator

import numpy as np

from mtensor.methods import PAPER_METHODS
from mtensor.suite.measure.frames import Frame
from mtensor.suite.measure.rivals import RIVALS
from mtensor.suite.render.words import markdown, markdown_table, origin, significant
from mtensor.suite.targets import further_targets
from mtensor.suite.targets.ratios import Target, growth, target, times

_KINDS = ("x", "y", "paper")
# A smaller tensor lies in cache, where a read measures the waking of threads.
LARGE_DIM = 300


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
        *further_targets.tables(rows),
    ]
    return "\n\n".join([markdown(origin(rows)), *tables]) + "\n"


def race(rows: Frame) -> Frame:
    """`auto` on each instance, beside the fastest of SciPy in x, in y, and of the paper."""
    cells = rows[rows.part == "race"].set_index("instance")
    unknowns = [json.loads(text).get("unknown") for text in cells.params]
    cells = cells.assign(kind=np.where(cells.method.isin(PAPER_METHODS), "paper", unknowns))
    autos = cells[cells.method == "auto"].assign(reads=lambda own: own.cpu_s / own.read_s)
    for kind in _KINDS:
        best = cells[cells.kind == kind].sort_values("cpu_s").dropna(subset="cpu_s")
        best = best[~best.index.duplicated()].reindex(autos.index)
        autos[kind] = best.cpu_s / autos.cpu_s
        autos[f"{kind}_is"] = (
            best.method.str.removeprefix("scipy-") + ", " + best.passes.astype(str)
        )
    return autos


def targets(rows: Frame) -> Iterator[Target]:
    ours = race(rows)
    large, small = ours[ours.n >= LARGE_DIM], ours[ours.n < LARGE_DIM]
    yield target("`solve(A, b)`, dense, n = 1000", ours.reads[ours.n == 1000], " reads", most=3)
    yield target("speed against the best of SciPy in x, n = 300 to 1000", large.x, " x", 3)
    against = "speed against the best of {}, n = 30 to 100".format
    yield target(against("SciPy in x and of the paper"), [*small.x, *small.paper], " x", 1)
    yield target(against("SciPy in y"), small.y, " x", 1.2)
    singular = times(rows, "singular").reindex(columns=["auto", *RIVALS])
    speeds = singular[list(RIVALS)].min(axis=1) / singular["auto"]
    yield target("the same, at gaps of 1e-2 and 1e-4 to singularity", speeds, " x", 1.2)

    dense = times(rows, "apply", "apply", "pyttb-ttsv")
    applies = dense["apply"].to_numpy()
    yield target(
        "dense `apply` against pyttb's `ttsv`", dense["pyttb-ttsv"][:1] / applies[:1], " x", 4
    )
    yield target("packed `apply` against dense", applies[:1] / applies[1:], " x", 1.7)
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
    yield from further_targets.targets(rows)


def _race_lines(rows: Frame) -> Iterator[list[object]]:
    for auto in race(rows).dropna(subset="cpu_s").to_dict("records"):
        line = [auto["example"], auto["n"], significant(1000 * auto["cpu_s"])]
        line += [significant(auto["reads"], 2) if auto["n"] >= LARGE_DIM else "", auto["passes"]]
        yield line + [f"{auto[k]:.2f} x ({auto[f'{k}_is']})" if auto[k] > 0 else "" for k in _KINDS]


def _layouts(rows: Frame) -> Iterator[list[object]]:
    for part in ("apply", "layouts"):
        grid = times(rows, part, "read", "apply", "linearize", "auto").dropna(subset="read")
        for instance, read, *costs in grid.itertuples():
            yield [f"`{instance}`", *(f"{cost / read:.2f}" for cost in costs)]
