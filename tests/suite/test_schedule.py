"""The schedule of rounds, and the intervals that it gives, on simulated machines that drift."""

import collections
import math

import numpy as np
import pytest
import scipy.stats

from mtensor.suite.experiment.cells import Cell, Instance, Variant
from mtensor.suite.experiment.heats import Heat, Sampling
from mtensor.suite.measure import schedule
from mtensor.suite.measure.intervals import paired
from mtensor.suite.measure.sheet import Sample, Sheet
from mtensor.suite.render.verdicts import control_note
from mtensor.suite.results import ratios, samples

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
            seconds = machine.time(costs[turn.cell_number])
            sheet.samples.append(Sample(turn, seconds, untimed_seconds=untimed))
    return samples.numbered([sheet.rows(heat)]), sheet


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
    turns = collections.Counter(sample.turn.cell_number for sample in sheet.samples)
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
    assert ratio.width <= 0.03
    assert ratio.rounds < 100


@pytest.mark.parametrize(("noise", "warns"), [(0.01, False), (0.5, True)])
def test_the_control_warns_of_a_noisy_machine(noise, warns):
    heats = [heat_rows([0.1, 0.1], Machine(seed, noise))[0] for seed in range(10)]
    rows = samples.numbered(heats)
    assert control_note(rows).startswith("Warning") == warns
