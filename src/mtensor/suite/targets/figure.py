"""The default solver beside its rivals, and beside what no solver can beat."""

from pathlib import Path
from typing import Any

import numpy as np

from mtensor.suite.measure.frames import Frame
from mtensor.suite.render import style
from mtensor.suite.targets.further_targets import in_linear_solves, plumes
from mtensor.suite.targets.performance import LARGE_DIM, race

# The label of each bar, and the method whose colour it takes.
_BARS = {
    "ours": ("mtensor's default", "auto"),
    "y": ("Best of SciPy in $y = x^{[l-1]}$", "pbeta-sor"),
    "x": ("Best of SciPy in $x$", "jacobi-raa"),
    "paper": ("Best of the paper", "palpha-sor"),
}
_LIMIT: Any = {"color": style.line("sor-raa")["color"], "linestyle": "--", "linewidth": 1}
_BAR_WIDTH = 0.2


def draw(rows: Frame, path: Path) -> None:
    times = race(rows).assign(ours=1.0).dropna(subset="cpu_s")
    large, small = times[times.n >= LARGE_DIM], times[times.n < LARGE_DIM]
    with style.figure(style.WIDTH, 2.9, path) as figure:
        left, middle, right = figure.subplots(1, 3)
        _bars(left, large, large.reads)
        left.axhline(1, **_LIMIT)
        left.set(title="Large dense tensors", ylabel="Time, in reads of the tensor")
        _bars(middle, small, 1000 * small.cpu_s)
        middle.set(title="Small dense tensors", ylabel="Time (ms)")
        _sparse(right, rows)
        entries = [(label, _look(method) | {"linewidth": 5}) for label, method in _BARS.values()]
        style.legend_of(figure, [*entries, ("One read, or one linear solve", _LIMIT)], 3, [])


def _look(method: str) -> dict[str, Any]:
    return {"color": style.line(method)["color"]}


def _bars(axes: Any, times: Frame, own_cost: Any) -> None:
    """Each bar is the mean over the examples."""
    costs = times[list(_BARS)].astype(float).mul(own_cost.astype(float), axis=0)
    means = costs.groupby(times.n).mean().dropna(axis=1, how="all")
    places = np.arange(len(means))
    for k, kind in enumerate(means):
        offset = _BAR_WIDTH * (k - (means.shape[1] - 1) / 2)
        axes.bar(places + offset, means[kind], _BAR_WIDTH, zorder=2, **_look(_BARS[kind][1]))
    axes.set_xticks(places, [f"$n = {n}$" for n in means.index])
    axes.grid(axis="x", visible=False)


def _sparse(axes: Any, rows: Frame) -> None:
    """A dot for each instance."""
    groups = {
        "Meshes": in_linear_solves(rows, "meshes"),
        "Networks": in_linear_solves(rows, "networks"),
        "Wide ranges": plumes(rows),
    }
    for k, group in enumerate(groups.values()):
        places = k + np.linspace(-0.25, 0.25, len(group))
        axes.plot(places, group.solves.astype(float), ".", markersize=3.5, **_look("auto"))
    axes.axhline(1, **_LIMIT)
    axes.set_xticks(range(len(groups)), list(groups))
    axes.set(title="Sparse tensors", ylabel="Time, in the best linear solves", ylim=(0, None))
    axes.grid(axis="x", visible=False)
