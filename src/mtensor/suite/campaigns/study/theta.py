"""Show from the parameter search how much theta matters."""

from pathlib import Path
from typing import Any

import numpy as np
from pandas import DataFrame

from mtensor.methods.anderson import SORRAA
from mtensor.suite.campaigns.paper.floats import block_of
from mtensor.suite.campaigns.paper.published import example_name
from mtensor.suite.render import names, style
from mtensor.suite.render.table import Group, Line, Table
from mtensor.suite.render.text import BLANK, Words, markup


def _relaxed(search: DataFrame) -> DataFrame:
    """Return the runs that have a theta. Their iterations are NaN where they did not solve it."""
    rows = search[search.theta.notna() & (search.depth > 0)]
    return rows.assign(it=rows.it.astype(float).where((rows.status == "solved").astype(bool)))


def _count(value: float) -> str:
    return BLANK if np.isnan(value) else f"{value:.0f}"


def loss_table(search: DataFrame) -> Table:
    rows = _relaxed(search)
    blocks = []
    for example, runs in rows.groupby("example", sort=False):
        methods = runs.groupby("method", sort=False)
        lines = [
            Line([names.method(method)], [_losses(of_method)]) for method, of_method in methods
        ]
        blocks.append(block_of(lines, example_name(example)))
    heads: list[Words] = ["Tuned", markup(r"Tuned, $\theta=1$"), "Default", "Loss"]
    heads.append(markup(r"Default, any $\theta$"))
    default = SORRAA()
    caption = markup(
        rf"Iterations with tuned parameters and with the default ($m={default.depth}$, "
        rf"$\theta={default.theta:g}$, $\omega={default.omega:g}$), "
        f"at $n={', '.join(map(str, rows.n.unique()))}$."
    )
    return Table("tab:theta", caption, ["Example", "Method"], [Group(heads)], blocks)


def _losses(runs: DataFrame) -> list[Words]:
    """Return the line of one method on one example."""
    default = SORRAA()
    has_the_default_omega = runs.omega.fillna(default.omega) == default.omega
    sweep = runs[(runs.depth == default.depth) & has_the_default_omega]
    tuned = runs.it.min()
    unrelaxed = runs.it[runs.theta == 1].min()
    usual = sweep.it[sweep.theta == default.theta].min()
    span = BLANK
    if sweep.it.count():
        span = f"{sweep.it.min():.0f}\N{EN DASH}{sweep.it.max():.0f}"
    return [*map(_count, (tuned, unrelaxed, usual, usual - tuned)), span]


def draw_maps(search: DataFrame, folder: Path) -> dict[str, str]:
    rows = _relaxed(search)
    examples = rows.groupby("example", sort=False)
    with style.figure(style.WIDTH, 1.85 * max(1, len(examples)), folder / "theta_maps") as figure:
        strips = figure.subfigures(max(1, len(examples)), squeeze=False)[:, 0]
        for strip, (example, of_example) in zip(strips, examples, strict=False):
            title = f"Example {example_name(example)}, n = {of_example.n.iloc[0]}"
            strip.suptitle(style.text(title), size=9)
            _strip(strip, of_example)
    return {"theta_maps": "Iterations by parameter. Dots: a method's fewest. Grey: not solved."}


def _strip(strip: Any, rows: DataFrame) -> None:
    # Only `style` may be the first to import Matplotlib.
    from matplotlib import colormaps
    from matplotlib.colors import LogNorm
    from matplotlib.ticker import NullLocator

    panels = []
    for method, runs in rows.groupby("method", sort=False):
        name = style.method_label(method)
        least = runs.it.min()
        if runs.omega.nunique() > 1:
            panels += [(f"{name}, $m={m}$", at, "omega", least) for m, at in runs.groupby("depth")]
        else:
            panels.append((name, runs, "depth", least))
    counts = rows.it.dropna().tolist() or [1]
    low = min(counts)
    high = max(min(counts) + 1, min(max(counts), 10 * min(counts)))
    scale = LogNorm(low, high)
    colours = colormaps["viridis_r"].with_extremes(bad="#CCCCCC")
    widths = [1 if across == "omega" else 0.6 for _, _, across, _ in panels]
    row_of_axes = strip.subplots(1, len(panels), sharey=True, width_ratios=widths, squeeze=False)[0]
    for axes, (title, runs, across, least) in zip(row_of_axes, panels, strict=True):
        its = runs.groupby(["theta", across]).it.min().unstack()
        xs = its.columns.to_numpy(float)
        ys = its.index
        mesh = axes.pcolormesh(
            xs, ys, its, norm=scale, cmap=colours, shading="nearest", rasterized=True
        )
        winners = runs[runs.it == least]
        axes.plot(winners[across].astype(float), winners.theta, "k.", markersize=2)
        axes.set_title(title, size=7.5)
        axes.set(
            xlabel=r"$\omega$" if across == "omega" else "$m$",
            xticks=xs[:: 5 if len(xs) > 6 else 1],
        )
        axes.grid(False)
    row_of_axes[0].set(ylabel=r"$\theta$", yticks=sorted(rows.theta.unique())[::3])
    extend = "max" if max(counts) > high else "neither"
    bar = strip.colorbar(mesh, ax=list(row_of_axes), label="Iterations", pad=0.01, extend=extend)
    ticks = np.unique(np.geomspace(low, high, 5).round().astype(int))
    bar.set_ticks(ticks, labels=list(map(str, ticks)))
    bar.ax.yaxis.set_minor_locator(NullLocator())
