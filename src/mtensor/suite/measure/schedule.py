"""Who is timed when. A round has one solve of each entrant, in a fresh random order.

A leg is some rounds that are planned at once. Sampling ends on the width of the intervals or on
the budget, and never because an interval has just left 1, which would make false verdicts.
"""

import random
import statistics

from mtensor.suite.experiment.heats import Heat
from mtensor.suite.measure.intervals import paired
from mtensor.suite.measure.sheet import Sheet, Turn

# A narrow interval from fewer rounds may be luck.
_TRUSTED_ROUNDS = 10
MOST_ROUNDS = 320
# An entrant whose interval lies beyond this factor from both the baseline and the fastest
# decides no close verdict.
_FAR = 1.1
# All such entrants together get this share of the budget.
_SHARE_OF_THE_FAR = 0.3
# One leg takes at most this share of the budget, so that those who turn out far leave early.
_SHARE_OF_A_LEG = 0.25


def next_leg(heat: Heat, sheet: Sheet) -> list[Turn]:
    """No turns once the heat is finished."""
    if not (survivors := sheet.survivors()):
        return []
    standing = _Standing(heat, sheet, survivors)
    quotas = standing.rounds_to_come()
    first = 1 + max((sample.turn.round for sample in sheet.samples), default=-1)
    turns, shuffle = [], random.Random().shuffle
    for later in range(max(quotas.values(), default=0)):
        one_round = [Turn(first + later, k) for k, quota in quotas.items() if later < quota]
        if heat.has_control:
            one_round.append(Turn(first + later, standing.baseline, is_control=True))
        shuffle(one_round)
        turns += one_round
    return turns


class _Standing:
    def __init__(self, heat: Heat, sheet: Sheet, survivors: list[int]) -> None:
        self._heat, self._sampling = heat, heat.sampling
        self.baseline = heat.baseline if heat.baseline in survivors else survivors[0]
        self._times = {k: sheet.times(k) for k in survivors}
        self._control = sheet.times(self.baseline, is_control=True)
        # The baseline and the unit of reads are in every round.
        self._always = [k for k in survivors if k == self.baseline or k >= len(heat.cells)]
        self._others = [k for k in survivors if k not in self._always]

    def rounds_to_come(self) -> dict[int, int]:
        """For each entrant, how many rounds of the next leg it takes part in."""
        missing = self._sampling.repeats - min(map(len, self._times.values()))
        if missing > 0:
            return dict.fromkeys(self._times, missing)
        if not self._sampling.seconds:
            return {}
        vague = [k for k in self._others if not self._is_precise(self._times[k])]
        quotas = {k: quota for k in vague if (quota := self._quota(k)) > 0}
        # A method that is alone in its heat goes on until its control is precise.
        if not quotas and (self._others or self._is_precise(self._control)):
            return {}
        count = min(
            self._length([*quotas, *self._always]), max(quotas.values(), default=MOST_ROUNDS)
        )
        return {k: min(quotas.get(k, count), count) for k in (*quotas, *self._always)}

    def _length(self, entrants: list[int]) -> int:
        """The rounds double from leg to leg, as far as the budget goes."""
        done, budget = len(self._times[self.baseline]), self._sampling.seconds
        left = budget - sum(map(self._spent, (*self._times.values(), self._control)))
        cost = sum(map(self._cost, entrants)) + self._heat.has_control * self._cost(self.baseline)
        wanted = min(max(done, _TRUSTED_ROUNDS - done), MOST_ROUNDS - done)
        return min(wanted, int(left / cost), max(1, int(_SHARE_OF_A_LEG * budget / cost)))

    def _quota(self, entrant: int) -> int:
        if self._is_close(entrant):
            return MOST_ROUNDS
        share = _SHARE_OF_THE_FAR * self._sampling.seconds / len(self._others)
        return int((share - self._spent(self._times[entrant])) / self._cost(entrant))

    def _is_close(self, entrant: int) -> bool:
        """To the baseline, or in the contest for the fastest of its table."""
        cells = self._heat.cells
        peers = [k for k in self._others if cells[k].tags == cells[self.baseline].tags]
        leader = min((self.baseline, *peers), key=self._cost)
        rivals = {self.baseline, *(peers if entrant == leader else [leader])} - {entrant}
        return not all(paired(self._times[entrant], self._times[k]).is_beyond(_FAR) for k in rivals)

    def _is_precise(self, times: dict[int, float]) -> bool:
        ratio = paired(times, self._times[self.baseline])
        return ratio.rounds >= _TRUSTED_ROUNDS and ratio.width <= self._sampling.precision

    def _cost(self, entrant: int) -> float:
        return statistics.median(self._times[entrant].values())

    def _spent(self, times: dict[int, float]) -> float:
        """Of the budget, which the rounds that were asked for do not count against."""
        return sum(list(times.values())[self._sampling.repeats :])
