"""Decide who is timed when. A round has one turn of each cell, in a fresh random order.

A leg is some rounds that are planned at once. Sampling ends on the width of the intervals or on
the budget, and never because an interval has just left 1, which would make false verdicts.
"""

import collections
import random
import statistics

from mtensor.suite.experiment.heats import Heat
from mtensor.suite.measure.intervals import paired
from mtensor.suite.measure.sheet import Sheet, Turn

# A narrow interval from fewer rounds may be luck.
_TRUSTED_ROUNDS = 10
MOST_ROUNDS = 320
# A cell whose interval lies beyond this factor from both the baseline and the fastest
# decides no close verdict. However slow it is, it gets only an equal share of the budget.
_FAR = 1.1
# One leg takes at most this share of the budget and of the rounds. Those who turn out far thus
# leave early, and where each leg has a process, the blocks of rounds come from several.
_SHARE_OF_A_LEG = 0.25


def next_leg(heat: Heat, sheet: Sheet) -> list[Turn]:
    """Plan the turns of the next leg. There are none once the heat is finished."""
    if not sheet.in_rounds():
        return []
    quotas = _Standing(heat, sheet).rounds_to_come()
    first = 1 + max((sample.turn.round for sample in sheet.samples), default=-1)
    shuffle = random.Random().shuffle
    turns = []
    for later in range(max(quotas.values(), default=0)):
        present = [cell_number for cell_number, quota in quotas.items() if later < quota]
        one_round = _round(heat, first + later, present)
        shuffle(one_round)
        turns += one_round
    return turns


def _round(heat: Heat, number: int, numbers: list[int]) -> list[Turn]:
    """Give each cell a turn. The control, which is one more, passes from cell to cell."""
    turns = [Turn(number, cell_number) for cell_number in numbers]
    cells = [cell_number for cell_number in numbers if cell_number < len(heat.cells)]
    if heat.has_control and cells:
        # It begins after the baseline, which is thus never ahead of the others.
        cells.sort(key=lambda cell: cell <= heat.baseline)
        turns.append(Turn(number, cells[number % len(cells)], is_control=True))
    return turns


class _Standing:
    """This works out, from a heat's samples so far, the rounds that it still needs."""

    def __init__(self, heat: Heat, sheet: Sheet) -> None:
        self._heat = heat
        self._sampling = heat.sampling
        in_rounds = sheet.in_rounds()
        self._baseline = heat.baseline if heat.baseline in in_rounds else in_rounds[0]
        self._times = {k: sheet.times(k) for k in in_rounds}
        self._control = sheet.times(self._baseline, is_control=True)
        # The baseline and the unit of reads are in every round.
        self._always = [k for k in in_rounds if k == self._baseline or k >= len(heat.cells)]
        self._others = [k for k in in_rounds if k not in self._always]
        costs = collections.defaultdict(list)
        # The rounds that were asked for do not count against the budget.
        self._spent: dict[int, float] = collections.defaultdict(float)
        for sample in sheet.samples:
            costs[sample.turn.cell_number].append(sample.turn_seconds)
            if sample.turn.round >= heat.sampling.repeats:
                self._spent[sample.turn.cell_number] += sample.turn_seconds
        # The mean, since only some turns have to wait for threads.
        self._cost = {cell_number: statistics.fmean(turns) for cell_number, turns in costs.items()}

    def rounds_to_come(self) -> dict[int, int]:
        """Return for each cell how many rounds of the next leg it takes part in."""
        missing = self._sampling.repeats - min(map(len, self._times.values()))
        if missing > 0:
            return dict.fromkeys(self._times, missing)
        if not self._sampling.seconds:
            return {}
        quotas = {k: self._quota(k) for k in self._others}
        quotas = {k: quota for k, quota in quotas.items() if quota > 0}
        wanted = [quota for k, quota in quotas.items() if not self._is_precise(self._times[k])]
        # A method that is alone in its heat goes on until its control is precise.
        if not self._others and not self._is_precise(self._control):
            wanted = [MOST_ROUNDS]
        if not wanted:
            return {}
        numbers = sorted([*quotas, *self._always])
        count = min(self._length(numbers), max(wanted))
        return {k: min(quotas.get(k, count), count) for k in numbers}

    def _length(self, numbers: list[int]) -> int:
        """The rounds double from leg to leg, as far as the budget goes."""
        done = len(self._times[self._baseline])
        budget = self._sampling.seconds
        left = budget - sum(self._spent.values())
        costs = [self._cost[cell_number] for cell_number in numbers]
        cost = sum(costs)
        if self._heat.has_control:
            cost += statistics.fmean(costs)
        wanted = min(max(done, _TRUSTED_ROUNDS - done), MOST_ROUNDS - done)
        longest = max(1, int(_SHARE_OF_A_LEG * min(budget / cost, MOST_ROUNDS)))
        return min(wanted, int(left / cost), longest)

    def _quota(self, cell_number: int) -> int:
        if self._is_close(cell_number):
            return MOST_ROUNDS
        share = self._sampling.seconds / len(self._others)
        return int((share - self._spent[cell_number]) / self._cost[cell_number])

    def _is_close(self, cell_number: int) -> bool:
        """Say whether it is near the baseline, or in the contest for the fastest of its table."""
        cells = self._heat.cells
        peers = [k for k in self._others if cells[k].tags == cells[self._baseline].tags]
        leader = min((self._baseline, *peers), key=self._median)
        compared = {self._baseline, *(peers if cell_number == leader else [leader])} - {cell_number}
        # "Fastest" is a claim against all the others at once.
        joint = len(self._others)
        ratios = [paired(self._times[cell_number], self._times[k], joint) for k in compared]
        return not all(ratio.is_beyond(_FAR) for ratio in ratios)

    def _is_precise(self, times: dict[int, float]) -> bool:
        ratio = paired(times, self._times[self._baseline])
        return ratio.rounds >= _TRUSTED_ROUNDS and ratio.width <= self._sampling.precision

    def _median(self, cell_number: int) -> float:
        return statistics.median(self._times[cell_number].values())
