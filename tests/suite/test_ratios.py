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
from mtensor.suite.measure.intervals import Ratio, paired
from mtensor.suite.measure.sheet import Sample, Sheet
from mtensor.suite.render.verdicts import control_note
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


def heat_rows(costs, machine, budget=5.0, repeats=3):
    cells = tuple(Cell(SINE, Variant(str(k))) for k in range(len(costs)))
    heat, numbers = Heat(cells, Sampling(repeats, 0.03, budget)), range(len(costs))
    sheet = Sheet({k: {"status": "solved"} for k in numbers})
    while turns := schedule.next_leg(heat, sheet):
        sheet.samples += [Sample(turn, machine.time(costs[turn.entrant])) for turn in turns]
    return samples.numbered([sheet.rows(heat)]), sheet


def row(times, first_round=0, **columns):
    timed = [{"round": first_round + k, "seconds": s} for k, s in enumerate(times)]
    return samples.summarised({"status": "solved", "timed": timed, **columns})


@pytest.mark.parametrize("rounds", [6, 9, 21, 100])
def test_the_interval_is_scipys_for_a_median(rounds):
    values = np.random.default_rng(rounds).lognormal(size=rounds)
    ratio = paired(dict(enumerate(values)), dict.fromkeys(range(rounds + 5), 1.0))
    expected = scipy.stats.quantile_test(values, q=1).confidence_interval(0.95)
    assert (ratio.low, ratio.high, ratio.rounds) == pytest.approx((*expected, rounds))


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
        (first, twin, slower), _ = heat_rows([0.01, 0.01, 0.011], Machine(seed, noise), budget=2)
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
    everyone = sorted([(0, True), *((k, False) for k in range(4))])
    assert [sorted(order) for order in orders.values()] == [everyone] * 40
    assert len(set(map(tuple, orders.values()))) > 25


def test_the_budget_goes_to_the_close_verdicts():
    rows, sheet = heat_rows([1, 1, 30, 0.3, 0.3], Machine(1, noise=0.1), budget=200)
    counts = [row["samples"] for row in rows]
    assert counts[2] == 3
    assert min(counts[1], counts[3], counts[4]) > 20
    assert sum(sample.seconds for sample in sheet.samples if sample.turn.round >= 3) < 1.2 * 200


def test_sampling_ends_at_the_precision():
    (first, other), _ = heat_rows([1, 2], Machine(2), budget=1e9)
    ratio = ratios.between(other, first)
    assert (ratio.width <= 0.03, ratio.rounds < 100) == (True, True)


@pytest.mark.parametrize(("noise", "warns"), [(0.01, False), (0.5, True)])
def test_the_control_warns_of_a_noisy_machine(noise, warns):
    rows = [heat_rows([0.1, 0.1], Machine(seed, noise))[0][0] for seed in range(10)]
    assert control_note(rows).startswith("Warning") == warns


def test_cells_of_different_sittings_are_linked_through_their_reference():
    noise = np.linspace(0.99, 1.01, 10)
    # The second sitting is on a machine that has become five times as slow.
    old, new, reference = row(2 * noise), row(5 * 3 * noise, 10), row([1] * 10 + [5] * 10)
    ratio = ratios.between(new, old, [old, new, reference])
    assert ratio.value == pytest.approx(1.5)
    assert 1.45 < ratio.low < 1.49 < 1.51 < ratio.high < 1.55
    assert ratios.verdict(ratios.between(new, old)) == "undecided"


def test_over_seeds_the_instance_is_the_unit():
    values = [0.5, 0.7, 0.6, 1.1]
    mean = ratios.over_seeds([Ratio(v, 0.999 * v, 1.001 * v, 100) for v in values] + [Ratio()])
    expected = scipy.stats.ttest_1samp(np.log(values), 0).confidence_interval()
    assert mean[:3] == pytest.approx([scipy.stats.gmean(values), *np.exp(expected)])
    assert ratios.verdict(mean) == "undecided"


@pytest.mark.parametrize(
    ("a", "b", "bold"),
    [
        ([1], [2], "a"),
        ([1], [1.01], None),
        ([1, 4], [9, 3], None),
        ([1, 1.1, 1], [2, 2, 2], "a"),
        ([1, "max-iter"], [9, 9], None),
        ([5, 5], [9, "max-iter"], "a"),
        ([1, 1], [9, "not-run"], None),
    ],
)
def test_bold_needs_the_verdict_faster_and_every_seed_solved(a, b, bold):
    rows = [
        ({"status": seconds} if isinstance(seconds, str) else row([seconds] * 6))
        | {"instance": "p", "variant": name}
        for name, seeds in (("a", a), ("b", b))
        for seconds in seeds
    ]
    assert summaries.cases(rows)[0].fastest() == bold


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
