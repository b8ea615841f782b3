"""Sum up each variant over a whole experiment by what it solved, and by its mean time ratio."""

import math
import statistics
from collections.abc import Iterable
from typing import NamedTuple

from mtensor.suite.experiment.cells import Row
from mtensor.suite.measure import intervals
from mtensor.suite.measure.intervals import Ratio
from mtensor.suite.results import ratios, summaries
from mtensor.suite.results.summaries import Case, Summary


class Lead(NamedTuple):
    """This is the quickest of the variants that solved most, and the one nearest to it."""

    leader: str
    runner_up: str
    # The runner-up's time over the leader's. Its interval is joint for all other variants.
    ratio: Ratio
    # Whether a variant was left out, as it shares too few instances with the leader.
    leaves_one_out: bool


class Overview:
    """An instance is a problem with one size and one seed. One that nobody ran does not count."""

    def __init__(self, rows: Iterable[Row]) -> None:
        every = summaries.cases(rows)
        self._cases = [case for case in every if case.was_run]
        # All instances as the seeds of one case, which chooses a stand-in by the usual rule.
        self._whole = Case("all")
        for case in self._cases or every:
            for name, summary in case.variants.items():
                self._whole.variants.setdefault(name, Summary()).rows.extend(summary.rows)
        self.variants = self._whole.variants
        self.named_baseline = self._whole.named_baseline
        self.baseline = self._whole.baseline
        self.problems_not_run = len(every) - len(self._cases) if self._cases else 0
        self.instances = max(len(summary.rows) for summary in self.variants.values())

    def can_have_a_verdict(self, name: str, other: str | None = None) -> bool:
        return self._whole.can_have_a_verdict(name, other or self.baseline)

    def mean_iterations(self, name: str) -> float | None:
        """Return the mean over the solved instances. SciPy's root finders have none."""
        summary = self.variants[name]
        counts = [row["it"] for row in summary.solved if row["it"] is not None]
        return statistics.fmean(counts) if counts else None

    def shared(self, name: str, other: str | None = None) -> int:
        """Count the instances on which both variants have a time."""
        other = other or self.baseline
        return sum(case.shared_seeds(name, other) for case in self._cases_with(name, other))

    def ratio(self, name: str, other: str | None = None, joint: int = 1) -> Ratio:
        """Return the geometric mean of the ratios on the instances that both variants solved.

        It has no interval if those are a minority, which would be the easy ones.
        """
        other = other or self.baseline
        cases = self._cases_with(name, other)
        if len(cases) == 1:
            return cases[0].ratio(name, other, joint)
        parts: list[Ratio] = []
        weights: list[int] = []
        for case in cases:
            over_seeds = case.ratio(name, other, joint)
            if math.isnan(over_seeds.low):
                # Too few seeds have no interval together, but each may have its own.
                of_seeds = [r for r in case.by_seed(name, other, joint) if not math.isnan(r.value)]
                parts += of_seeds
                weights += [1] * len(of_seeds)
            else:
                parts.append(over_seeds)
                weights.append(case.shared_seeds(name, other))
        if not parts:
            return Ratio()
        if name == other:
            return Ratio(1.0, 1.0, 1.0, sum(ratio.rounds for ratio in parts))
        mean = intervals.weighted_mean(parts, weights, joint)
        return mean if ratios.are_enough(sum(weights), self.instances) else mean.without_interval()

    def verdicts(self, name: str) -> list[str]:
        """Return the variant's verdict against the baseline on each problem that both solved."""
        by_problem = (
            case.ratio(name, self.baseline) for case in self._cases_with(name, self.baseline)
        )
        return [ratios.verdict(ratio) for ratio in by_problem if not math.isnan(ratio.value)]

    def lead(self) -> Lead | None:
        """Return None unless two variants in the baseline's language share enough instances."""
        timed = [name for name, summary in self.variants.items() if summary.times_here]
        timed = [name for name in timed if name == self.baseline or self.can_have_a_verdict(name)]
        if len(timed) < 2:
            return None
        most = max(len(self.variants[name].solved) for name in timed)
        leader, *others = (name for name in timed if len(self.variants[name].solved) == most)
        for name in others:
            if self.ratio(name, leader).value < 1:
                leader = name
        shared = {name: self.shared(name, leader) for name in timed if name != leader}
        contenders = [name for name in shared if ratios.are_enough(shared[name], self.instances)]
        leaves_one_out = len(contenders) < len(shared)
        leads = []
        for name in contenders:
            leads.append(
                Lead(leader, name, self.ratio(name, leader, len(contenders)), leaves_one_out)
            )
        # A variant that is not shown to be slower stands in the way of the claim, so it is named.
        undefeated = [lead for lead in leads if ratios.verdict(lead.ratio) != ratios.SLOWER]
        return min(undefeated or leads, key=lambda lead: lead.ratio.value, default=None)

    def records(self) -> list[Row]:
        """Return the rows of `Comparison.summary`."""
        records = []
        for name, summary in self.variants.items():
            ratio = self.ratio(name)
            iterations = self.mean_iterations(name)
            records.append(
                {
                    "variant": name,
                    "instances": len(summary.rows),
                    "solved": len(summary.solved),
                    "it": math.nan if iterations is None else iterations,
                    "ratio": ratio.value,
                    "low": ratio.low,
                    "high": ratio.high,
                    "verdict": ratios.verdict(ratio),
                    "shared": self.shared(name),
                    "baseline": self.baseline,
                }
            )
        return records

    def _cases_with(self, name: str, other: str) -> list[Case]:
        return [case for case in self._cases if {name, other} <= case.variants.keys()]
