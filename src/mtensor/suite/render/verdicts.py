"""Ratios, their verdicts and the control, in plain text that any output can take."""

import math
from collections.abc import Iterable, Iterator

from mtensor.suite.experiment.cells import Row
from mtensor.suite.measure.intervals import LEAST_VALUES, Ratio
from mtensor.suite.results import ratios
from mtensor.suite.results.summaries import Case

# The verdicts where a table has no room for words.
MARKS = {ratios.FASTER: "$<$", ratios.SLOWER: "$>$", ratios.EQUAL: "$=$", ratios.UNDECIDED: "?"}
LATEX_KEY = (
    r"with its 95\,\% interval. The sign $<$ means faster, $>$ slower, "
    rf"$=$ equal within {100 * ratios.EQUAL_WITHIN:.0f}\,\%, and ? undecided."
)
OVER_SEEDS = (
    "A ratio is the geometric mean over the seeds that both methods solved. A verdict needs "
    f"{LEAST_VALUES} of them and half of all, and most of these must bear it out."
)
# A note names so many instances, and counts the rest.
_NAMED_INSTANCES = 3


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


def of_variant(case: Case, name: str) -> str:
    """Return its ratio in LaTeX, with the number of seeds behind it unless that is all of them."""
    if name == case.baseline:
        return "baseline"
    ratio = case.ratio(name)
    text = in_latex(ratio) if case.can_have_a_verdict(name) else shown(ratio)
    seeds = case.shared_seeds(name)
    if 0 < seeds < len(case.variants[name].rows):
        text += f"$^{{({seeds})}}$"
    return text


def seeds_note(cases: Iterable[Case]) -> str:
    """Explain ratios over seeds, and the mark of `of_variant` if one of them has it."""
    for case in cases:
        for name, summary in case.variants.items():
            if name != case.baseline and 0 < case.shared_seeds(name) < len(summary.rows):
                return f"{OVER_SEEDS} Where those are not all, their number is raised in brackets."
    return OVER_SEEDS


def stand_in_notes(cases: Iterable[Case]) -> Iterator[str]:
    """Say where the ratios are against another variant than the named baseline."""
    places: dict[tuple[str, str], list[str]] = {}
    for case in cases:
        if case.baseline != case.named_baseline:
            places.setdefault((case.named_baseline, case.baseline), []).append(case.label)
    for (named, stand_in), labels in places.items():
        yield (
            f"Where {named} has too few times to be the baseline, ratios are against {stand_in}: "
            f"on {instances(labels)}."
        )


def instances(labels: Iterable[str]) -> str:
    """Name the first few, and count the rest."""
    labels = list(dict.fromkeys(labels))
    text = "; ".join(labels[:_NAMED_INSTANCES])
    if len(labels) > _NAMED_INSTANCES:
        text += f"; and {len(labels) - _NAMED_INSTANCES} more"
    return text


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
