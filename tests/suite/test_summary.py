"""A whole experiment in one table and a few sentences, from times that are known."""

import math
import re

import numpy as np
import pytest

from mtensor.suite.experiment.outputs import TableSpec
from mtensor.suite.measure import intervals
from mtensor.suite.render import chosen_table, failures, latex_tables
from mtensor.suite.render.summary import SummaryText
from mtensor.suite.render.text import Text
from mtensor.suite.results import samples
from mtensor.suite.results.overview import Overview

ROUNDS = 12
COMMON = {"part": "e", "example": "p", "order": 3, "options": "{}", "given": "{}", "params": "{}"}
COMMON |= {"criterion": "relative", "tol": 1e-10, "asked_tol": 1e-10, "max_iter": 50, "seed": None}


def rows_with(seconds, **columns):
    """For each method its time on each problem. A word in its place is the status of a failure."""
    rng = np.random.default_rng(0)
    heats = []
    for n, times in enumerate(zip(*seconds.values(), strict=True), 2):
        heats.append([])
        for name, time in zip(seconds, times, strict=True):
            row = COMMON | {"instance": f"p n={n}", "n": n, "variant": name, "method": name}
            if isinstance(time, str):
                row |= {"status": time, "it": 50, "res": 10.0**-n, "cpu_s": None}
            else:
                noisy = time * rng.uniform(0.995, 1.005, ROUNDS)
                timed = [{"round": k, "seconds": s} for k, s in enumerate(noisy.tolist())]
                row |= {"status": "solved", "it": n, "res": 1e-11, "timed": timed}
            heats[-1].append(row | columns.get(name, {}))
    return samples.numbered(heats)


def said(rows):
    return " ".join(Text(paragraph).plain for paragraph in SummaryText(rows).findings())


def test_the_ratio_is_the_geometric_mean_on_the_instances_that_both_solved():
    rows = rows_with({"a": [1, 1, 1, 1], "b": [2, 8, 4, "max-iter"], "c": [9, *["diverged"] * 3]})
    a, b, c = Overview(rows).records()
    assert [(own["solved"], own["instances"], own["shared"]) for own in (a, b, c)] == [
        (4, 4, 4),
        (3, 4, 3),
        (1, 4, 1),
    ]
    assert (a["it"], b["it"], c["it"]) == (3.5, 3, 2)
    assert b["low"] < 4 < b["high"] < 4.2
    assert (b["verdict"], c["verdict"]) == ("slower", "undecided")
    assert c["ratio"] == pytest.approx(9, rel=0.01)
    assert math.isnan(c["low"])
    assert "a solved all 4 instances. b solved 3. c solved 1. a is the fastest" in said(rows)
    assert "too few instances for a verdict are left out" in said(rows)


@pytest.mark.parametrize(
    ("seconds", "sentence"),
    [
        (
            {"a": [2, 2], "b": [1, 1], "c": [5, 5]},
            "b is the fastest in the geometric mean. The nearest, a, takes 2.00 times",
        ),
        ({"a": [1, 1], "b": [1.01, 1.01], "c": [5, 5]}, "No method is shown to be the fastest"),
        ({"a": [1, 1], "b": [1.01, 1.01]}, "that is equal."),
        ({"a": [2, 2, 2, 2], "b": [1, 1, 1, "error"]}, "on the 3 instances that both solved"),
        ({"a": [2, 2, 2, 2], "b": [1, 1, 1, "error"]}, "No method is shown to be the fastest"),
        ({"a": ["error"] * 2, "b": [1, 1], "c": [3, 3]}, "a solved none. b is the fastest"),
        ({"a": [1, "not-run"], "b": [2, "not-run"]}, "leaves out 1 further problem"),
    ],
)
def test_the_sentences_follow_the_times(seconds, sentence):
    assert sentence in said(rows_with(seconds))


def test_a_solver_in_another_language_is_not_ranked():
    octave = {"kind": "octave", "language": "Octave 9.1", "label": "Mine (Octave)"}
    rows = rows_with({"a": [2, 2], "b": [4, 4], "mine": [1, 1]}, mine=octave)
    assert "a is the fastest in the geometric mean, among the solvers in Python" in said(rows)
    assert "Mine" not in SummaryText(rows).by_problem().plain
    assert r"Mine (Octave) & 2/2 & 2.5 & 0.50 \\" in latex_tables.fitted(SummaryText(rows).table())


def test_nothing_is_claimed_where_nothing_was_solved():
    rows = rows_with({"a": ["error"] * 2, "b": ["timeout"] * 2})
    assert said(rows).strip() == "Every method solved none of the 2 instances."


@pytest.mark.parametrize("rounds", [3, 12])
def test_the_interval_of_the_mean_covers(rounds):
    """The noise differs a lot between the problems, and all share an offset like the floor."""
    rng = np.random.default_rng(1)
    truths = np.array([0.2, 1, 3, 40])
    noises = np.array([0.01, 0.05, 0.3, 0.1])
    weights = [1, 1, 2, 4]
    truth = math.exp(np.average(np.log(truths), weights=weights))
    ones = dict.fromkeys(range(rounds), 1.0)
    covered = 0
    for _ in range(400):
        offset = rng.normal(0, intervals.FLOOR / 1.96)
        times = truths * np.exp(offset + rng.normal(0, noises, (rounds, 4)))
        found = [intervals.paired(dict(enumerate(column)), ones) for column in times.T]
        mean = intervals.weighted_mean(found, weights)
        covered += mean.low <= truth <= mean.high
    assert covered >= 0.94 * 400


def test_each_failure_says_where_it_was_and_how_far_it_came():
    rows = rows_with({"a": [1, "max-iter", "max-iter"], "b": ["error"] * 3}, b={"detail": "x <y>"})
    first, second = (paragraph.plain for paragraph in failures.explained(rows))
    assert "in 2 of 3 instances, on p with n = 3; p with n = 4. It made 50 iterations." in first
    assert "ended at 1.0e-04 to 1.0e-03, where the tolerance is 1.0e-10" in first
    assert second.startswith("b raised an error in 3 of 3 instances.")
    assert second.endswith("The cause: x <y>.")


@pytest.mark.parametrize(
    ("value", "seconds", "iterations", "note"),
    [
        ("cpu_s", 1.01, 7, "is undecided"),
        ("cpu_s", 2, 2, None),
        ("it", 2, 2, "ties with another"),
        ("it", 1, 7, None),
    ],
)
def test_a_best_value_is_marked_unless_it_beats_the_others(value, seconds, iterations, note):
    variants = {
        name: {"method": "sor", "params": f'{{"omega": {omega}}}', "it": count}
        for name, omega, count in (("a", 1, 2), ("b", 1.5, iterations))
    }
    rows = rows_with({"a": [1], "b": [seconds]}, **variants)
    table = chosen_table.table(rows, TableSpec(columns=(), values=(value,), best="omega"), "tab:a")
    assert table.lines[0].cells[0][0].latex == ("$1$$^?$" if note else "$1$")
    assert re.findall("is undecided|ties with another", table.notes.plain) == (
        [note] if note else []
    )
