"""The study's figure and table of the Bellman equation and the obstacle problem."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from pandas import DataFrame

from mtensor.suite.campaigns.study import figures as study_figures
from mtensor.suite.campaigns.study.plan import APPLICATIONS_TOL as TOL
from mtensor.suite.contest.equations.min_form import TRIAL_SECONDS
from mtensor.suite.render import latex, style
from mtensor.suite.render.latex import escape, line
from mtensor.suite.render.words import is_mixed, origin, significant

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
        owns = [rows[rows.example == name] for name in _TITLES]
        panels = [
            study_figures.Panel(axes, own, list(own.method.unique()), title)
            for axes, own, title in zip(
                below.subplots(1, 2, sharey=True), owns, _TITLES.values(), strict=True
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
    inner, top = field[1:-1], 1.1 * field.x.max()
    for action, (drift, colour) in enumerate((("$-0.04$", "#E69F00"), ("$+0.04$", "#56B4E9"))):
        chosen, shade = inner.action == action, {"color": colour, "alpha": 0.3, "linewidth": 0}
        axes.fill_between(inner.t, 0, top, where=chosen, label=f"drift {drift}", **shade)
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


def table(rows: DataFrame) -> str:
    groups = []
    for name, own in rows.groupby("example", sort=False):
        groups.append(
            [
                line(["" if k else _TITLES[name], n, *_cells(*trio.itertuples())])
                for k, (n, trio) in enumerate(own.groupby("n"))
            ]
        )
    header = [
        line(["", "", *map(latex.spanning, (4, 2, 2), ("mtensor", "Jacobi", "SciPy's best"))]),
        r"\cmidrule(lr){3-6}\cmidrule(lr){7-8}\cmidrule(lr){9-10}",
        line(
            [
                "Problem",
                "$n$",
                "CPU(s)",
                "Rounds",
                "Passes",
                "Bound",
                "CPU(s)",
                "IT",
                "CPU(s)",
                "Method",
            ]
        ),
    ]
    caption = (
        "The applications. A round is one policy, or one growth of the support. Jacobi is value "
        "iteration or projected Jacobi. mtensor runs to a residual of 1e-12 or its rounding floor, "
        f"and its rivals to {TOL:.0e}. A dash: none of SciPy's root finders solved the min form "
        f"in {TRIAL_SECONDS:g} s. {escape(origin(rows))}"
    )
    return latex.table("applications", caption, "lr" + "r" * 7 + "l", header, latex.blocks(groups))


def _cells(ours: Any, jacobi: Any, scipy: Any) -> list[object]:
    def shown(row: Any, failure: str, *more: object) -> list[object]:
        solved = row.status == "solved"
        return [significant(row.paired_s), *more] if solved else [failure, *[""] * len(more)]

    late = f"$>${json.loads(jacobi.params)['time_limit']:g}"
    return [
        *shown(ours, escape(ours.status), ours.it, ours.passes, f"{ours.error_bound:.0E}"),
        *shown(jacobi, late if jacobi.status == "timeout" else escape(jacobi.status), jacobi.it),
        *shown(scipy, "--" if scipy.status == "timeout" else escape(scipy.status), scipy.detail),
    ]
