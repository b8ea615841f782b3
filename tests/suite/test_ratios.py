"""The statistics, the one rule and the schedule, on synthetic samples with drift."""

import collections
import math

import numpy as np
import pytest
import scipy.stats

from mtensor.suite.campaigns.targets import plan
from mtensor.suite.campaigns.targets.cells import Scale, cell
from mtensor.suite.campaigns.targets.records import Measured, Target, Times
from mtensor.suite.experiment.cells import Cell, Instance, Variant
from mtensor.suite.experiment.heats import Heat, Sampling
from mtensor.suite.measure import schedule
from mtensor.suite.measure.intervals import FLOOR, Ratio, paired
from mtensor.suite.measure.sheet import Sample, Sheet
from mtensor.suite.render.verdicts import control_note, of_variant, stand_in_notes
from mtensor.suite.results import ratios, samples, summaries

SINE = Instance("sine", 5)


@pytest.fixture(autouse=True)
def all_rounds(monkeypatch):
    monkeypatch.setattr(schedule, "MOST_ROUNDS", 320)
    orders = schedule.random.Random(0)
    monkeypatch.setattr(schedule.random, "Random", lambda: orders)


class Machine:
    """It drifts by a factor of two, has noise with heavy tails, and stalls now and then."""

    def __init__(self, seed, noise=0.02):
        self.rng, self.noise, self.calls = np.random.default_rng(seed), noise, 0

    def time(self, seconds):
        self.calls += 1
        drift = 1.5 + 0.5 * math.sin(self.calls / 60)
        stall = 3 if self.rng.random() < 0.03 else 1
        return seconds * drift * stall * math.exp(self.noise * self.rng.standard_t(4))


class Neighbour:
    """A busy neighbour comes and goes, and slows the second method by a tenth more than the first.

    Each process also puts that method's memory in a place of its own, which is worth 1 %.
    """

    def __init__(self, seed, spell):
        self.rng = np.random.default_rng(seed)
        self.spell = spell
        self.is_busy = self.rng.random() < 0.5
        self.layout = math.exp(0.01 * self.rng.normal())

    def rounds(self, count):
        first, second = {}, {}
        for k in range(count):
            self.is_busy ^= self.rng.random() < 1 / self.spell
            noise = np.exp(0.02 * self.rng.standard_t(4, 2))
            first[k] = noise[0] * (1.3 if self.is_busy else 1)
            second[k] = noise[1] * (1.43 if self.is_busy else 1) * self.layout
        return first, second


def heat_rows(costs, machine, budget=5.0, repeats=3, baseline=0, untimed=0.0):
    cells = tuple(Cell(SINE, Variant(str(k))) for k in range(len(costs)))
    heat = Heat(cells, Sampling(repeats, 0.03, budget), baseline)
    sheet = Sheet({k: {"status": "solved"} for k in range(len(costs))})
    while turns := schedule.next_leg(heat, sheet):
        for turn in turns:
            seconds = machine.time(costs[turn.entrant])
            sheet.samples.append(Sample(turn, seconds, untimed_seconds=untimed))
    return samples.numbered([sheet.rows(heat)]), sheet


def case_of(**variants):
    """Each variant has a time or a status for each seed."""
    rows = [
        ({"status": seconds} if isinstance(seconds, str) else row([seconds] * 6))
        | {"instance": "p", "variant": name, "heat": seed}
        for name, seeds in variants.items()
        for seed, seconds in enumerate(seeds)
    ]
    return summaries.cases(rows)[0]


def without_the_floor(ratio, tail=0.025):
    floor = math.log(1 + FLOOR) * scipy.stats.norm.ppf(tail) / scipy.stats.norm.ppf(0.025)
    below, above = np.sqrt(
        np.log([ratio.value / ratio.low, ratio.high / ratio.value]) ** 2 - floor**2
    )
    return ratio.value / math.exp(below), ratio.value * math.exp(above)


def row(times, first_round=0, **columns):
    timed = [{"round": first_round + k, "seconds": s} for k, s in enumerate(times)]
    return samples.summarised({"status": "solved", "timed": timed, **columns})


@pytest.mark.parametrize(("rounds", "joint"), [(6, 1), (9, 1), (9, 8), (20, 1), (100, 1), (100, 8)])
def test_the_interval_holds_scipys_for_the_median_and_for_the_blocks(rounds, joint):
    values = np.random.default_rng(rounds).lognormal(size=rounds)
    ratio = paired(dict(enumerate(values)), dict.fromkeys(range(rounds + 5), 1.0), joint)
    level = 1 - 0.05 / joint
    ends = list(scipy.stats.quantile_test(values, q=1).confidence_interval(level))
    if rounds >= 10:
        medians = np.median(np.log(values).reshape(5, -1), axis=1)
        ends += list(np.exp(scipy.stats.ttest_1samp(medians, 0).confidence_interval(level)))
    assert without_the_floor(ratio, 0.025 / joint) == pytest.approx((min(ends), max(ends)))
    assert ratio.rounds == rounds


@pytest.mark.parametrize("spell", [10, 20, 40])
def test_a_second_run_confirms_the_interval_where_drift_hits_one_method_harder(spell):
    def overlap(one, other):
        return one.low <= other.high and other.low <= one.high

    confirmed = 0
    confirmed_if_independent = 0
    for seed in range(0, 600, 2):
        runs = [Neighbour(seed + k, spell).rounds(160) for k in range(2)]
        confirmed += overlap(*(paired(second, first) for first, second in runs))
        found = (np.divide([*second.values()], [*first.values()]) for first, second in runs)
        tests = (scipy.stats.quantile_test(values, q=1) for values in found)
        confirmed_if_independent += overlap(*(test.confidence_interval() for test in tests))
    assert confirmed >= 0.95 * 300
    assert confirmed_if_independent < 0.9 * 300


@pytest.mark.parametrize("rounds", [4, 8, 40])
def test_joint_intervals_all_hold_together(rounds):
    rng = np.random.default_rng(rounds)
    all_hold = collections.Counter()
    for _ in range(150):
        first, *others = (dict(enumerate(rng.lognormal(0, 0.3, rounds))) for _ in range(31))
        for joint in (1, 30):
            found = [paired(times, first, joint) for times in others]
            all_hold[joint] += all(ratio.low <= 1 <= ratio.high for ratio in found)
    assert all_hold[30] >= 0.93 * 150
    assert all_hold[1] < 0.85 * 150


def test_a_claim_on_many_ratios_needs_more_than_a_claim_on_one():
    times = [1.1, 1.2, 1.3, 1.2, 1.1, 1.3]
    first, close, *far = row([1] * 6), row(times), *(row([9] * 6) for _ in range(200))
    assert ratios.fastest([first, close]) is first
    assert ratios.fastest([first, close, *far]) is None

    ours, rival = (cell("p", SINE, Variant(str(k))) for k in range(2))
    place = {"part": "p", "instance": SINE.label, "params": "{}"}
    measured = Measured([first | place | {"method": "0"}, close | place | {"method": "1"}])
    for count, met in ((1, "yes"), (200, "undecided")):
        assert Target("", [Times([rival], ours)] * count, least=1).judged(measured).met == met


@pytest.mark.parametrize("rounds", [3, 5, 6, 20])
def test_the_interval_holds_the_true_ratio_under_drift(rounds):
    machine, hits = Machine(rounds), 0
    for _ in range(400):
        times = [{}, {}]
        for k in range(rounds):
            for who in machine.rng.permutation(2):
                times[who][k] = machine.time((1.3, 1.0)[who])
        ratio = paired(*times)
        hits += ratio.low <= 1.3 <= ratio.high
    assert hits >= 0.93 * 400


def test_two_rounds_give_no_interval_and_so_no_verdict():
    assert ratios.verdict(paired({0: 1, 1: 1}, {0: 9, 1: 9})) == "undecided"


@pytest.mark.parametrize(
    ("low", "high", "verdict"),
    [
        (0.5, 0.97, "faster"),
        (1.03, 1.04, "slower"),
        (1.001, 1.015, "equal"),
        (0.96, 1.049, "equal"),
        (0.99, 1.06, "undecided"),
        (1.01, 2, "undecided"),
    ],
)
def test_the_four_verdicts(low, high, verdict):
    assert ratios.verdict(Ratio(math.sqrt(low * high), low, high, 10)) == verdict


@pytest.mark.parametrize(("noise", "least_decided"), [(0.02, 0.9), (0.3, 0)])
def test_sampling_to_the_precision_makes_few_false_verdicts(noise, least_decided):
    same, more = collections.Counter(), collections.Counter()
    for seed in range(300):
        (first, twin, slower), _ = heat_rows([0.01, 0.01, 0.011], Machine(seed, noise), budget=4)
        same[ratios.verdict(ratios.between(twin, first))] += 1
        more[ratios.verdict(ratios.between(slower, first))] += 1
    assert same["faster"] + same["slower"] <= 0.05 * 300
    assert more["faster"] <= 0.01 * 300
    assert min(same["equal"], more["slower"]) >= least_decided * 300


def test_rounds_are_whole_and_each_has_a_fresh_order():
    _, sheet = heat_rows([1, 1, 1, 1], Machine(0), budget=0, repeats=40)
    orders = collections.defaultdict(list)
    for sample in sheet.samples:
        orders[sample.turn.round].append(sample.turn[1:])
    for order in orders.values():
        assert sorted(k for k, is_control in order if not is_control) == [0, 1, 2, 3]
        assert len(order) == 5
    assert len(set(map(tuple, orders.values()))) > 25


@pytest.mark.parametrize("baseline", range(3))
@pytest.mark.parametrize("repeats", [1, 4, 5, 12])
def test_the_baseline_has_no_more_turns_than_another(baseline, repeats):
    _, sheet = heat_rows([1, 1, 1], Machine(0), budget=0, repeats=repeats, baseline=baseline)
    turns = collections.Counter(sample.turn.entrant for sample in sheet.samples)
    assert turns[baseline] == min(turns.values())
    assert max(turns.values()) <= turns[baseline] + 1


def test_the_budget_pays_for_warming_and_waiting_too():
    _, sheet = heat_rows([0.01, 0.01], Machine(0, noise=0.3), budget=30, untimed=1)
    spent = sum(sample.turn_seconds for sample in sheet.samples if sample.turn.round >= 3)
    assert 25 < spent <= 30


def test_the_budget_goes_to_the_close_verdicts():
    rows, sheet = heat_rows([1, 1, 30, 0.3, 0.3], Machine(1, noise=0.1), budget=200)
    counts = [row["samples"] for row in rows]
    assert counts[2] <= 4
    assert min(counts[1], counts[3], counts[4]) > 20
    assert sum(sample.seconds for sample in sheet.samples if sample.turn.round >= 3) < 1.2 * 200


def test_sampling_ends_at_the_precision():
    (first, other), _ = heat_rows([1, 2], Machine(2), budget=1e9)
    ratio = ratios.between(other, first)
    assert (ratio.width <= 0.03, ratio.rounds < 100) == (True, True)


@pytest.mark.parametrize(("noise", "warns"), [(0.01, False), (0.5, True)])
def test_the_control_warns_of_a_noisy_machine(noise, warns):
    heats = [heat_rows([0.1, 0.1], Machine(seed, noise))[0] for seed in range(10)]
    rows = samples.numbered(heats)
    assert control_note(rows).startswith("Warning") == warns


def test_cells_of_different_sittings_are_linked_through_their_reference():
    noise = np.linspace(0.99, 1.01, 10)
    # The second sitting is on a machine that has become five times as slow.
    old, new, reference = row(2 * noise), row(5 * 3 * noise, 10), row([1] * 10 + [5] * 10)
    ratio = ratios.between(new, old, [old, new, reference])
    assert ratio.value == pytest.approx(1.5)
    steps = ratios.between(new, reference), ratios.between(reference, old)
    assert ratio.low == pytest.approx(steps[0].low * steps[1].low)
    assert ratio.high == pytest.approx(steps[0].high * steps[1].high)
    assert ratios.verdict(ratios.between(new, old)) == "undecided"


def test_over_seeds_the_instance_is_the_unit():
    values = [0.5, 0.7, 0.6, 1.1, 1.9, 0.8]
    mean = ratios.over_seeds([Ratio(v, 0.999 * v, 1.001 * v, 100) for v in values] + [Ratio()])
    expected = scipy.stats.ttest_1samp(np.log(values), 0).confidence_interval()
    assert mean.value == pytest.approx(scipy.stats.gmean(values))
    assert without_the_floor(mean) == pytest.approx(np.exp(expected))
    assert ratios.verdict(mean) == "undecided"


@pytest.mark.parametrize(
    ("solved", "seeds", "verdict"),
    [
        (1, 1, "slower"),
        (1, 50, "undecided"),
        (2, 2, "undecided"),
        (3, 3, "slower"),
        (24, 50, "undecided"),
        (25, 50, "slower"),
    ],
)
def test_too_few_seeds_give_no_verdict(solved, seeds, verdict):
    case = case_of(a=[1] * seeds, b=[9] * solved + ["max-iter"] * (seeds - solved))
    assert case.ratio("b").value == pytest.approx(9)
    assert ratios.verdict(case.ratio("b")) == verdict
    assert case.shared_seeds("b") == solved
    assert of_variant(case, "b").endswith(f"$^{{({solved})}}$") == (solved < seeds)


def test_a_verdict_never_contradicts_its_wins():
    rng = np.random.default_rng(0)
    seen = collections.Counter()
    for _ in range(3000):
        count = rng.integers(3, 60)
        scatter, width = 10 ** rng.uniform(-2.5, -0.3, 2)
        values = np.exp(
            rng.normal(0, 0.08) + scatter * rng.exponential(size=count) * rng.choice([-1, 1])
        )
        by_seed = [Ratio(v, v / (1 + width), v * (1 + width), 6) for v in values]
        verdict = ratios.verdict(ratios.over_seeds(by_seed))
        counts = collections.Counter(map(ratios.verdict, by_seed))
        seen[verdict] += 1
        if verdict != "undecided":
            for word in ("faster", "slower"):
                assert (counts[word] > count / 2) == (verdict == word)
    assert min(seen[word] for word in ("faster", "slower", "equal")) > 50


@pytest.mark.parametrize(
    ("a", "b", "baseline"),
    [
        (["diverged"], ["diverged"], "c"),
        (["diverged"], [3], "b"),
        ([1, 1, 1, "diverged"], [3] * 4, "a"),
        ([1, "diverged", "diverged"], [3, 3, "diverged"], "c"),
    ],
)
def test_another_method_stands_in_for_a_baseline_that_fails(a, b, baseline):
    case = case_of(a=a, b=b, c=[6] * len(a), d=[12] * len(a))
    assert case.baseline == baseline
    assert case.ratio("d").value == pytest.approx(12 / {"a": 1, "b": 3, "c": 6}[baseline])
    assert len(list(stand_in_notes([case]))) == (baseline != "a")


@pytest.mark.parametrize("columns", [{"language": "Octave 7"}, {"elsewhere": True}])
def test_seconds_in_two_languages_decide_nothing(columns):
    case = case_of(a=[1], b=[5], c=[9])
    case.variants["c"].rows[0].update(columns)
    assert ratios.verdict(case.ratio("b")) == "slower"
    assert ratios.verdict(case.ratio("c")) == "undecided"
    assert case.fastest() is None
    assert of_variant(case, "c") in ("9.00", "--")


def test_printed_times_are_free_of_drift():
    # The machine is twice as slow in the first three rounds, which are all that the second has.
    heat = [row([2] * 3 + [1] * 7), row([6] * 3), row([4] * 3 + [2] * 7), {"status": "timeout"}]
    first, slow, third, failed = samples.numbered([heat])
    assert [first["cpu_s"], slow["cpu_s"], third["cpu_s"]] == [1, 6, 2]
    assert slow["paired_s"] / first["paired_s"] == pytest.approx(3)
    assert third["paired_s"] / first["paired_s"] == pytest.approx(2)
    assert 1 < first["paired_s"] < 1.2
    assert failed["paired_s"] is None


@pytest.mark.parametrize(
    ("a", "b", "bold"),
    [
        ([1], [2], "a"),
        ([1], [1.01], None),
        ([1, 4], [9, 3], None),
        ([1, 1.1, 1], [2, 2, 2], "a"),
        ([1, "max-iter"], [9, 9], None),
        ([5, 5], [9, "max-iter"], None),
        ([5] * 4, [9, 9, 9, "max-iter"], "a"),
        ([1, 1], [9, "not-run"], None),
    ],
)
def test_bold_needs_the_verdict_faster_and_every_seed_solved(a, b, bold):
    assert case_of(a=a, b=b).fastest() == bold


@pytest.mark.parametrize(
    ("rivals", "met"),
    [
        ([[3] * 6, [4] * 6], "yes"),
        ([[3] * 6, [1.5, 2.5, 2.5] * 2], "undecided"),
        ([[1.5] * 6, [1.5, 2.5, 2.5] * 2], "no"),
        ([[3] * 2], "undecided"),
    ],
)
def test_a_target_is_met_only_beyond_doubt_against_every_rival(rivals, met):
    ours, *others = (cell("p", SINE, Variant(str(k))) for k in range(1 + len(rivals)))
    rows = [
        row(times, part="p", instance=SINE.label, method=str(k), params="{}")
        for k, times in enumerate([[1] * 6, *rivals])
    ]
    assert Target("", [Times(others, ours)], least=2).judged(Measured(rows)).met == met


def test_the_targets_pose_bellman_equations_with_all_their_actions():
    measures = plan.measures(Scale(is_small=False))
    cells = [own for measure in measures for group in measure.timed_together() for own in group]
    assert {own.instance.equation for own in cells if own.equation == "bellman"} == {"bellman"}
