"""Join a variant's residual histories, one for each seed, into the curves that figures draw."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mtensor.suite.experiment.cells import Row
from mtensor.suite.render.residuals import LEAST, MOST, Curve
from mtensor.validation import Array

# More curves than this are drawn as their median and a band.
MOST_SEEDS = 5
_LATER_SEEDS = {"marker": "", "alpha": 0.35, "linewidth": 0.6}
_POINTS = 200


class ResidualHistory(NamedTuple):
    positions: Array
    residuals: Array

    @classmethod
    def of(cls, points: Sequence[Row], column: str, factor: float = 1) -> "ResidualHistory":
        residuals = [math.nan if point["res"] is None else point["res"] for point in points]
        return cls(factor * np.array([point[column] for point in points]), np.array(residuals))


def residual_curves(histories: list[ResidualHistory], look: dict[str, Any]) -> list[Curve]:
    if len(histories) <= MOST_SEEDS:
        return [
            Curve(look | (_LATER_SEEDS if k else {}), *history)
            for k, history in enumerate(histories)
        ]
    # Up to where the median seed ends. A seed that has ended keeps its last residual.
    ends = sorted(history.positions[-1] for history in histories)
    middle = next(history for history in histories if history.positions[-1] == ends[len(ends) // 2])
    kept = np.unique(np.linspace(0, middle.positions.size - 1, _POINTS).round().astype(int))
    positions = middle.positions[kept]
    logs = [
        np.interp(
            positions,
            history.positions,
            np.log(np.nan_to_num(history.residuals, nan=MOST).clip(LEAST, MOST)),
        )
        for history in histories
    ]
    low, median, high = np.exp(np.quantile(logs, [0.25, 0.5, 0.75], axis=0))
    return [Curve(look, positions, median, (low, high))]


def work(histories: list[ResidualHistory], levels: Array) -> Array:
    """Return for each level the median over the seeds of where it is first reached."""
    firsts = []
    for positions, residuals in histories:
        least = np.fmin.accumulate(np.nan_to_num(residuals, nan=math.inf))
        firsts.append(np.append(positions, math.inf)[np.searchsorted(-least, -levels)])
    return np.median(firsts, axis=0)
