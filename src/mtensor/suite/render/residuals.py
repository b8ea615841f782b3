"""Residual against time."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mtensor.suite.cases import slug
from mtensor.suite.render import style
from mtensor.suite.render.words import example_name, is_mixed, origin
from mtensor.suite.store import Row, distinct, select

Curves = Mapping[str, tuple[Sequence[float], Sequence[float]]]
_FLOOR = 1e-17


def panel(
    axes: Any, curves: Curves, title: str, tol: float | None, failed: Sequence[str] = ()
) -> None:
    for method, (seconds, sizes) in curves.items():
        look = style.line(method) | {"markevery": max(1, len(seconds) // 14)}
        axes.plot(1000 * np.array(seconds), np.clip(sizes, _FLOOR, 1e30), **look)
    if tol:
        axes.axhline(tol, color="#999999", linewidth=0.6, zorder=0)
    axes.set(yscale="log", xlabel="Time (ms)", title=style.text(title))
    ends = [seconds[-1] for seconds, _ in curves.values()]
    if ends and max(ends) > 50 * min(ends):
        axes.set_xscale("log")
    else:
        axes.set_xlim(left=0)
    if failed:
        note = style.text("Not solved: " + ", ".join(failed))
        axes.annotate(
            note, (0.98, 0.97), xycoords="axes fraction", ha="right", va="top", size=6, wrap=True
        )


def draw_one(curves: Curves, title: str, ylabel: str, tol: float | None, *paths: Path) -> None:
    with style.figure(4.8, 3.4 + 0.16 * (len(curves) // 4), *paths) as figure:
        axes = figure.subplots()
        panel(axes, curves, title, tol)
        axes.set_ylabel(ylabel)
        style.legend(figure, curves, 4 if len(curves) < 11 else 3)


def draw_paper(histories: list[Row], cells: list[Row], folder: Path) -> None:
    examples = distinct(cells, "example")
    for example in examples:
        _draw([example], histories, cells, folder / f"residual_vs_time_{slug(example)}")
    _draw(examples, histories, cells, folder / "residual_vs_time")


def caption(cells: list[Row]) -> str:
    return f"RES against time; the grey line is the tolerance. {origin(cells)}"


def _draw(examples: list[str], histories: list[Row], cells: list[Row], path: Path) -> None:
    columns = max(1, min(len(examples), 3))
    lines = max(1, -(-len(examples) // columns))
    width, height = (4.8, 3.9) if columns == 1 else (style.WIDTH, 0.8 + 2.4 * lines)
    with style.figure(width, height, path) as figure:
        shown: list[Row] = []
        for k, example in enumerate(examples):
            own = select(histories, example=example)
            curves = {}
            for method in distinct(own, "method"):
                points = select(own, method=method)
                curves[method] = ([p["time_s"] for p in points], [p["res"] or 0 for p in points])
            n = own[0]["n"] if own else None
            results = [row for row in select(cells, example=example, n=n) if row["table"] != 2]
            shown += results
            title = f"Example {example_name(example)}, " + (f"n = {n}" if own else "not run")
            failed = [row["method"] for row in results if row["status"] != "solved"]
            axes = figure.add_subplot(lines, columns, k + 1)
            panel(axes, curves, title, results[0]["tol"] if results else None, failed)
            axes.set_ylabel("" if k % columns else "RES")
        style.legend(figure, distinct(shown, "method"), 4 if columns == 1 else 5)
        style.flag_mixed(figure, is_mixed(shown))
