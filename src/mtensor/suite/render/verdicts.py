"""Word ratios, their verdicts and the control, so that any output can show them."""

import math
from collections.abc import Iterable, Iterator

from mtensor.suite.experiment.cells import Row
from mtensor.suite.measure.intervals import LEAST_VALUES, Ratio
from mtensor.suite.render import text
from mtensor.suite.render.text import Markup, Text, Words, markup
from mtensor.suite.results import ratios, summaries
from mtensor.suite.results.summaries import Case

# The verdicts where a table has no room for words.
_MARKS = {
    ratios.FASTER: markup("$<$"),
    ratios.SLOWER: markup("$>$"),
    ratios.EQUAL: markup("$=$"),
    ratios.UNDECIDED: Text("?"),
}
KEY = markup(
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
    """Return a ratio with two decimals around 1, and elsewhere to two or three digits."""
    if 0.1 <= value < 10:
        return f"{value:.2f}"
    digits = 3 if value >= 10 else 2
    decimals = max(0, digits - 1 - math.floor(math.log10(value)))
    return f"{value:.{decimals}f}"


def shown(ratio: Ratio) -> str:
    if math.isnan(ratio.value):
        return "-"
    if not ratio.high < math.inf:
        return number(ratio.value)
    return f"{number(ratio.value)} [{number(ratio.low)}, {number(ratio.high)}]"


def entry(ratio: Ratio, has_a_verdict: bool = True) -> Words:
    """Return the ratio for a table, with the sign of its verdict."""
    if math.isnan(ratio.value):
        return text.BLANK
    digits = Markup(shown(ratio), shown(ratio), shown(ratio))
    return Text(digits, " ", _MARKS[ratios.verdict(ratio)]) if has_a_verdict else Text(digits)


def of_variant(case: Case, name: str) -> Words:
    """Return its ratio, with the number of seeds behind it unless that is all of them."""
    if name == case.baseline:
        return "baseline"
    ratio = entry(case.ratio(name), case.can_have_a_verdict(name))
    seeds = case.shared_seeds(name)
    if 0 < seeds < len(case.variants[name].rows):
        return text.with_count(ratio, seeds)
    return ratio


def seeds_note(cases: Iterable[Case]) -> str:
    """Explain ratios over seeds, and the mark of `of_variant` if one of them has it."""
    for case in cases:
        for name, summary in case.variants.items():
            if name != case.baseline and 0 < case.shared_seeds(name) < len(summary.rows):
                return f"{OVER_SEEDS} Where those are not all, their number is raised in brackets."
    return OVER_SEEDS


def on_a_stand_in(named: Words, stand_in: Words, places: Words) -> Text:
    opening = Text("Where ", named, " has too few times to be the baseline")
    return Text(opening, ", ratios are against ", stand_in, ": on ", places, ".")


def stand_in_notes(cases: Iterable[Case]) -> Iterator[str]:
    """Say where another variant stands in for the baseline, by the names of the CSV files."""
    for (named, stand_in), places in summaries.stand_ins(cases).items():
        yield on_a_stand_in(named, stand_in, instances(case.label for case in places)).plain


def instances(labels: Iterable[str]) -> str:
    """Name the first few, and count the rest."""
    labels = list(dict.fromkeys(labels))
    named = "; ".join(labels[:_NAMED_INSTANCES])
    if len(labels) > _NAMED_INSTANCES:
        named += f"; and {len(labels) - _NAMED_INSTANCES} more"
    return named


def control_note(rows: Iterable[Row]) -> str:
    """Say what the run's controls found. It starts with "Warning" if the machine was too noisy."""
    controls = ratios.controls(rows)
    if not controls:
        return "No method was timed against itself, so the noise is not known."
    if warning := noise_warning(controls):
        return warning
    if len(controls) == 1:
        return f"As a control, a method timed against itself gave the ratio {shown(controls[0])}."
    values = [control.value for control in controls]
    return (
        f"As a control, a method timed against itself gave ratios of {number(min(values))} to "
        f"{number(max(values))} on {len(controls)} instances."
    )


def noise_warning(controls: list[Ratio]) -> str:
    """Return a warning with the worst of the controls, or nothing if the run was quiet enough."""
    if not ratios.was_too_noisy(controls):
        return ""
    astray = list(filter(ratios.is_astray, controls))
    worst = max(astray, key=_reach)
    evidence = f"the ratio {shown(worst)}"
    if len(controls) > 1:
        evidence = f"a ratio that was off or vague in {len(astray)} of {len(controls)} controls, "
        evidence += f"at worst {shown(worst)}"
    return (
        "Warning: the machine was too noisy for small differences: a method timed against itself "
        f"gave {evidence}."
    )


def _reach(control: Ratio) -> float:
    """Return how far the control or its interval lies from 1."""
    known = (end for end in (control.value, control.low, control.high) if not math.isnan(end))
    return max(abs(math.log(end)) for end in known)
