"""Draw the residual against time, or against iterations."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mtensor.suite.render import style

# The range of residuals that is drawn.
LEAST = 1e-17
MOST = 1e30
# The horizontal axis is logarithmic if the last curve ends so many times later than the first.
_AFTER_THE_FIRST = 50
# It is so too if that ends so many times later than the median one.
_AFTER_THE_MEDIAN = 8
_MARKERS_A_CURVE = 14


class Curve(NamedTuple):
    look: dict[str, Any]
    positions: Any
    residuals: Any
    # The lower and the upper edge.
    band: tuple[Any, Any] | None = None


def in_milliseconds(curves: Mapping[str, tuple[Any, Any]]) -> list[Curve]:
    """Return a curve for each method's seconds and residuals."""
    return [
        Curve(style.line(method), [1000 * t for t in seconds], residuals)
        for method, (seconds, residuals) in curves.items()
    ]


def panel(
    axes: Any,
    curves: Iterable[Curve],
    title: str,
    tol: float | None,
    failed: Sequence[str] = (),
    across: str = "Time (ms)",
) -> None:
    ends = []
    for look, positions, residuals, band in curves:
        if band is not None:
            axes.fill_between(positions, *band, color=look["color"], alpha=0.2, linewidth=0)
        look = look | {"markevery": max(1, len(positions) // _MARKERS_A_CURVE)}
        axes.plot(positions, np.clip(residuals, LEAST, MOST), **look)
        ends.append(positions[-1])
    if tol:
        axes.axhline(tol, color="#999999", linewidth=0.6, zorder=0)
    axes.set(yscale="log", xlabel=across, title=style.text(title))
    if _lie_far_apart(ends):
        axes.set_xscale("log", nonpositive="mask")
    else:
        axes.set_xlim(left=0)
    if failed:
        note = style.text("Not solved: " + ", ".join(failed))
        axes.annotate(
            note, (0.98, 0.97), xycoords="axes fraction", ha="right", va="top", size=6, wrap=True
        )


def _lie_far_apart(ends: list[float]) -> bool:
    if not ends:
        return False
    late = min(_AFTER_THE_FIRST * min(ends), _AFTER_THE_MEDIAN * float(np.median(ends)))
    return 0 < late < max(ends)


def draw_one(
    curves: Mapping[str, tuple[Any, Any]], title: str, ylabel: str, tol: float | None, path: Path
) -> None:
    with style.figure(4.8, 3.4, path) as figure:
        axes = figure.subplots()
        panel(axes, in_milliseconds(curves), title, tol)
        axes.set_ylabel(ylabel)
        style.legend(figure, curves, 4)
