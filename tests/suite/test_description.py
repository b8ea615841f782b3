"""Reading an experiment: what it expands to, and what is refused."""

import pytest

import mtensor
from mtensor import InputError
from mtensor.suite.contest import costs
from mtensor.suite.experiment import description, naming
from mtensor.suite.experiment.cells import Instance

PLUGIN = """
from dataclasses import dataclass
import numpy as np
import mtensor

@dataclass(frozen=True)
class Mine(mtensor.Splitting):
    name = "mine"
    theta: float = 0.5
    tune: int = 1

def note(n):
    with open(__file__.replace("mine.py", "sizes"), "a") as file:
        print(n, file=file)

def dense(n, order=4):
    note(n)
    return mtensor.gallery.problem("random", n, order=order)

def square(n):
    note(n)
    return mtensor.gallery.problem("mesh", n)

METHODS, PROBLEMS = [Mine], {"dense": dense, "square": square}
"""


@pytest.fixture
def read(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)

    def call(problems="{problem: sine, n: 5}", methods="auto", more=""):
        text = f"plugins: [mine.py]\nproblems: [{problems}]\nmethods: [{methods}]\n{more}"
        (tmp_path / "own.yaml").write_text(text)
        return description.read(tmp_path / "own.yaml")

    return call


def test_lists_give_every_combination_and_exponents_are_numbers(read):
    experiment = read(
        "{problem: near-singular, n: [5, 1e1], gap: [1e-2, 1.5E-3], seed: [0, 1]}, tan",
        "{method: [gs-raa, sor-raa], depth: [1, 2], kappa: 1e3}, {method: pmax, accelerate: true}",
        "tol: 1e-9",
    ).experiment
    assert experiment.rule.tol == 1e-9
    assert len(experiment.cells()) == 9 * 5
    assert [seeds[0].label for seeds in experiment.by_label()][2:] == [
        "near-singular n=10 gap=1e-2",
        "near-singular n=10 gap=0.0015",
        "tan n=10",
    ]
    assert list(map(naming.title, experiment.variants))[3:] == [
        "sor-raa depth=2 kappa=1000",
        "pmax-raa",
    ]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (
            {"problems": "tan, {problem: randum, n: 5}"},
            r"problems, entry 2 .*valid: random, .*dense",
        ),
        ({"problems": "{problem: random, n: 5, symetric: true}"}, "valid: .*symmetric, factor"),
        ({"problems": "{problem: mesh, n: 1e6, kind: gird}"}, "valid: grid, unstructured"),
        ({"problems": "{problem: mesh, n: 10}"}, "n must be side"),
        ({"problems": "{problem: sine, n: 5, storage: tight}"}, "valid: dense, packed"),
        ({"problems": "random"}, "needs its size n"),
        ({"problems": "{n: 5}"}, "the key problem, or the key file"),
        ({"problems": "{problem: random, n: []}"}, "entry 1 .*: n: "),
        ({"problems": "{problem: random, n: 5, factor: []}"}, "entry 1 .*: factor: "),
        ({"problems": "{problem: random, n: many}"}, "n: 'many' is not of type"),
        ({"problems": "{problem: dense, n: 5, seed: 1}"}, "option of dense 'seed'; valid: order"),
        ({"problems": "{problem: sine, n: [5, 5]}"}, "listed twice"),
        ({"problems": "{file: none.mat}"}, "none.mat.*no such file"),
        ({"problems": "{file: mine.py, n: 3}"}, "option of a file 'n'; valid: "),
        ({"methods": "auto, sor"}, r"methods, entry 2 \(sor\): .*valid: .*scipy-hybr, mine"),
        ({"methods": "{depth: 2}"}, "'method' is a required"),
        ({"methods": "{method: gs-raa, m: 2}"}, "no parameter 'm'; valid: depth"),
        ({"methods": "{method: gs-raa, theta: [1, 2]}"}, r"theta must lie in \[0, 1\]"),
        ({"methods": "{method: gs-raa, tune: {theta: [1, 2]}}"}, "theta must lie in"),
        ({"methods": "{method: gs-raa, depth: 1, tune: {depth: [1]}}"}, "both given and tuned"),
        ({"methods": "{method: mine, tune: true}"}, "nothing to tune; give it a grid"),
        ({"methods": "{method: gs-raa, accelerate: true}"}, "cannot be accelerated"),
        ({"methods": "{method: scipy-hybr, depth: 2}"}, "valid: unknown"),
        ({"more": "tolerance: 1"}, "unknown key 'tolerance'; valid: .*tol,"),
        ({"more": "tol: small"}, "tol: 'small' is not of type 'number'"),
        ({"more": "tol: .nan"}, "not a finite number"),
        ({"more": "criterion: scaled"}, "not one of .*row-scaled"),
        ({"more": "methods: [newton]"}, "line 4: the key 'methods' is given twice"),
        ({"more": "tol: [1"}, "line 4"),
        ({"more": "tol: !!python/name:os.system"}, "line 4"),
    ],
)
def test_an_error_names_the_entry_and_the_choices(read, given, message):
    with pytest.raises(InputError, match=f"own.yaml: .*{message}"):
        read(**given)


def test_a_steps_parameters_cannot_collide_with_ours(read):
    entry = "{method: mine, accelerate: true, theta: 7, anderson_theta: 0.2, params: {tune: 3}}"
    (variant,) = read(methods=entry).experiment.variants
    method = naming.Definition(variant).make(variant.params)
    assert (method.theta, method.step.theta, method.step.tune) == (0.2, 7, 3)


def test_the_saved_experiment_reads_back_the_same_from_elsewhere(read, tmp_path):
    mtensor.save(tmp_path / "a: b.npy", mtensor.gallery.problem("sine", 3).A)
    first = read(
        "{file: 'a: b.npy'}, {problem: dense, n: [3, 4]}",
        "{method: gs-raa, kappa: .inf, theta: 1e-7, label: 'no'}, {method: paor, tune: {r: [0]}}",
    )
    (folder := tmp_path / "deep/er").mkdir(parents=True)
    (folder / "own.yaml").write_text(first.as_yaml(folder))
    again = description.read(folder / "own.yaml")
    assert str(tmp_path) not in first.as_yaml(folder)
    assert (again.experiment.variants, again.experiment.rule) == (
        first.experiment.variants,
        first.experiment.rule,
    )
    assert [i.title for i in again.experiment.instances] == [
        "a: b.npy n=3",
        "dense n=3",
        "dense n=4",
    ]


def test_an_edited_plugin_is_read_again(read, tmp_path):
    read(methods="mine")
    (tmp_path / "mine.py").write_text(PLUGIN.replace('"mine"', '"mind"'))
    with pytest.raises(InputError, match="mind"):
        description.read(tmp_path / "own.yaml")


def test_a_plugins_memory_is_forecast_from_small_sizes(read, tmp_path):
    entries = "{problem: dense, n: 1000, order: [3, 4]}, {problem: square, n: 1e6}"
    third, fourth, square = map(costs.footprint, read(entries).experiment.instances)
    assert (third.tensor, fourth.tensor) == pytest.approx((8e9, 8e12))
    assert fourth.tensor <= fourth.peak < 2 * fourth.tensor
    assert 1e8 < square.peak < 3e9
    assert max(map(int, (tmp_path / "sizes").read_text().split())) < 1e5


def test_the_gallerys_memory_follows_each_familys_order():
    assert costs.dense_bytes(Instance("gravity", 10, {"storage": "dense"})) == 8e4
    assert costs.dense_bytes(Instance("string", 10, {"storage": "dense"})) == 8e2
    assert costs.lack_of_memory(costs.memory([Instance("sine", 10**9, {"order": 90})]))


@pytest.mark.parametrize(("name", "cells"), [("study", 40 * 18), ("acceleration", 60 * 7)])
def test_the_shipped_experiments_read(root, name, cells):
    shipped = description.read(root / f"workflow/experiments/{name}.yaml")
    assert len(shipped.experiment.cells()) == cells
