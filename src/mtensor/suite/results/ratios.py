"""The one rule for "faster". Every bold figure, claim and met target comes from `verdict`."""

import math
import statistics
from collections.abc import Iterable, Sequence

from mtensor.suite.experiment.cells import Row
from mtensor.suite.measure.intervals import RANKED_ROUNDS, Ratio, paired, student_interval
from mtensor.suite.results import samples

FASTER, SLOWER, EQUAL, UNDECIDED = "faster", "slower", "equal", "undecided"
# Identical code can differ by this share for as long as a process lives, through where its memory
# lies. So nothing less is called a difference.
LEAST_DIFFERENCE = 0.02
# Two times are equal if the whole interval of their ratio is within this share of 1.
EQUAL_WITHIN = 0.05
# A run was too noisy if over this share of its controls went astray. Chance explains half of it.
_MOST_ASTRAY = 0.1
# From so many seeds on, the interval over them is narrower than that of one.
_MANY_SEEDS = 10


def verdict(ratio: Ratio) -> str:
    if ratio.is_beyond(1 + LEAST_DIFFERENCE):
        return FASTER if ratio.value < 1 else SLOWER
    is_near = ratio.low >= 1 / (1 + EQUAL_WITHIN) and ratio.high <= 1 + EQUAL_WITHIN
    return EQUAL if is_near else UNDECIDED


def is_met(ratio: Ratio, least: float = 0, most: float = math.inf) -> str:
    """The same rule, with one goal in place of 1: yes, no, or undecided."""
    words = {SLOWER: "yes", FASTER: "no"} if least else {FASTER: "yes", SLOWER: "no"}
    return words.get(verdict(ratio.over(least or most)), UNDECIDED)


def between(row: Row, other: Row, among: Iterable[Row] = ()) -> Ratio:
    """The time of one cell over another's.

    Two cells that share no round are linked through others `among` their heat. Where that fails,
    or the solves of either differ from one another, there is no interval.
    """
    if not all(own.get("cpu_s") and not own.get("elsewhere") for own in (row, other)):
        return Ratio()
    if row is other:
        return Ratio(1.0, 1.0, 1.0, len(samples.times(row)))
    ratio = Ratio()
    if row.get("heat") == other.get("heat"):
        mates = [mate for mate in among if mate.get("heat") == row.get("heat")]
        ratio = _linked(row, other, mates)
    if not ratio.rounds:
        return Ratio(row["cpu_s"] / other["cpu_s"])
    return (
        Ratio(ratio.value, rounds=ratio.rounds)
        if row.get("varies") or other.get("varies")
        else ratio
    )


def _linked(row: Row, other: Row, mates: list[Row]) -> Ratio:
    """By the shortest chain. `reached` holds cells, each with its time over that of `other`."""
    own = samples.times(row)
    reached: list[tuple[Row, Ratio | None]] = [(other, None)]
    unreached = sorted((m for m in mates if m is not other), key=lambda m: -(m.get("samples") or 0))
    for link, over_other in reached:
        times = samples.times(link)
        if (direct := paired(own, times)).rounds:
            return _product(direct, over_other)
        for mate in list(unreached):
            if (step := paired(samples.times(mate), times)).rounds:
                unreached = [m for m in unreached if m is not mate]
                reached.append((mate, _product(step, over_other)))
    return Ratio()


def _product(one: Ratio, other: Ratio | None) -> Ratio:
    if other is None:
        return one
    ends = one.low * other.low, one.high * other.high
    return Ratio(one.value * other.value, *ends, min(one.rounds, other.rounds))


def in_units(row: Row) -> Ratio:
    """The cell's time over that of its yardstick, which is usually one read of the tensor."""
    ratio = paired(samples.times(row), samples.times(row, "unit_s"))
    if ratio.rounds or not (row.get("cpu_s") and row.get("read_s")):
        return ratio
    return Ratio(row["cpu_s"] / row["read_s"])


def over_seeds(ratios: Sequence[Ratio]) -> Ratio:
    """The geometric mean of the instances' ratios. Its interval treats each as one sample."""
    known = [ratio for ratio in ratios if not math.isnan(ratio.value)]
    if len(known) < 2:
        return known[0] if known else Ratio()
    logs, rounds = [math.log(ratio.value) for ratio in known], sum(ratio.rounds for ratio in known)
    if any(math.isnan(ratio.low) for ratio in known):
        return Ratio(math.exp(statistics.fmean(logs)), rounds=rounds)
    low, high = student_interval(logs)
    return Ratio(math.exp(statistics.fmean(logs)), math.exp(low), math.exp(high), rounds)


def fastest(rows: Sequence[Row], among: Sequence[Row] = ()) -> Row | None:
    """The solved cell that is faster than every other solved one."""
    solved = [row for row in rows if row["status"] == "solved"]
    for row in solved:
        others = (other for other in solved if other is not row)
        if all(verdict(between(row, other, among or rows)) == FASTER for other in others):
            return row if len(rows) > 1 else None
    return None


def controls(rows: Iterable[Row]) -> list[Ratio]:
    """For each method that was timed against itself, the ratio that should be 1.

    Tables join the seeds of an instance, so where there are many, their controls are joined too.
    """
    by_instance: dict[tuple[str | None, ...], list[Ratio]] = {}
    for row in rows:
        if (ratio := paired(samples.times(row, "control_s"), samples.times(row))).rounds:
            by_instance.setdefault((row.get("part"), row.get("instance")), []).append(ratio)
    joined = ([over_seeds(own)] if len(own) >= _MANY_SEEDS else own for own in by_instance.values())
    return [ratio for own in joined for ratio in own]


def is_astray(control: Ratio) -> bool:
    """Whether it is far from 1, is called different, or stayed vague in enough rounds."""
    is_vague = control.rounds >= RANKED_ROUNDS and control.width > 2 * EQUAL_WITHIN
    is_far = max(control.value, 1 / control.value) > 1 + EQUAL_WITHIN
    return is_far or is_vague or verdict(control) in (FASTER, SLOWER)


def was_too_noisy(controls: Sequence[Ratio]) -> bool:
    return sum(map(is_astray, controls)) > _MOST_ASTRAY * len(controls)
