"""The statistics, the one rule for "faster", and what follows from it over seeds."""

import collections
import math

import numpy as np
import pytest
import scipy.stats

from mtensor.suite.campaigns.targets import plan
from mtensor.suite.campaigns.targets.cells import Scale, cell
from mtensor.suite.campaigns.targets.records import Measured, Target, Times
from mtensor.suite.experiment.cells import Instance, Variant
from mtensor.suite.measure.intervals import FLOOR, Ratio, paired
from mtensor.suite.render.text import Text
from mtensor.suite.render.verdicts import of_variant, stand_in_notes
from mtensor.suite.results import ratios, samples, summaries

SINE = Instance("sine", 5)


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
    assert of_variant(case, "b").latex.endswith(f"$^{{({solved})}}$") == (solved < seeds)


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
    assert Text(of_variant(case, "c")).latex in ("9.00", "--")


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
