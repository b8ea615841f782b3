"""The figure of a sweep: a measure against one parameter, with a line for each size."""

import json
import math
from collections.abc import Collection
from typing import Any

from mtensor.suite.experiment import choices
from mtensor.suite.experiment.cells import RADII, Row
from mtensor.suite.render import names, style, words
from mtensor.suite.results import pivot, summaries
from mtensor.suite.results.summaries import Summary

# Values that lie further apart than this factor get a logarithmic axis.
_WIDE = 30

Points = dict[Any, Summary]


class Sweep:
    """A panel for each problem. Make it where `names.declared_in` holds.

    `untitled` names the options that the panels' titles leave out.
    """

    def __init__(
        self, rows: list[Row], parameter: str, measure: str, untitled: Collection[str]
    ) -> None:
        self._parameter = parameter
        self._measure = words.as_printed(measure)
        self.upwards = style.text(words.of_value(self._measure).axis)
        self._across = style.label(names.symbol(rows[0]["method"], parameter), parameter)
        self._panels: dict[str, dict[str, Points]] = {}
        cases = summaries.cases(rows)
        for case in cases:
            for summary in case.variants.values():
                first = summary.rows[0]
                others = {k: v for k, v in json.loads(first["given"]).items() if k != parameter}
                name = names.variant(first | {"given": json.dumps(others), "label": None})
                label = style.label(
                    f"{name}, $n = {case.n}$", f"{first['method']} {others or ''}, n = {case.n}"
                )
                line = self._panels.setdefault(case.family(untitled), {}).setdefault(label, {})
                line[choices.parameters_of(first)[parameter]] = summary
        labels = [label for lines in self._panels.values() for label in lines]
        self._looks = style.distinct_lines(dict.fromkeys(labels, ""))
        self._looks = {label: look | {"linestyle": "-"} for label, look in self._looks.items()}

    def caption(self, seeds: int) -> str:
        prose, means = (
            words.of_value(self._measure).prose,
            f", as the mean of {seeds} seeds" * (seeds > 1),
        )
        gap = "it is not defined" if self._measure in RADII else "some solve failed"
        caption = (
            f"{prose[0].upper()}{prose[1:]} against {self._parameter}{means}. A filled marker "
            f"shows the best value, and a point is left out where {gap}."
        )
        if self._measure == "paired_s":
            caption += f" {words.LEAST_IS_NO_VERDICT}"
        return caption

    def legend(self) -> list[tuple[str, Any]]:
        return list(self._looks.items())

    def panels(self) -> list[str]:
        return list(self._panels)

    def draw(self, axes: Any, family: str) -> None:
        drawn, places = [], []
        for label, points in self._panels[family].items():
            is_numeric = all(type(value) in (int, float) for value in points)
            values, look = sorted(points) if is_numeric else list(points), self._looks[label]
            merits = [pivot.merit(points[value], self._measure) for value in values]
            heights = [
                size if not failures and size < math.inf else math.nan
                for failures, size, _ in merits
            ]
            across = values if is_numeric else [style.text(str(value)) for value in values]
            axes.plot(across, heights, **look)
            best = merits.index(min(merits))
            axes.plot(across[best], heights[best], **look | {"markerfacecolor": look["color"]})
            drawn += [height for height in heights if not math.isnan(height)]
            places += values if is_numeric else []
        axes.set(xlabel=self._across, title=style.text(family))
        if _is_wide(places):
            axes.set_xscale("log")
        if _is_wide(drawn):
            axes.set_yscale("log")


def _is_wide(values: list[float]) -> bool:
    return bool(values) and 0 < _WIDE * min(values) < max(values) < math.inf
