"""Judge each of the paper's three claims from the measured cells."""

import collections
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pandas import DataFrame

from mtensor.methods import PAPER_METHODS
from mtensor.suite.campaigns.paper import published
from mtensor.suite.campaigns.paper.published import ACCELERATED, BASELINE, DEPTHS, EXAMPLES
from mtensor.suite.experiment.cells import Row
from mtensor.suite.experiment.values import significant
from mtensor.suite.measure.intervals import Ratio
from mtensor.suite.render import markdown
from mtensor.suite.render.verdicts import number, shown
from mtensor.suite.results import ratios
from mtensor.suite.results.frames import records
from mtensor.suite.results.ratios import EQUAL, FASTER, SLOWER, UNDECIDED

_COLUMN = ["example", "method"]
# What SOR-RAA is in one case, by its worst verdict against another method.
_STANDING = {SLOWER: "slower", UNDECIDED: "undecided", EQUAL: "tied for fastest", FASTER: "fastest"}


class Claim(NamedTuple):
    """`gist` is one sentence for the closing summary, and `details` are paragraphs of Markdown."""

    title: str
    verdict: str = "Not run"
    gist: str = ""
    details: tuple[str, ...] = ()

    def markdown(self) -> str:
        head = f"**{self.verdict}.** {self.gist}".strip()
        return "\n\n".join([f"### {self.title}", head, *self.details])


def of_the_paper(cells: DataFrame) -> DataFrame:
    """Return the solved cells of its own methods on its own examples."""
    ours = cells.example.isin(list(EXAMPLES)) & cells.method.isin(PAPER_METHODS)
    return cells[ours & (cells.status == "solved")]


def cases(cells: DataFrame) -> Iterator[tuple[tuple[str, int], dict[str, Row]]]:
    """Yield each example and size of Table 4, with the row of each method."""
    for case, rows in of_the_paper(cells).query("table == 4").groupby(["example", "n"], sort=False):
        yield case, {row["method"]: row for row in records(rows)}


def judge(cells: DataFrame) -> list[Claim]:
    rows = of_the_paper(cells)
    depths = rows[(rows.table == 2) & rows.method.isin(ACCELERATED)]
    depths = depths[depths.groupby(_COLUMN).it.transform("size") == len(DEPTHS)]
    return [_acceleration(depths), _depth(depths), _fastest(cells)]


def _acceleration(depths: DataFrame) -> Claim:
    title = "Acceleration beats plain splitting"
    if depths.empty:
        return Claim(title)
    lines = []
    fewer = 0
    verdicts = collections.Counter[str]()
    among = records(depths)
    joint = int((depths.depth > 0).sum())
    for column, of_column in depths.groupby(_COLUMN, sort=False):
        plain, *accelerated = records(of_column.sort_values("depth"))
        against_plain = [ratios.between(row, plain, among, joint) for row in accelerated]
        verdicts.update(map(ratios.verdict, against_plain))
        fewer += sum(row["it"] < plain["it"] for row in accelerated)
        counts = ", ".join(str(row["it"]) for row in (plain, *accelerated))
        lines.append([*column, counts, *map(shown, against_plain)])
    header = ["Example", "Method", "IT at m = 0, 1, 2, 3, 4"]
    header += [f"Time at m = {depth} / plain" for depth in DEPTHS[1:]]
    times = ", ".join(f"{verdicts[word]} {word}" for word in (FASTER, EQUAL, SLOWER, UNDECIDED))
    verdict = "Holds in iterations; undecided in time" if verdicts[UNDECIDED] else "Holds"
    if fewer < verdicts.total() or verdicts[SLOWER] or verdicts[EQUAL]:
        verdict = "Does not always hold"
    gist = (
        f"{fewer} of {verdicts.total()} cells of Table 2 take fewer iterations. In time: {times}."
    )
    note = f"The intervals are joint for all {joint} ratios."
    return Claim(title, verdict, gist, (note, markdown.table(header, lines)))


def _depth(depths: DataFrame) -> Claim:
    title = "A small depth suffices"
    if depths.empty:
        return Claim(title)
    its = depths.pivot(index=_COLUMN, columns="depth", values="it")
    fewest = its.min(axis=1)
    one = (its[1] - fewest).max()
    two = (its[[1, 2]].min(axis=1) - fewest).max()
    gist = f"Iterations lost to the best depth: at most {one} with m = 1, and {two} with m up to 2."
    return Claim(title, "Holds" if two <= 1 else "Does not hold", gist)


def _fastest(cells: DataFrame) -> Claim:
    title = "SOR-RAA is the fastest"
    contests = {case: rows for case, rows in cases(cells) if BASELINE in rows and len(rows) > 1}
    if not contests:
        return Claim(title)
    lines = []
    counts = collections.Counter[str]()
    for case, rows in contests.items():
        against = _against_the_others(rows, joint=len(rows) - 1)
        worst = _worst_verdict(against.values())
        deciding = [name for name, ratio in against.items() if ratios.verdict(ratio) == worst]
        decider = max(deciding, key=lambda name: against[name].value)
        counts[worst] += 1
        lines.append(
            [*case, decider, shown(against[decider]), against[decider].rounds, _STANDING[worst]]
        )
    joint = sum(len(rows) - 1 for rows in contests.values())
    is_refuted = any(
        _worst_verdict(_against_the_others(rows, joint).values()) == SLOWER
        for rows in contests.values()
    )
    verdict = "Undecided" if counts[SLOWER] or counts[UNDECIDED] else "Holds"
    note = (
        "The intervals below are joint for the methods of one case. One slower case refutes the "
        f"claim, but only by intervals that are joint for all {joint} ratios."
    )
    header = ["Example", "n", "The method that decides", "SOR-RAA time / its time", "Rounds"]
    standings = ", ".join(f"{_STANDING[word]} in {counts[word]}" for word in reversed(_STANDING))
    return Claim(
        title,
        "Does not hold" if is_refuted else verdict,
        f"Of {len(lines)} cases it is {standings}.",
        (note, markdown.table([*header, "SOR-RAA is"], lines), *_times_an_iteration(cells)),
    )


def _against_the_others(rows: dict[str, Row], joint: int) -> dict[str, Ratio]:
    """Return the time of SOR-RAA over that of each other method of one case."""
    return {
        method: ratios.between(rows[BASELINE], row, rows.values(), joint)
        for method, row in rows.items()
        if method != BASELINE
    }


def _worst_verdict(against: Iterable[Ratio]) -> str:
    return min(map(ratios.verdict, against), key=list(_STANDING).index)


def _times_an_iteration(cells: DataFrame) -> list[str]:
    """Set the time of each method's iteration here beside the published one, at the largest n."""
    theirs = {}
    for row in records(published.cells()):
        if row["table"] == 4:
            theirs[row["example"], row["n"], row["method"]] = row
    largest = {case[0]: (case, rows) for case, rows in cases(cells) if (*case, BASELINE) in theirs}
    lines = []
    published_factors = []
    our_factors = []
    quickest_has_fewest = []
    for case, rows in largest.values():
        if BASELINE not in rows:
            continue
        published_unit = _a_published_iteration(theirs[*case, BASELINE])
        our_unit = _an_iteration(rows[BASELINE])
        for method, row in rows.items():
            published_seconds = _a_published_iteration(theirs[*case, method])
            our_seconds = _an_iteration(row)
            published_factors.append(published_seconds / published_unit)
            our_factors.append(our_seconds / our_unit)
            there = f"{significant(published_seconds)} ({number(published_factors[-1])} x)"
            here = f"{significant(our_seconds)} ({number(our_factors[-1])} x)"
            lines.append([*case, method, row["it"], there, here])
        quickest = min(rows.values(), key=lambda row: row["paired_s"])
        quickest_has_fewest.append(quickest["it"] == min(row["it"] for row in rows.values()))
    if not lines:
        return []
    explanation = (
        "A time is the number of iterations multiplied by the time of one, which depends on the "
        "implementation. In the paper's tables, an iteration takes "
        f"{_span(published_factors)} times as long as one of SOR-RAA at the sizes below. Here the "
        f"factor is {_span(our_factors)}. Each of our methods makes one pass over the tensor an "
        "iteration, and that pass gives Newton's Jacobian too. The method with the least time as "
        f"measured has the fewest iterations in {sum(quickest_has_fewest)} of these "
        f"{len(quickest_has_fewest)} cases."
    )
    header = ["Example", "n", "Method", "IT", "Published seconds an iteration", "Ours"]
    return [explanation, markdown.table(header, lines)]


def _span(factors: list[float]) -> str:
    return f"{number(min(factors))} to {number(max(factors))}"


def _an_iteration(row: Row) -> float:
    return row["paired_s"] / max(row["it"], 1)


def _a_published_iteration(row: Row) -> float:
    uncounted = published.iterations(row["method"], 0)
    return row["cpu_s"] / max(row["it"] - uncounted, 1)
