"""A ratio of two times with its 95 % interval, from the rounds in which both were taken."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, stdtrit

# The chance that the true ratio lies beyond one given end of its interval.
_TAIL = 0.025
# With fewer rounds, even the least and the largest ratio miss the median too often.
RANKED_ROUNDS = 6
# With fewer rounds, nothing is said of the spread.
_LEAST_ROUNDS = 3

# A cell's seconds in each round.
Times = Mapping[int, float]


class Ratio(NamedTuple):
    """An end that is not known is NaN, and so fails every comparison."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    rounds: int = 0

    @property
    def width(self) -> float:
        """How far the interval reaches from the value, as a share of it."""
        return max(self.high / self.value, self.value / self.low) - 1

    def over(self, divisor: float) -> "Ratio":
        return Ratio(self.value / divisor, self.low / divisor, self.high / divisor, self.rounds)

    def is_beyond(self, factor: float) -> bool:
        return self.low > factor or self.high < 1 / factor


def paired(times: Times, others: Times) -> Ratio:
    """The median of the ratios within rounds, so that a drift of the machine cancels."""
    logs = np.sort([math.log(times[k] / others[k]) for k in times.keys() & others.keys()])
    if not logs.size:
        return Ratio()
    low = high = math.nan
    if logs.size >= RANKED_ROUNDS:
        # The number of ratios below the true median is binomial, whatever their distribution.
        outside = np.count_nonzero(bdtr(np.arange(logs.size), logs.size, 0.5) <= _TAIL) - 1
        low, high = logs[outside], logs[-1 - outside]
    elif logs.size >= _LEAST_ROUNDS:
        low, high = student_interval(logs.tolist())
        low, high = min(low, logs[0]), max(high, logs[-1])
    return Ratio(math.exp(np.median(logs)), math.exp(low), math.exp(high), logs.size)


def student_interval(values: Sequence[float]) -> tuple[float, float]:
    """For the mean of two or more values, which it takes to be normally distributed."""
    count = len(values)
    half = stdtrit(count - 1, 1 - _TAIL) * np.std(values, ddof=1) / math.sqrt(count)
    return float(np.mean(values) - half), float(np.mean(values) + half)
