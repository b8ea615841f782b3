"""Draw ratios of times with their intervals, on a logarithmic axis around 1."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mtensor.suite.measure.intervals import Ratio
from mtensor.suite.render import style
from mtensor.suite.results.ratios import EQUAL_WITHIN

KEY = "Bars are 95 % intervals, and one that lies within the grey band means equal."
# The axis shows at least this factor on either side of 1.
_LEAST_SPAN = 1.25


def points(
    axes: Any, places: Sequence[float], ratios: Sequence[Ratio], look: dict[str, Any]
) -> None:
    values, lows, highs = np.array([ratio[:3] for ratio in ratios], dtype=float).reshape(-1, 3).T
    axes.vlines(places, lows, highs, color=look["color"], linewidth=0.9)
    axes.plot(places, values, **look | {"linestyle": "none"})


def finish(axes: Any) -> None:
    axes.axhspan(1 / (1 + EQUAL_WITHIN), 1 + EQUAL_WITHIN, color="#E6E6E6", zorder=0)
    axes.axhline(1, color="#999999", linewidth=0.6, zorder=1)
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, 1 / _LEAST_SPAN), max(high, _LEAST_SPAN))
    style.plain_ticks(axes.yaxis)
