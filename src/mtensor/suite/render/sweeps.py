"""Draw a sweep, which is a measure against one parameter, with a line for each size."""

import json
import math
from collections.abc import Collection
from typing import Any

from mtensor.suite.experiment import choices, values
from mtensor.suite.experiment.cells import Row
from mtensor.suite.render import names, style, words
from mtensor.suite.render.text import Text, markup
from mtensor.suite.results import pivot, summaries
from mtensor.suite.results.summaries import Summary

# Values that lie further apart than this factor get a logarithmic axis.
_WIDE = 30

Points = dict[Any, Summary]


class Sweep:
    """A sweep has a panel for each problem. Make it where `names.declared_in` holds.

    `untitled` names the options that the panels' titles leave out.
    """

    def __init__(
        self, rows: list[Row], parameter: str, measure: str, untitled: Collection[str]
    ) -> None:
        self._parameter = parameter
        self._measure = values.as_printed(measure)
        self.upwards = style.text(values.named(self._measure).axis)
        self._symbol = names.symbol(rows[0]["method"], parameter)
        self._panels: dict[str, dict[str, Points]] = {}
        for case in summaries.cases(rows):
            lines = self._panels.setdefault(case.family(untitled), {})
            for summary in case.variants.values():
                first = summary.rows[0]
                others = {k: v for k, v in json.loads(first["given"]).items() if k != parameter}
                name = names.variant(names.without_its_label(first, others))
                line = lines.setdefault(
                    style.label(Text(name, ", ", markup(f"$n = {case.n}$"))), {}
                )
                line[choices.parameters_of(first)[parameter]] = summary
        labels = dict.fromkeys(label for lines in self._panels.values() for label in lines)
        self._looks = dict(zip(labels, style.hollow_lines(), strict=False))

    def caption(self, seeds: int) -> Text:
        record = values.named(self._measure)
        ending = f", as the mean of {seeds} seeds" if seeds > 1 else ""
        gap = "some solve failed" if record.needs_a_solve else "it is not defined"
        ending += f". A filled marker shows the best value, and a point is left out where {gap}."
        if record.is_timed:
            ending += f" {words.LEAST_IS_NO_VERDICT}"
        return Text(f"{record.prose[0].upper()}{record.prose[1:]} against ", self._symbol, ending)

    def legend(self) -> list[tuple[str, Any]]:
        return list(self._looks.items())

    def panels(self) -> list[str]:
        return list(self._panels)

    def draw(self, axes: Any, family: str) -> None:
        drawn = []
        places = []
        for label, points in self._panels[family].items():
            look = self._looks[label]
            is_numeric = all(type(setting) in (int, float) for setting in points)
            settings = sorted(points) if is_numeric else list(points)
            merits = [pivot.merit(points[setting], self._measure) for setting in settings]
            heights = [
                size if not failures and size < math.inf else math.nan
                for failures, size, _ in merits
            ]
            across = settings if is_numeric else [style.text(str(word)) for word in settings]
            axes.plot(across, heights, **look)
            best = merits.index(min(merits))
            axes.plot(across[best], heights[best], **look | {"markerfacecolor": look["color"]})
            drawn += [height for height in heights if not math.isnan(height)]
            if is_numeric:
                places += settings
        axes.set(xlabel=style.label(self._symbol), title=style.text(family))
        if _is_wide(places):
            axes.set_xscale("log")
        if _is_wide(drawn):
            axes.set_yscale("log")


def _is_wide(numbers: list[float]) -> bool:
    return bool(numbers) and 0 < _WIDE * min(numbers) < max(numbers) < math.inf
