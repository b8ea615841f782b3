"""This is the one rule for "faster".

Every bold figure, claim and met target comes from `verdict`.
"""

import math
from collections.abc import Iterable, Sequence

from mtensor.suite.experiment.cells import Row
from mtensor.suite.measure.intervals import (
    LEAST_VALUES,
    RANKED_ROUNDS,
    Ratio,
    geometric_mean,
    paired,
)
from mtensor.suite.results import samples

FASTER = "faster"
SLOWER = "slower"
EQUAL = "equal"
UNDECIDED = "undecided"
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
    if ratio.is_disputed:
        return UNDECIDED
    if ratio.is_beyond(1 + LEAST_DIFFERENCE):
        return FASTER if ratio.value < 1 else SLOWER
    is_near = ratio.low >= 1 / (1 + EQUAL_WITHIN) and ratio.high <= 1 + EQUAL_WITHIN
    return EQUAL if is_near else UNDECIDED


def is_met(ratio: Ratio, least: float = 0, most: float = math.inf) -> str:
    """Judge a ratio against a goal by the rule of `verdict`: yes, no, or undecided."""
    words = {SLOWER: "yes", FASTER: "no"} if least else {FASTER: "yes", SLOWER: "no"}
    return words.get(verdict(ratio.over(least or most)), UNDECIDED)


def between(row: Row, other: Row, among: Iterable[Row] = (), joint: int = 1) -> Ratio:
    """Return the time of one cell over another's, as one of `joint` ratios behind a claim.

    Two cells that share no round are linked through others `among` their heat. There is no
    interval where that fails, where the solves of either differ from one another, or where the
    two are in different languages.
    """
    if not (has_a_time_here(row) and has_a_time_here(other)):
        return Ratio()
    if row is other:
        return Ratio(1.0, 1.0, 1.0, len(samples.times(row)))
    ratio = Ratio()
    if row.get("heat") == other.get("heat"):
        mates = [mate for mate in among if mate.get("heat") == row.get("heat")]
        ratio = _linked(row, other, mates, joint)
    if not ratio.rounds:
        return Ratio(row["cpu_s"] / other["cpu_s"])
    if row.get("varies") or other.get("varies") or row.get("language") != other.get("language"):
        return ratio.without_interval()
    return ratio


def has_a_time_here(row: Row) -> bool:
    """Say whether the cell was timed, and on this machine."""
    return bool(row.get("cpu_s")) and not row.get("elsewhere")


def _linked(row: Row, other: Row, mates: list[Row], joint: int) -> Ratio:
    """Return the ratio along the shortest chain of cells that share rounds.

    `reached` holds cells, each with its time over that of `other`.
    """
    of_row = samples.times(row)
    reached: list[tuple[Row, Ratio | None]] = [(other, None)]
    unreached = sorted((m for m in mates if m is not other), key=lambda m: -(m.get("samples") or 0))
    for link, over_other in reached:
        times = samples.times(link)
        direct = paired(of_row, times, joint)
        if direct.rounds:
            return _product(direct, over_other)
        for mate in list(unreached):
            step = paired(samples.times(mate), times, joint)
            if step.rounds:
                unreached = [m for m in unreached if m is not mate]
                reached.append((mate, _product(step, over_other)))
    return Ratio()


def _product(one: Ratio, other: Ratio | None) -> Ratio:
    if other is None:
        return one
    ends = one.low * other.low, one.high * other.high
    return Ratio(one.value * other.value, *ends, min(one.rounds, other.rounds))


def in_units(row: Row, joint: int = 1) -> Ratio:
    """Return the cell's time over its yardstick's, which is usually one read of the tensor."""
    ratio = paired(samples.times(row), samples.times(row, "unit_s"), joint)
    if ratio.rounds or not (row.get("cpu_s") and row.get("read_s")):
        return ratio
    return Ratio(row["cpu_s"] / row["read_s"])


def are_enough(count: int, seeds: int) -> bool:
    """Say whether so many of the seeds can speak for all. A minority would be the easy ones."""
    return count >= min(seeds, LEAST_VALUES) and 2 * count >= seeds


def over_seeds(ratios: Sequence[Ratio], joint: int = 1) -> Ratio:
    """Return the geometric mean of the seeds' ratios, each of which is unknown if a method failed.

    It is disputed unless most of the seeds are faster just when the mean is, and slower likewise.
    """
    if len(ratios) == 1:
        return ratios[0]
    shared = [ratio for ratio in ratios if not math.isnan(ratio.value)]
    if not shared:
        return Ratio()
    mean = geometric_mean(shared, joint)
    if not are_enough(len(shared), len(ratios)):
        return mean.without_interval()
    verdicts = [verdict(ratio) for ratio in shared]
    for word in (FASTER, SLOWER):
        is_the_majority = 2 * verdicts.count(word) > len(shared)
        if is_the_majority != (verdict(mean) == word):
            return mean._replace(is_disputed=True)
    return mean


def fastest(rows: Sequence[Row], among: Sequence[Row] = ()) -> Row | None:
    """Return the solved cell that is faster than every other solved one, by joint intervals."""
    solved = [row for row in rows if row["status"] == "solved"]
    for row in solved:
        others = [other for other in solved if other is not row]
        against = (between(row, other, among or rows, len(others)) for other in others)
        if all(verdict(ratio) == FASTER for ratio in against):
            return row if len(rows) > 1 else None
    return None


def controls(rows: Iterable[Row]) -> list[Ratio]:
    """Return for each heat the ratio that should be 1: a method's second turn over its first.

    Tables join the seeds of an instance, so where there are many, their controls are joined too.
    """
    by_instance: dict[tuple[str | None, ...], list[Ratio]] = {}
    for heat in samples.by_heat(rows).values():
        control = _control(heat)
        if control.rounds:
            place = heat[0].get("part"), heat[0].get("instance")
            by_instance.setdefault(place, []).append(control)
    joined = []
    for of_seeds in by_instance.values():
        if len(of_seeds) >= _MANY_SEEDS:
            joined.append(geometric_mean(of_seeds))
        else:
            joined += of_seeds
    return joined


def _control(heat: list[Row]) -> Ratio:
    """Return the control of a heat, each of whose rounds has timed one cell twice."""
    firsts: dict[int, float] = {}
    seconds: dict[int, float] = {}
    for row in heat:
        times = samples.times(row)
        for number, again in samples.times(row, "control_s").items():
            firsts[number] = times[number]
            seconds[number] = again
    return paired(seconds, firsts)


def is_astray(control: Ratio) -> bool:
    """Say whether a control is far from 1, is called different, or stayed vague."""
    is_vague = control.rounds >= RANKED_ROUNDS and control.width > 2 * EQUAL_WITHIN
    is_far = max(control.value, 1 / control.value) > 1 + EQUAL_WITHIN
    return is_far or is_vague or verdict(control) in (FASTER, SLOWER)


def was_too_noisy(controls: Sequence[Ratio]) -> bool:
    return sum(map(is_astray, controls)) > _MOST_ASTRAY * len(controls)
