"""Make the study's figure and table of the Bellman equation and the obstacle problem."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from pandas import DataFrame

from mtensor.suite.campaigns.paper.floats import block_of
from mtensor.suite.campaigns.study import figures as study_figures
from mtensor.suite.campaigns.study.plan import APPLICATIONS_TOL as TOL
from mtensor.suite.contest.equations.min_form import TRIAL_SECONDS
from mtensor.suite.experiment.cells import Row
from mtensor.suite.experiment.values import significant
from mtensor.suite.render import style
from mtensor.suite.render.table import Group, Line, Table
from mtensor.suite.render.text import BLANK, Words, markup
from mtensor.suite.render.words import is_mixed, origin
from mtensor.suite.results.frames import records

CAPTION = (
    "Above: the controlled diffusion's value function and policy, and the obstacle problem's "
    "solution with its contact set in grey. Below: time against size. Markers in the grey band "
    "are runs that failed or ran out of time."
)
_TITLES = {"diffusion": "Controlled diffusion", "obstacle": "Obstacle problem"}


def draw(rows: DataFrame, fields: DataFrame, path: Path) -> None:
    with style.figure(style.WIDTH, 6.0, path) as figure:
        above, below = np.ravel(np.array(figure.subfigures(2, 1)))
        left, right = above.subplots(1, 2)
        _value_and_policy(left, fields[fields.example == "diffusion"])
        _membrane(right, fields[fields.example == "obstacle"])
        of_problems = [rows[rows.example == name] for name in _TITLES]
        panels = [
            study_figures.Panel(axes, of_problem, list(of_problem.method.unique()), title)
            for axes, of_problem, title in zip(
                below.subplots(1, 2, sharey=True), of_problems, _TITLES.values(), strict=True
            )
        ]
        study_figures.curves(panels, "n", "paired_s", "n")
        for panel in panels:
            panel.axes.set_xlabel("Unknowns")
        panels[0].axes.set_ylabel("Time (s)")
        style.legend(below, rows.method.unique(), 5)
        style.flag_mixed(figure, is_mixed(rows))


def _value_and_policy(axes: Any, field: DataFrame) -> None:
    axes.plot(field.t, field.x, color="black", linewidth=1.2)
    inner = field[1:-1]
    top = 1.1 * field.x.max()
    # In grey the two colours are alike, so one is lighter.
    actions = (("$-0.04$", "#D55E00", 0.5), ("$+0.04$", "#56B4E9", 0.2))
    for action, (drift, colour, opacity) in enumerate(actions):
        shade = {"color": colour, "alpha": opacity, "linewidth": 0}
        axes.fill_between(
            inner.t, 0, top, where=inner.action == action, label=f"drift {drift}", **shade
        )
    axes.legend(loc="lower center", title="Policy", frameon=True, framealpha=1)
    axes.set(
        xlabel="$t$", ylabel="Value $x$", xlim=(0, 1), ylim=(0, top), title=_TITLES["diffusion"]
    )


def _membrane(axes: Any, field: DataFrame) -> None:
    heights = np.ma.masked_equal(field.pivot(index="s", columns="t", values="x").to_numpy(), 0)
    image = axes.imshow(heights, origin="lower", extent=(0, 1, 0, 1), interpolation="nearest")
    axes.text(0.97, 0.97, "contact: $x = 0$", ha="right", va="top")
    axes.set(facecolor="#D0D0D0", xlabel="$t$", ylabel="$s$", title=_TITLES["obstacle"])
    axes.grid(False)
    axes.figure.colorbar(image, label="Height $x$")


def table(rows: DataFrame) -> Table:
    blocks = []
    for example, of_the_example in rows.groupby("example", sort=False):
        lines = []
        for n, of_the_size in of_the_example.groupby("n"):
            ours, jacobi, scipy = records(of_the_size)
            lines.append(Line([str(n)], [_of_ours(ours), _of_jacobi(jacobi), _of_scipy(scipy)]))
        blocks.append(block_of(lines, _TITLES[example]))
    groups = [
        Group(["CPU(s)", "Rounds", "Passes", "Bound"], "mtensor"),
        Group(["CPU(s)", "IT"], "Jacobi"),
        Group(["CPU(s)", "Method"], "SciPy's best", "rl"),
    ]
    caption = (
        "The applications. A round is one policy, or one growth of the support. Jacobi is value "
        "iteration or projected Jacobi. mtensor runs to a residual of 1e-12 or its rounding floor, "
        f"and its rivals to {TOL:.0e}. A dash: none of SciPy's root finders solved the min form "
        f"in {TRIAL_SECONDS:g} s. {origin(rows)}"
    )
    leading: list[Words] = ["Problem", markup("$n$")]
    return Table("tab:applications", caption, leading, groups, blocks, alignment="lr")


def _of_ours(row: Row) -> list[Words]:
    if row["status"] != "solved":
        return [row["status"], "", "", ""]
    counts = [str(row["it"]), str(row["passes"])]
    return [significant(row["paired_s"]), *counts, f"{row['error_bound']:.0E}"]


def _of_jacobi(row: Row) -> list[Words]:
    if row["status"] == "timeout":
        return [markup(f"$>${json.loads(row['params'])['time_limit']:g}"), ""]
    if row["status"] != "solved":
        return [row["status"], ""]
    return [significant(row["paired_s"]), str(row["it"])]


def _of_scipy(row: Row) -> list[Words]:
    if row["status"] != "solved":
        return [BLANK if row["status"] == "timeout" else row["status"], ""]
    return [significant(row["paired_s"]), row["detail"]]
