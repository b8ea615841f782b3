"""Ratios, their verdicts and the control, in plain text that any output can take."""

import math
from collections.abc import Iterable

from mtensor.suite.experiment.cells import Row
from mtensor.suite.measure.intervals import Ratio
from mtensor.suite.results import ratios

# The verdicts where a table has no room for words.
MARKS = {ratios.FASTER: "$<$", ratios.SLOWER: "$>$", ratios.EQUAL: "$=$", ratios.UNDECIDED: "?"}
LATEX_KEY = (
    r"with its 95\,\% interval. The sign $<$ means faster, $>$ slower, "
    rf"$=$ equal within {100 * ratios.EQUAL_WITHIN:.0f}\,\%, and ? undecided."
)


def number(value: float) -> str:
    """With two decimals around 1, and elsewhere to two or three digits."""
    decimals = 2 if 0.1 <= value < 10 else max(0, 1 - math.floor(math.log10(value)) + (value >= 10))
    return f"{value:.{decimals}f}"


def shown(ratio: Ratio) -> str:
    if math.isnan(ratio.value):
        return "-"
    interval = "" if not ratio.high < math.inf else f" [{number(ratio.low)}, {number(ratio.high)}]"
    return number(ratio.value) + interval


def in_latex(ratio: Ratio) -> str:
    return "--" if math.isnan(ratio.value) else f"{shown(ratio)} {MARKS[ratios.verdict(ratio)]}"


def control_note(rows: Iterable[Row]) -> str:
    """What the run's controls found. It starts with "Warning" if the machine was too noisy."""
    if not (controls := ratios.controls(rows)):
        return "No method was timed against itself, so the noise is not known."
    values = [control.value for control in controls]
    if len(controls) == 1:
        note = f"a method timed against itself gave the ratio {shown(controls[0])}."
    else:
        note = (
            f"a method timed against itself gave ratios of {number(min(values))} to "
            f"{number(max(values))} on {len(controls)} instances."
        )
    if not ratios.was_too_noisy(controls):
        return f"As a control, {note}"
    astray = sum(map(ratios.is_astray, controls))
    return (
        f"Warning: the machine was too noisy for small differences. As a control, {note} "
        f"It was off or vague in {astray} of {len(controls)}."
    )
