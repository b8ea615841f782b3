"""Draw performance profiles, after Dolan and More. A run that failed is a step never taken."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mtensor.suite.experiment.cells import Row
from mtensor.suite.render import style, words
from mtensor.validation import Array

DOES_NOT_DECIDE = "A profile of times has no intervals, and does not decide which method is faster."
# A profile is drawn at so many factors, which makes its steps look upright.
_POINTS = 1500
# So many of them lie between two markers.
_MARKER_GAP = 250


def in_one_language(rows: list[Row]) -> list[Row]:
    """Return the rows of the solvers in Python, or without any, those of the first language."""
    languages: dict[str, list[Row]] = {}
    for of_variant in _by_variant(rows):
        languages.setdefault(words.language(of_variant), []).extend(of_variant)
    return languages.get("") or next(iter(languages.values()))


def _by_variant(rows: list[Row]) -> Iterable[list[Row]]:
    variants: dict[str, list[Row]] = {}
    for row in rows:
        variants.setdefault(row["variant"], []).append(row)
    return variants.values()


def performance_ratios(rows: Iterable[Row], cost: str, by: str = "method") -> dict[str, Array]:
    """Return each one's cost over the best on each instance that was run, or inf if it failed."""
    instances: dict[tuple[str, int | None], dict[str, float]] = {}
    names: dict[str, None] = {}
    for row in rows:
        names[row[by]] = None
        if row["status"] != "not-run":
            costs = instances.setdefault((row["instance"], row.get("seed")), {})
            if row["status"] == "solved":
                costs[row[by]] = row[cost]
    return {
        name: np.sort(
            [c[name] / min(c.values()) if name in c else np.inf for c in instances.values()]
        )
        for name in names
    }


def draw(axes: Any, ratios: Mapping[str, Array], looks: Mapping[str, dict[str, Any]]) -> None:
    """Draw the curves of those in `looks`, on an axis that holds all the `ratios`."""
    end = 2 * max([2, *(r for column in ratios.values() for r in column if r < np.inf)])
    grid = np.geomspace(1, end, _POINTS)
    for k, (name, look) in enumerate(looks.items()):
        share = np.searchsorted(ratios[name], grid, "right") / max(1, len(ratios[name]))
        axes.plot(grid, share, **look, markevery=(30 + _MARKER_GAP * k // len(looks), _MARKER_GAP))
    axes.set(xscale="log", xlim=(1, end), ylim=(-0.02, 1.02))
    style.plain_ticks(axes.xaxis)
