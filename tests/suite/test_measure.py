"""The judge, the equations, the search, and the limits."""

import errno
import itertools
import locale
import os
import time
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import oracles
import projects
import pytest
from numba.core import event

import mtensor
from mtensor.gallery import Problem
from mtensor.suite.contest import tuning
from mtensor.suite.contest.built_problem import BuiltProblem, built_once, data_hash
from mtensor.suite.contest.equations import task_of
from mtensor.suite.contest.limits import OutOfTime, guarded
from mtensor.suite.contest.outcome import Outcome
from mtensor.suite.experiment import problems
from mtensor.suite.experiment.cells import Cell, Instance, StoppingRule, Variant
from mtensor.suite.experiment.scipy_settings import ROOT_FINDERS
from mtensor.suite.measure import provenance
from mtensor.suite.workflow import jobs
from mtensor.suite.workflow.run import Run

SMALL = Instance("random", 12)


def test_the_judge_believes_only_x():
    A = oracles.m_tensor(3, 3)
    task = task_of(Cell(SMALL, Variant("auto")), BuiltProblem(Problem(A, np.ones(3))))
    x = task.work().x
    claims = [
        (x, "max-iter"),
        (-x, "converged"),
        (1.001 * x, "converged"),
        (np.nan * x, "converged"),
    ]
    verdicts = [task.judge(Outcome(x, status, 1))["status"] for x, status in claims]
    assert verdicts == ["solved", "not-positive", "inaccurate", "inaccurate"]


@pytest.mark.parametrize("rival", ROOT_FINDERS)
@pytest.mark.parametrize("unknown", ["x", "y"])
def test_each_rival_solves_an_easy_system_in_few_passes(rival, unknown):
    problem = problems.build(SMALL)
    outcome = task_of(
        Cell(SMALL, Variant(rival, {"unknown": unknown})), BuiltProblem(problem)
    ).work()
    assert abs(oracles.contract(problem.A, outcome.x) - 1).max() <= 1e-10
    assert outcome.passes < 30


@pytest.mark.filterwarnings("ignore::mtensor.ConvergenceWarning")
def test_the_search_finds_what_brute_force_finds():
    cell = Cell(SMALL, Variant("pbeta-sor"))
    (winner,) = tuning.run(cell, tuning.ParameterSearch("", (cell,), 600), built_once(SMALL))
    problem, grid = problems.build(SMALL), mtensor.methods.METHODS["pbeta-sor"].grid
    results = [
        (found.iterations, found.residual, beta, omega)
        for beta, omega in itertools.product(grid["beta"], grid["omega"])
        for found in [
            mtensor.solve(
                problem.A, problem.b, "pbeta-sor", tol=1e-10, max_iter=60, beta=beta, omega=omega
            )
        ]
        if found.converged
    ]
    assert tuple(winner[key] for key in ("it", "res", "beta", "omega")) == min(results)
    assert winner["tried"] == 220


@pytest.mark.parametrize(
    ("equation", "instance", "methods"),
    [
        ("bellman", Instance("diffusion", 9), ["bellman", "value-iteration", "scipy-min-form"]),
        ("complementarity", Instance("obstacle", 36), ["complementarity", "projected-jacobi"]),
        ("complementarity", Instance("string", 20), ["complementarity", "scipy-min-form"]),
        ("radius", SMALL, ["spectral-radius", "power-method"]),
    ],
)
def test_each_equation_judges_its_solvers_by_x(equation, instance, methods):
    built, found = built_once(instance)(), []
    for method in methods:
        task = task_of(Cell(instance, Variant(method), equation=equation), built)
        outcome = task.work()
        assert task.judge(outcome)["status"] == "solved"
        found.append(outcome.x / outcome.x.max())
        wrong = outcome.x.copy()
        wrong[wrong.argmax()] *= 1.0001
        assert task.judge(outcome._replace(x=wrong))["status"] == "inaccurate"
    np.testing.assert_allclose(found[1:], [found[0]] * (len(methods) - 1), atol=1e-5)


def test_scipy_keeps_its_time_limit_where_no_signal_can_end_it():
    cell = Cell(SMALL, Variant("scipy-df-sane"))
    task = task_of(replace(cell, rule=StoppingRule(time_limit=1e-9)), built_once(SMALL)())
    assert task.judge(task.work())["status"] == "timeout"


def ring(step):
    edges = [[k, (k + 1) % 12, (k + step) % 12] for k in range(12)]
    return mtensor.HypergraphTensor(edges, nodes=range(12)).laplacian(0.1)


@pytest.mark.parametrize(
    "make",
    [
        lambda k: Problem(oracles.m_tensor(3, 3) + k * 1e-15 * np.eye(3), np.ones(3)),
        lambda k: Problem(oracles.m_tensor(3, 3), np.array([1, 1, 1.0 + k])),
        lambda k: Problem(oracles.m_tensor(3, 3), np.ones(3), np.full(3, 1.0 + k)),
        lambda k: Problem(
            mtensor.SparseTensor([[0, 0], [1, 1], [k, 1 - k]], [2, 2, -1], 2), [1, 1]
        ),
        lambda k: Problem(ring(2 + 3 * k), np.ones(12)),
        lambda k: Problem(
            oracles.operator(oracles.m_tensor(3, 3) - k * (1 - np.eye(3))), np.ones(3)
        ),
    ],
)
def test_the_hash_of_the_data_changes_with_them_alone(make):
    first, again, other = (data_hash(BuiltProblem(make(k)).problem) for k in (0, 0, 1))
    assert first == again != other


def test_a_full_disk_is_named_and_leaves_no_tensor(root, tmp_path, monkeypatch, capsys):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    monkeypatch.setattr(jobs, "watchdog", SimpleNamespace(die_with_parent=int, kill_children=int))
    with pytest.raises(SystemExit), jobs.as_job():
        jobs.generate(Run({"scratch": str(tmp_path)}, root), "performance/sine/50")
    assert "No space left on device" in capsys.readouterr().out
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_compiling_does_not_count_against_a_time_limit():
    with guarded(0.2), event.trigger_event("numba:compiler_lock"):
        time.sleep(0.4)
    with pytest.raises(OutOfTime), guarded(0.2):
        time.sleep(30)


def test_gits_paths_are_read_whatever_the_locale(tmp_path, monkeypatch):
    (folder := tmp_path / "M\u00fcller").mkdir()
    commit = projects.commit(folder, "First")
    monkeypatch.setattr(locale, "getencoding", lambda: "cp1252")
    assert provenance.head(folder) == commit
