"""Draw the study's figures.

A run that failed stays in each: as a step never taken, or in a band.
"""

from pathlib import Path
from typing import Any, NamedTuple

from pandas import DataFrame

from mtensor.methods import PAPER_METHODS
from mtensor.suite.render import profiles, style
from mtensor.suite.render.words import is_mixed, origin
from mtensor.suite.results.frames import records

_BAND = "Markers in the grey band are runs that failed"
_SLOT = 0.05


def draw_all(rows: DataFrame, folder: Path) -> dict[str, str]:
    """Draw each figure, and return their captions."""
    main = rows[rows.part == "main"]
    count = main.instance.nunique()
    _profile(main, "paired_s", "Time", folder / "profile_time")
    _profile(main, "passes", "Passes", folder / "profile_passes")
    _work_precision(rows[rows.part == "precision"], folder / "work_precision")
    _scaling(rows[rows.part == "scaling"], folder / "scaling")
    _gap(rows[rows.part == "gap"], folder / "gap")
    profile = f"the share of the {count} instances solved within a factor of the best method."
    return {
        "profile_time": f"Performance profiles by time: {profile} {profiles.DOES_NOT_DECIDE} "
        f"{origin(main)}",
        "profile_passes": f"Performance profiles by passes over the tensor: {profile}",
        "work_precision": "Time against the error reached, for tolerances from 1e-4 to 1e-12. "
        f"{_BAND}, placed at their tolerance.",
        "scaling": f"Time against the dimension, for each storage form. {_BAND}.",
        "gap": "Iterations against the gap to singularity; for SciPy's root finders, passes. "
        f"{_BAND}.",
    }


def _families(rows: DataFrame) -> dict[str, list[str]]:
    """Group the methods by panel, since eighteen curves in one could not be read."""
    methods = rows.method.unique()
    paper = [m for m in methods if m in PAPER_METHODS]
    scipy = [m for m in methods if m.startswith("scipy-")]
    rest = [m for m in methods if m not in paper + scipy]
    panels = {"The paper's methods": paper, "Further methods": rest, "SciPy's root finders": scipy}
    return {title: names for title, names in panels.items() if names} or {"Not run": []}


def _finish(figure: Any, rows: DataFrame) -> None:
    methods = [method for names in _families(rows).values() for method in names]
    style.legend(figure, methods, 6)
    style.flag_mixed(figure, is_mixed(rows))


def _profile(rows: DataFrame, cost: str, name: str, path: Path) -> None:
    ratios = profiles.performance_ratios(records(rows), cost)
    families = _families(rows)
    with style.figure(style.WIDTH, 3.3, path) as figure:
        panels = figure.subplots(1, len(families), sharey=True, squeeze=False)[0]
        for axes, (title, methods) in zip(panels, families.items(), strict=True):
            profiles.draw(axes, ratios, {method: style.line(method) for method in methods})
            axes.set(title=title, xlabel=f"{name} / best of all methods")
        panels[0].set_ylabel("Share of instances solved")
        _finish(figure, rows)


class Panel(NamedTuple):
    axes: Any
    rows: DataFrame
    methods: list[str]
    title: str


def curves(panels: list[Panel], x: str, y: str, failed_at: str) -> None:
    """Draw a row of log-log panels. Curves break at a failure, which is marked in a band above."""
    failures: list[dict[str, list[float]]] = []
    for axes, rows, methods, _ in panels:
        failures.append({})
        for method in methods:
            of_method = rows[rows.method == method]
            axes.plot(*_points(of_method, x, y).to_numpy().T, **style.line(method))
            if failed := of_method[failed_at][of_method.status != "solved"].tolist():
                failures[-1][method] = failed
        if not any((panel.rows.status == "solved").any() for panel in panels):
            axes.set(xlim=(1, 10), ylim=(1, 10))
        axes.set(xscale="log", yscale="log")
    slots = max(map(len, failures))
    for panel, marks in zip(panels, failures, strict=True):
        top = _band(panel.axes, marks, slots, panel is panels[0]) if slots else panel.axes
        top.set_title(style.text(panel.title), size=8)


def _points(rows: DataFrame, x: str, y: str) -> DataFrame:
    """Tolerances that end in the very same x give one point, at their median time."""
    points = rows[[x, y]].astype(float).where((rows.status == "solved").astype(bool), axis=0)
    return points.groupby((points[x] != points[x].shift()).cumsum()).median()


def _band(axes: Any, marks: dict[str, list[float]], slots: int, labelled: bool) -> Any:
    band = axes.inset_axes((0, 1, 1, _SLOT * (slots + 0.6)), sharex=axes, facecolor="#EFEFEF")
    for slot, (method, xs) in enumerate(marks.items()):
        band.plot(xs, [slot] * len(xs), **style.line(method) | {"linestyle": "none"})
    band.set(
        ylim=(-0.8, slots - 0.2),
        yticks=[(slots - 1) / 2],
        yticklabels=["failed" if labelled else ""],
    )
    band.tick_params(which="both", length=0, labelbottom=False, labelsize=7)
    band.grid(False)
    return band


def _work_precision(rows: DataFrame, path: Path) -> None:
    instances = list(rows.instance.unique()) or [""]
    families = _families(rows)
    rows = rows.assign(error=rows.error.clip(lower=1e-16), ms=1000 * rows.paired_s)
    with style.figure(style.WIDTH, 0.9 + 1.95 * len(instances), path) as figure:
        shape = len(instances), len(families)
        grid = figure.subplots(*shape, sharex=True, sharey="row", squeeze=False)
        for line, instance in zip(grid, instances, strict=True):
            panels = [
                Panel(axes, rows[rows.instance == instance], methods, instance)
                for axes, methods in zip(line, families.values(), strict=True)
            ]
            curves(panels, "error", "ms", "tol")
            line[0].set_ylabel("Time (ms)")
        for axes in grid[-1]:
            axes.set(xlabel="Largest relative error in $x$", xlim=(1e-2, 3e-17))
        _finish(figure, rows)


def _scaling(rows: DataFrame, path: Path) -> None:
    forms = [form for _, form in rows.groupby("storage", sort=False)] or [rows]
    with style.figure(style.WIDTH, 2.8, path) as figure:
        line = figure.subplots(1, len(forms), sharey=True, squeeze=False)[0]
        titles = [
            "".join(form.example[:1] + ", " + form.storage[:1] + " storage") for form in forms
        ]
        panels = [
            Panel(axes, form, list(form.method.unique()), title)
            for axes, form, title in zip(line, forms, titles, strict=True)
        ]
        curves(panels, "n", "paired_s", "n")
        for axes, form in zip(line, forms, strict=True):
            axes.set_xlabel("$n$")
            if max(sizes := list(form.n.unique()), default=1000) < 1000:
                axes.set_xticks(sizes, map(str, sizes))
                axes.set_xticks([], minor=True)
        line[0].set_ylabel("Time (s)")
        _finish(figure, rows)


def _gap(rows: DataFrame, path: Path) -> None:
    rows = rows.assign(steps=rows.it.fillna(rows.passes))
    families = _families(rows)
    with style.figure(style.WIDTH, 3.7, path) as figure:
        line = figure.subplots(1, len(families), sharex=True, sharey=True, squeeze=False)[0]
        panels = [
            Panel(axes, rows, methods, title)
            for axes, (title, methods) in zip(line, families.items(), strict=True)
        ]
        curves(panels, "gap", "steps", "gap")
        for axes in line:
            axes.set_xlabel(r"Gap $s/\rho(\mathcal{B})-1$")
        gaps = rows.gap.tolist() or [1]
        line[0].set(ylabel="Iterations (SciPy: passes)", xlim=(3 * max(gaps), min(gaps) / 3))
        _finish(figure, rows)
