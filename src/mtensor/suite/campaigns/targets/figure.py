"""Draw the default solver beside its rivals, and beside one read or one linear solve."""

from pathlib import Path
from typing import Any

import numpy as np
from pandas import DataFrame

from mtensor.suite.campaigns.targets import dense, report, sparse
from mtensor.suite.campaigns.targets.cells import Scale
from mtensor.suite.campaigns.targets.records import Measured
from mtensor.suite.render import style
from mtensor.suite.results import ratios

CAPTION = (
    "The default solver beside its best rivals. Lower is better. The dashed line is one read of a "
    "dense tensor, or one solve with the Jacobian of a sparse one by the best of SciPy and PyAMG."
)
# The label of each bar, and the method whose colour it takes.
_BARS = {
    "ours": ("mtensor's default", "auto"),
    "y": ("Best of SciPy in $y = x^{[l-1]}$", "pbeta-sor"),
    "x": ("Best of SciPy in $x$", "jacobi-raa"),
    "paper": ("Best of the paper", "palpha-sor"),
}
_LIMIT: Any = {"color": style.line("sor-raa")["color"], "linestyle": "--", "linewidth": 1}
_BAR_WIDTH = 0.2


def draw(rows: DataFrame, path: Path) -> None:
    measured, scale = report.measured_in(rows)
    times = _races(measured, scale)
    large = times[times.n >= dense.LARGE_DIM]
    small = times[times.n < dense.LARGE_DIM]
    with style.figure(style.WIDTH, 2.9, path) as figure:
        left, middle, right = figure.subplots(1, 3)
        _bars(left, large, large.reads)
        left.axhline(1, **_LIMIT)
        left.set(title="Large dense tensors", ylabel="Time, in reads of the tensor")
        _bars(middle, small, 1000 * small.paired_s)
        middle.set(title="Small dense tensors", ylabel="Time (ms)")
        _sparse(right, measured, scale)
        entries = [(label, _look(method) | {"linewidth": 5}) for label, method in _BARS.values()]
        style.legend_of(figure, [*entries, ("One read, or one linear solve", _LIMIT)], 3, [])


def _races(measured: Measured, scale: Scale) -> DataFrame:
    """Return a row an instance, with the time of `auto` and each kind of rival's over it."""
    lines = []
    for race in dense.races(scale):
        if (auto := measured[race.auto]).get("cpu_s"):
            line = {"n": race.n, "paired_s": auto["paired_s"]}
            line["reads"] = ratios.in_units(auto).value
            for kind, times in race.against.items():
                line[kind] = min((ratio.value for _, ratio in times.each(measured)), default=np.nan)
            lines.append(line | {"ours": 1.0})
    return DataFrame(lines, columns=["n", "paired_s", "reads", *_BARS])


def _look(method: str) -> dict[str, Any]:
    return {"color": style.line(method)["color"]}


def _bars(axes: Any, times: DataFrame, own_cost: Any) -> None:
    """Each bar is the mean over the examples."""
    costs = times[list(_BARS)].astype(float).mul(own_cost.astype(float), axis=0)
    means = costs.groupby(times.n).mean().dropna(axis=1, how="all")
    places = np.arange(len(means))
    for k, kind in enumerate(means):
        offset = _BAR_WIDTH * (k - (means.shape[1] - 1) / 2)
        axes.bar(places + offset, means[kind], _BAR_WIDTH, zorder=2, **_look(_BARS[kind][1]))
    axes.set_xticks(places, [f"$n = {n}$" for n in means.index])
    axes.grid(axis="x", visible=False)


def _sparse(axes: Any, measured: Measured, scale: Scale) -> None:
    """Draw a dot for each instance."""
    groups = {
        "Meshes": sparse.meshes(scale),
        "Networks": [*sparse.networks(scale, 2), *sparse.networks(scale, 3)],
        "Wide ranges": sparse.plumes(scale),
    }
    for k, group in enumerate(groups.values()):
        solves = [ratio.value for times in group for _, ratio in times.each(measured)]
        places = k + np.linspace(-0.25, 0.25, len(solves))
        axes.plot(places, solves, ".", markersize=3.5, **_look("auto"))
    axes.axhline(1, **_LIMIT)
    axes.set_xticks(range(len(groups)), list(groups))
    axes.set(title="Sparse tensors", ylabel="Time, in the best linear solves", ylim=(0, None))
    axes.grid(axis="x", visible=False)
