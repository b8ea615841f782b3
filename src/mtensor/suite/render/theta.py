"""How much theta matters, from the parameter search."""

from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.ticker import NullLocator

from mtensor.methods.anderson import SORRAA
from mtensor.suite.render import latex, style
from mtensor.suite.render.latex import escape, line
from mtensor.suite.render.words import METHOD_NAMES, example_name
from mtensor.suite.store import Row, distinct, first, select, solved


def _relaxed(search: list[Row]) -> list[Row]:
    return [row for row in search if row.get("theta") is not None and row.get("depth")]


def _least(rows: list[Row]) -> Any:
    return min((row["it"] for row in solved(rows)), default="--")


def loss_table(search: list[Row]) -> str:
    rows, default = _relaxed(search), SORRAA()

    def method_line(title: str, own: list[Row]) -> str:
        sweep = [
            row for row in select(own, depth=default.depth) if row["omega"] in (None, default.omega)
        ]
        tuned, usual = _least(own), _least(select(sweep, theta=default.theta))
        loss = "--" if "--" in (tuned, usual) else usual - tuned
        span = (
            f"{_least(sweep)}--{max(row['it'] for row in solved(sweep))}" if solved(sweep) else "--"
        )
        return line(
            [
                title,
                latex.method(own[0]["method"]),
                tuned,
                _least(select(own, theta=1)),
                usual,
                loss,
                span,
            ]
        )

    body = latex.blocks(
        [
            method_line(
                "" if k else escape(example_name(example)),
                select(rows, example=example, method=method),
            )
            for k, method in enumerate(distinct(select(rows, example=example), "method"))
        ]
        for example in distinct(rows, "example")
    )
    header = [
        "Example",
        "Method",
        "Tuned",
        r"Tuned, $\theta=1$",
        "Default",
        "Loss",
        r"Default, any $\theta$",
    ]
    caption = (
        rf"Iterations with tuned parameters and with the default ($m={default.depth}$, "
        rf"$\theta={default.theta:g}$, $\omega={default.omega:g}$), "
        f"at $n={', '.join(map(str, distinct(rows, 'n')))}$."
    )
    return latex.table("theta", caption, "llrrrrr", [line(header)], body)


def draw_maps(search: list[Row], folder: Path) -> dict[str, str]:
    rows = _relaxed(search)
    examples = distinct(rows, "example")
    with style.figure(style.WIDTH, 1.85 * max(1, len(examples)), folder / "theta_maps") as figure:
        strips = figure.subfigures(max(1, len(examples)), squeeze=False)[:, 0]
        for strip, example in zip(strips, examples, strict=False):
            own = select(rows, example=example)
            strip.suptitle(
                style.text(f"Example {example_name(example)}, n = {own[0]['n']}"), size=9
            )
            _strip(strip, own)
    return {"theta_maps": "Iterations by parameter. Dots: a method's fewest. Grey: not solved."}


def _strip(strip: Any, rows: list[Row]) -> None:
    panels = []
    for method in distinct(rows, "method"):
        own, name = select(rows, method=method), METHOD_NAMES.get(method, style.text(method))
        if len(distinct(own, "omega")) > 1:
            for depth in sorted(distinct(own, "depth")):
                panels.append(
                    (f"{name}, $m={depth}$", select(own, depth=depth), "omega", _least(own))
                )
        else:
            panels.append((name, own, "depth", _least(own)))
    counts = [row["it"] for row in solved(rows)] or [1]
    low, high = min(counts), max(min(counts) + 1, min(max(counts), 10 * min(counts)))
    scale = LogNorm(low, high)
    colours = matplotlib.colormaps["viridis_r"].with_extremes(bad="#CCCCCC")
    widths = [1 if across == "omega" else 0.6 for _, _, across, _ in panels]
    row_of_axes = strip.subplots(1, len(panels), sharey=True, width_ratios=widths, squeeze=False)[0]
    for axes, (title, own, across, least) in zip(row_of_axes, panels, strict=True):
        xs, ys, good = sorted(distinct(own, across)), sorted(distinct(own, "theta")), solved(own)
        its = np.array(
            [[first(good, theta=y, **{across: x}).get("it", np.nan) for x in xs] for y in ys]
        )
        mesh = axes.pcolormesh(
            xs, ys, its, norm=scale, cmap=colours, shading="nearest", rasterized=True
        )
        winners = select(good, it=least)
        axes.plot([r[across] for r in winners], [r["theta"] for r in winners], "k.", markersize=2)
        axes.set_title(title, size=7.5)
        axes.set(
            xlabel=r"$\omega$" if across == "omega" else "$m$",
            xticks=xs[:: 5 if len(xs) > 6 else 1],
        )
        axes.grid(False)
    row_of_axes[0].set(ylabel=r"$\theta$", yticks=sorted(distinct(rows, "theta"))[::3])
    extend = "max" if max(counts) > high else "neither"
    bar = strip.colorbar(mesh, ax=list(row_of_axes), label="Iterations", pad=0.01, extend=extend)
    ticks = np.unique(np.geomspace(low, high, 5).round().astype(int))
    bar.set_ticks(ticks, labels=list(map(str, ticks)))
    bar.ax.yaxis.set_minor_locator(NullLocator())
