"""Format the entries of an experiment's tables: heads, numbers with their marks, and failures."""

import math
from collections.abc import Iterable

from mtensor.suite.experiment import values
from mtensor.suite.render import notes, text
from mtensor.suite.render.text import Text, Words, markup
from mtensor.suite.results import pivot
from mtensor.suite.results.summaries import Summary

_PLUS_OR_MINUS = text.Markup(r"${}\pm{}$", "\N{THIN SPACE}±\N{THIN SPACE}", " +- ")


def head(name: str) -> Words:
    record = values.named(name)
    return markup(record.symbol) if record.symbol else record.head


def number(
    summary: Summary, name: str, is_best: bool = False, has_its_spread: bool = False
) -> Words:
    """Return a variant's value over the seeds. A spread has as many decimals as its mean."""
    value = pivot.measure(summary, name)
    if value is None:
        return text.BLANK
    digits = values.named(name).written(value, is_a_mean=len(summary.rows) > 1)
    entry = markup(r"$\infty$") if value == math.inf else Text(digits)
    if is_best:
        entry = text.bold(entry)
    spread = summary.spread(name) if has_its_spread else None
    if spread is not None:
        decimals = len(digits.partition(".")[2])
        entry = Text(entry, _PLUS_OR_MINUS, f"{spread:.{decimals}f}")
    if name == "it" and summary.counts_passes:
        entry = text.raised(entry, notes.PASSES_MARK)
    return entry


def solved(summary: Summary) -> str:
    return f"{len(summary.solved)}/{len(summary.rows)}"


def failures(statuses: Iterable[str]) -> str:
    return ", ".join(statuses).replace("not-run", "not run")
