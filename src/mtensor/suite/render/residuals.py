"""Residual against time."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mtensor.suite.cases import slug
from mtensor.suite.render import style
from mtensor.suite.render.words import example_name, is_mixed, origin

if TYPE_CHECKING:
    from mtensor.suite.frames import Frame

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


def draw_paper(histories: "Frame", cells: "Frame", folder: Path) -> None:
    examples = list(cells.example.dropna().unique())
    for example in examples:
        _draw([example], histories, cells, folder / f"residual_vs_time_{slug(example)}")
    _draw(examples, histories, cells, folder / "residual_vs_time")


def caption(cells: "Frame") -> str:
    return f"RES against time; the grey line is the tolerance. {origin(cells)}"


def _draw(examples: list[str], histories: "Frame", cells: "Frame", path: Path) -> None:
    columns = max(1, min(len(examples), 3))
    lines = max(1, -(-len(examples) // columns))
    width, height = (4.8, 3.9) if columns == 1 else (style.WIDTH, 0.8 + 2.4 * lines)
    with style.figure(width, height, path) as figure:
        sizes = histories[["example", "n"]].drop_duplicates()
        shown = cells[cells.example.isin(examples) & (cells.table != 2)].merge(sizes)
        for k, example in enumerate(examples):
            own, results = histories[histories.example == example], shown[shown.example == example]
            curves = {
                method: (points.time_s.tolist(), points.res.fillna(0).tolist())
                for method, points in own.groupby("method", sort=False)
            }
            size = f"n = {own.n.iloc[0]}" if curves else "not run"
            failed = list(results.method[results.status != "solved"])
            axes = figure.add_subplot(lines, columns, k + 1)
            title = f"Example {example_name(example)}, {size}"
            panel(axes, curves, title, next(iter(results.tol), None), failed)
            axes.set_ylabel("" if k % columns else "RES")
        style.legend(figure, shown.method, 4 if columns == 1 else 5)
        style.flag_mixed(figure, is_mixed(shown))
