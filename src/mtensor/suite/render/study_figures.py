"""The study's figures. A run that failed stays in each: as a step never taken, or in a band."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mtensor.methods import PAPER_METHODS
from mtensor.suite.render import style
from mtensor.suite.render.words import is_mixed, origin
from mtensor.suite.store import Row, distinct, first, select, solved

_BAND = "Markers in the grey band are runs that failed"
_SLOT = 0.05


def draw_all(rows: list[Row], folder: Path) -> dict[str, str]:
    """Draw each figure; returns their captions."""
    main = select(rows, part="main")
    count = len(distinct(main, "instance"))
    _profile(main, "cpu_s", "Time", folder / "profile_time")
    _profile(main, "passes", "Passes", folder / "profile_passes")
    _work_precision(select(rows, part="precision"), folder / "work_precision")
    _scaling(select(rows, part="scaling"), folder / "scaling")
    _gap(select(rows, part="gap"), folder / "gap")
    profile = f"the share of the {count} instances solved within a factor of the best method."
    return {
        "profile_time": f"Performance profiles by time: {profile} {origin(main)}",
        "profile_passes": f"Performance profiles by passes over the tensor: {profile}",
        "work_precision": "Time against the error reached, for tolerances from 1e-4 to 1e-12. "
        f"{_BAND}, placed at their tolerance.",
        "scaling": f"Time against the dimension, for each storage form. {_BAND}.",
        "gap": "Iterations against the gap to singularity; for SciPy's root finders, passes. "
        f"{_BAND}.",
    }


def _families(rows: list[Row]) -> dict[str, list[str]]:
    """Methods by panel: eighteen curves in one could not be read."""
    methods = distinct(rows, "method")
    paper = [m for m in methods if m in PAPER_METHODS]
    scipy = [m for m in methods if m.startswith("scipy-")]
    rest = [m for m in methods if m not in paper + scipy]
    panels = {"The paper's methods": paper, "Further methods": rest, "SciPy's root finders": scipy}
    return {title: names for title, names in panels.items() if names} or {"Not run": []}


def _finish(figure: Any, rows: list[Row]) -> None:
    methods = [method for names in _families(rows).values() for method in names]
    style.legend(figure, methods, 6)
    style.flag_mixed(figure, is_mixed(rows))


def performance_ratios(rows: list[Row], cost: str) -> dict[str, Any]:
    """Dolan and More's ratios: each method's cost over the best, inf where it failed."""
    methods, good = distinct(rows, "method"), solved(rows)
    costs = np.array(
        [
            [first(own, method=method).get(cost, np.inf) for method in methods]
            for own in (select(good, instance=instance) for instance in distinct(rows, "instance"))
        ]
    ).reshape(-1, len(methods) or 1)
    best = costs.min(axis=1, keepdims=True)
    ratios = costs / np.where(np.isfinite(best), best, 1)
    return dict(zip(methods, np.sort(ratios, axis=0).T, strict=False))


def _profile(rows: list[Row], cost: str, name: str, path: Path) -> None:
    ratios, families = performance_ratios(rows, cost), _families(rows)
    end = 2 * max([2, *(r for column in ratios.values() for r in column if r < np.inf)])
    grid = np.geomspace(1, end, 1500)
    with style.figure(style.WIDTH, 3.3, path) as figure:
        panels = figure.subplots(1, len(families), sharey=True, squeeze=False)[0]
        for axes, (title, methods) in zip(panels, families.items(), strict=True):
            for k, method in enumerate(methods):
                share = np.searchsorted(ratios[method], grid, "right") / len(ratios[method])
                marks = (30 + 250 * k // len(methods), 250)
                axes.plot(grid, share, **style.line(method), markevery=marks)
            axes.set(xscale="log", xlim=(1, end), ylim=(-0.02, 1.02), title=title)
            axes.set_xlabel(f"{name} / best of all methods")
        panels[0].set_ylabel("Share of instances solved")
        _finish(figure, rows)


def _curves(
    axes: Any,
    rows: list[Row],
    methods: list[str],
    place: Callable[[Row], tuple[float, float]],
    failed_at: str,
    title: str,
) -> None:
    """Log-log curves, broken at each failure, which is marked in a band above the axes."""
    failures = {}
    for method in methods:
        own = select(rows, method=method)
        points = [place(row) if row["status"] == "solved" else (np.nan, np.nan) for row in own]
        axes.plot(*np.reshape(points, (-1, 2)).T, **style.line(method))
        if failed := [row[failed_at] for row in own if row["status"] != "solved"]:
            failures[method] = failed
    if not solved(rows):
        axes.set(xlim=(1, 10), ylim=(1, 10))
    axes.set(xscale="log", yscale="log")
    top = axes
    if failures:
        top = axes.inset_axes(
            (0, 1, 1, _SLOT * (len(failures) + 0.6)), sharex=axes, facecolor="#EFEFEF"
        )
        for slot, (method, xs) in enumerate(failures.items()):
            top.plot(xs, [slot] * len(xs), **style.line(method) | {"linestyle": "none"})
        top.set(
            ylim=(len(failures) - 0.2, -0.8),
            yticks=[(len(failures) - 1) / 2],
            yticklabels=["failed"],
        )
        top.tick_params(which="both", length=0, labelbottom=False, labelsize=7)
        top.grid(False)
    top.set_title(style.text(title), size=8)


def _work_precision(rows: list[Row], path: Path) -> None:
    instances, families = distinct(rows, "instance") or [""], _families(rows)
    with style.figure(style.WIDTH, 0.9 + 1.95 * len(instances), path) as figure:
        grid = figure.subplots(
            len(instances), len(families), sharex=True, sharey="row", squeeze=False
        )
        for panels, instance in zip(grid, instances, strict=True):
            for axes, methods in zip(panels, families.values(), strict=True):
                own = select(rows, instance=instance)
                _curves(
                    axes,
                    own,
                    methods,
                    lambda r: (max(r["error"], 1e-16), 1000 * r["cpu_s"]),
                    "tol",
                    instance,
                )
            panels[0].set_ylabel("Time (ms)")
        for axes in grid[-1]:
            axes.set(xlabel="Largest relative error in $x$", xlim=(1e-2, 3e-17))
        _finish(figure, rows)


def _scaling(rows: list[Row], path: Path) -> None:
    storages = distinct(rows, "storage") or [""]
    with style.figure(style.WIDTH, 2.8, path) as figure:
        panels = figure.subplots(1, len(storages), sharey=True, squeeze=False)[0]
        for axes, storage in zip(panels, storages, strict=True):
            own = select(rows, storage=storage)
            title = f"{storage.capitalize()} ({own[0]['example']})" if own else "Not run"
            _curves(axes, own, distinct(own, "method"), lambda r: (r["n"], r["cpu_s"]), "n", title)
            axes.set_xlabel("$n$")
            if own and max(sizes := distinct(own, "n")) < 1000:
                axes.set_xticks(sizes, map(str, sizes))
                axes.set_xticks([], minor=True)
        panels[0].set_ylabel("Time (s)")
        _finish(figure, rows)


def _gap(rows: list[Row], path: Path) -> None:
    families = _families(rows)
    with style.figure(style.WIDTH, 3.7, path) as figure:
        panels = figure.subplots(1, len(families), sharex=True, sharey=True, squeeze=False)[0]
        for axes, (title, methods) in zip(panels, families.items(), strict=True):
            _curves(axes, rows, methods, lambda r: (r["gap"], r["it"] or r["passes"]), "gap", title)
            axes.set_xlabel(r"Gap $s/\rho(\mathcal{B})-1$")
        gaps = distinct(rows, "gap") or [1]
        panels[0].set(ylabel="Iterations (SciPy: passes)", xlim=(3 * max(gaps), min(gaps) / 3))
        _finish(figure, rows)
