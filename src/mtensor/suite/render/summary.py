"""Sum up a whole experiment in one table and a few sentences."""

import collections
from collections.abc import Iterator

from mtensor.suite.experiment.cells import Row
from mtensor.suite.render import entries, names, notes, text, usual_tables, verdicts, words
from mtensor.suite.render.table import Block, Group, Line, Table
from mtensor.suite.render.text import Text, Words
from mtensor.suite.results import ratios
from mtensor.suite.results.overview import Lead, Overview


class SummaryText:
    """This finds the words for an `Overview` of these rows."""

    def __init__(self, rows: list[Row]) -> None:
        self._rows = rows
        self.overview = Overview(rows)
        says_tuned = not names.are_all_tuned(rows)
        with names.declared_in(rows):
            self._names = {
                name: names.variant(summary.rows[0], says_tuned)
                for name, summary in self.overview.variants.items()
            }

    def table(self) -> Table:
        instances = words.counted(self.overview.instances, "instance")
        lines = list(map(self._line, self.overview.variants))
        with names.declared_in(self._rows):
            explained = text.sentences(self._notes())
        return Table(
            usual_tables.label(self._rows, "summary"),
            f"Each method over the whole experiment, which has {instances}.",
            ["Method"],
            [Group(["Solved", "IT"]), Group(["Ratio"])],
            [Block(lines)],
            explained,
        )

    def _line(self, name: str) -> Line:
        summary = self.overview.variants[name]
        iterations = self.overview.mean_iterations(name)
        solved = entries.solved(summary)
        mean = text.BLANK if iterations is None else f"{iterations:.1f}"
        return Line([self._names[name]], [[solved, mean], [self._ratio(name)]])

    def _ratio(self, name: str) -> Words:
        overview = self.overview
        if name == overview.baseline:
            return "baseline"
        ratio = verdicts.entry(overview.ratio(name), overview.can_have_a_verdict(name))
        shared = overview.shared(name)
        return text.with_count(ratio, shared) if 0 < shared < overview.instances else ratio

    def _notes(self) -> Iterator[Words]:
        overview = self.overview
        yield self._on_what_was_not_run()
        yield from notes.stopping(self._rows)
        yield "IT is the mean over the instances that a method solved."
        yield Text("Ratio is the geometric mean of its time over the baseline's, ", verdicts.KEY)
        if any(0 < overview.shared(name) < overview.instances for name in overview.variants):
            yield "A raised number counts the instances that both solved, and that the ratio is of."
        yield self._on_the_stand_in()
        yield from words.exceptions(self._rows)
        yield names.footnote([row["method"] for row in self._rows])
        yield from notes.timing(self._rows, self._rows)

    def _on_the_stand_in(self) -> Words:
        overview = self.overview
        if overview.baseline == overview.named_baseline:
            return ""
        named = self._names[overview.named_baseline]
        stand_in = self._names[overview.baseline]
        return Text(named, " has too few times to be the baseline, so ", stand_in, " stands in.")

    def findings(self) -> list[Words]:
        """Return the paragraphs that open a page."""
        noise = verdicts.noise_warning(ratios.controls(self._rows))
        solved = text.sentences([*self.who_solved_what(), self._on_what_was_not_run()])
        return [solved, self.who_was_fastest(), noise]

    def _on_what_was_not_run(self) -> str:
        if not self.overview.problems_not_run:
            return ""
        problems = words.counted(self.overview.problems_not_run, "further problem")
        return f"The count leaves out {problems}, on which nothing was run."

    def who_solved_what(self) -> list[Text]:
        """Return a sentence for each number of instances that some variants solved."""
        total = self.overview.instances
        by_count = collections.defaultdict(list)
        for name, summary in self.overview.variants.items():
            by_count[len(summary.solved)].append(self._names[name])
        sentences: list[Text] = []
        for count in sorted(by_count, reverse=True):
            who = text.listed(by_count[count])
            if len(by_count) == 1 and len(by_count[count]) > 1:
                who = Text("Every method")
            if total == 1:
                what = "solved the instance" if count else "failed on the instance"
            elif count == total:
                what = f"solved all {total} instances"
            else:
                what = f"solved {count or 'none'}"
                if not sentences:
                    what += f" of the {total} instances"
            sentences.append(Text(who, f" {what}."))
        return sentences

    def who_was_fastest(self) -> Words:
        """Return the claim that the times support, which is nothing if none can be compared."""
        lead = self.overview.lead()
        if lead is None:
            return ""
        leader = self._names[lead.leader]
        scope = "in the geometric mean" if self.overview.instances > 1 else "on this instance"
        is_in_several_languages = len({words.language([row]) for row in self._rows}) > 1
        if is_in_several_languages:
            baseline = self.overview.variants[self.overview.baseline]
            scope += f", among the solvers in {words.language(baseline.rows) or 'Python'}"
        if ratios.verdict(lead.ratio) == ratios.SLOWER:
            claim = Text(leader, f" is the fastest {scope}. The nearest, ")
            ending = "."
        else:
            claim = Text(
                f"No method is shown to be the fastest {scope}. Of those that solved most, ",
                leader,
                " has the least time as measured. Its rival, ",
            )
            ending = f": that is {ratios.verdict(lead.ratio)}."
        if lead.leaves_one_out:
            ending += " Methods that solved too few instances for a verdict are left out of this."
        return Text(claim, self._names[lead.runner_up], f", {self._factor(lead)}{ending}")

    def _factor(self, lead: Lead) -> str:
        clause = f"takes {verdicts.number(lead.ratio.value)} times as long"
        shared = self.overview.shared(lead.runner_up, lead.leader)
        if shared < self.overview.instances:
            clause += f" on the {words.counted(shared, 'instance')} that both solved"
        if not lead.ratio.high > 0:
            return f"{clause}, with no interval"
        ends = f"{verdicts.number(lead.ratio.low)} to {verdicts.number(lead.ratio.high)}"
        return f"{clause}, or {ends} with 95 % confidence"

    def by_problem(self) -> Words:
        """Return each variant's verdicts on the single problems, if there are several."""
        overview = self.overview
        if len({row["instance"] for row in self._rows}) < 2:
            return ""
        sentences = []
        for name in filter(overview.can_have_a_verdict, overview.variants):
            counts = collections.Counter(overview.verdicts(name))
            if counts:
                shares = [f"{word} on {count}" for word, count in counts.most_common()]
                sentences.append(Text(self._names[name], f" is {words.listed(shares)}."))
        if not sentences:
            return ""
        opening = Text("Problem by problem, against ", self._names[overview.baseline], ":")
        return text.sentences([opening, *sentences])
