"""Give a ratio of two times its 95 % interval, from the rounds in which both were taken.

The interval is meant to hold what a second run would find. It therefore counts three things: the
scatter of the rounds, the drift between blocks of them, and a part that no single run can see.
"""

import functools
import math
import statistics
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, ndtri, stdtrit

from mtensor.validation import Array

# The chance that the true ratio lies beyond one given end of its interval.
_TAIL = 0.025
# With fewer rounds, even the least and the largest ratio miss the median too often.
RANKED_ROUNDS = 6
# With fewer rounds or seeds, nothing is said of the spread.
LEAST_VALUES = 3
# The rounds are cut into so many consecutive blocks. More would be too short to show a slow drift.
_BLOCKS = 5
# A ratio differs by about this share from process to process, however many rounds each takes.
# No interval is narrower.
FLOOR = 0.02

# A cell's seconds in each round.
Times = Mapping[int, float]


class Ratio(NamedTuple):
    """An end that is not known is NaN, and so fails every comparison."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    rounds: int = 0
    # For a mean over seeds: whether their own verdicts fail to bear out that of the interval.
    is_disputed: bool = False

    @property
    def width(self) -> float:
        """This is how far the interval reaches from the value, as a share of it."""
        return max(self.high / self.value, self.value / self.low) - 1

    def over(self, divisor: float) -> "Ratio":
        return Ratio(self.value / divisor, self.low / divisor, self.high / divisor, self.rounds)

    def is_beyond(self, factor: float) -> bool:
        return self.low > factor or self.high < 1 / factor

    def without_interval(self) -> "Ratio":
        return Ratio(self.value, rounds=self.rounds)


def log_ratios(times: Times, others: Times) -> Array:
    """Return the logarithm of the ratio in each round that both have, in the rounds' order."""
    return np.log([times[k] / others[k] for k in sorted(times.keys() & others.keys())])


def paired(times: Times, others: Times, joint: int = 1) -> Ratio:
    """Return the median of the ratios within rounds, in which a drift of the machine cancels.

    For a claim that rests on `joint` ratios, each interval is so wide that all of them hold
    together with 95 %. This is Bonferroni's inequality, which needs no independence.
    """
    logs = log_ratios(times, others)
    if not logs.size:
        return Ratio()
    centre = statistics.median(logs.tolist())
    if logs.size < LEAST_VALUES:
        return Ratio(math.exp(centre), rounds=logs.size)
    tail = _TAIL / joint
    ends = _for_a_median(logs, tail)
    if logs.size >= 2 * _BLOCKS:
        medians = [statistics.median(block.tolist()) for block in np.array_split(logs, _BLOCKS)]
        ends += _student(medians, tail)
    return _with_floor(centre, ends, tail, logs.size)


def geometric_mean(ratios: Sequence[Ratio], joint: int = 1) -> Ratio:
    """Return the mean of several instances' ratios. Its interval treats each as one sample."""
    logs = np.log([ratio.value for ratio in ratios])
    centre = float(logs.mean())
    rounds = sum(ratio.rounds for ratio in ratios)
    if logs.size < LEAST_VALUES or any(math.isnan(ratio.low) for ratio in ratios):
        return Ratio(math.exp(centre), rounds=rounds)
    tail = _TAIL / joint
    ends = _student(logs.tolist(), tail)
    if logs.size < RANKED_ROUNDS:
        ends += logs.tolist()
    # All seeds share the run, so the floor does not average out.
    return _with_floor(centre, ends, tail, rounds)


def weighted_mean(ratios: Sequence[Ratio], weights: Sequence[int], joint: int = 1) -> Ratio:
    """Return the geometric mean over a fixed list of problems, each with a ratio and its interval.

    The problems are no sample, so how far their ratios lie apart is no error. Their own errors are
    independent but for the floor, which all share. So each reach loses the floor, the rest adds up
    in squares, and the floor is added once.
    """
    shares = np.array(weights) / sum(weights)
    logs, lows, highs = np.log([[ratio.value, ratio.low, ratio.high] for ratio in ratios]).T
    centre = float(shares @ logs)
    rounds = sum(ratio.rounds for ratio in ratios)
    if np.isnan(lows).any():
        return Ratio(math.exp(centre), rounds=rounds)
    tail = _TAIL / joint
    reaches = np.array([logs - lows, highs - logs])
    below, above = np.sqrt((reaches**2 - _floor(tail) ** 2).clip(0) @ shares**2)
    return _with_floor(centre, [centre - below, centre + above], tail, rounds)


def _for_a_median(logs: Array, tail: float) -> list[float]:
    """Return points that the interval must hold if the rounds are independent."""
    ordered = np.sort(logs).tolist()
    outside = _ranks_outside(logs.size, tail)
    if outside >= 0:
        return [ordered[outside], ordered[-1 - outside]]
    return [ordered[0], ordered[-1], *_student(ordered, tail)]


@functools.cache
def _ranks_outside(count: int, tail: float) -> int:
    """Count the sorted values beyond each end of a median's interval; -1 if it has no such end."""
    # The number of values below the true median is binomial, whatever their distribution.
    return int(np.count_nonzero(bdtr(np.arange(count), count, 0.5) <= tail)) - 1


def _student(values: Sequence[float], tail: float) -> list[float]:
    """Return the ends of the interval for the mean of normally distributed values."""
    count = len(values)
    mean = statistics.fmean(values)
    variance = math.fsum((value - mean) ** 2 for value in values) / (count - 1)
    half = float(stdtrit(count - 1, 1 - tail)) * math.sqrt(variance / count)
    return [mean - half, mean + half]


def _with_floor(centre: float, ends: list[float], tail: float, rounds: int) -> Ratio:
    """Add the floor to the reach of the `ends`, as an independent error. All are logarithms."""
    floor = _floor(tail)
    below = math.hypot(centre - min(ends), floor)
    above = math.hypot(max(ends) - centre, floor)
    return Ratio(math.exp(centre), math.exp(centre - below), math.exp(centre + above), rounds)


def _floor(tail: float) -> float:
    """Return the logarithm of `FLOOR`, widened as a normal error for an interval with this tail."""
    return math.log1p(FLOOR) * ndtri(tail) / ndtri(_TAIL)
