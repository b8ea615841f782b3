"""Complementarity problems and Bellman equations as experiments."""

import itertools

import numpy as np
import oracles
import pytest

import mtensor
from mtensor import InputError, gallery


def compare(problems, methods, **options):
    options = {"progress": False, "sampling_time_limit": 0, "repeats": 1} | options
    return mtensor.compare(problems, methods, **options)


def two_actions(n):
    return gallery.Problem(
        [oracles.m_tensor(n, 2, seed) for seed in (0, 1)], [np.ones(n), np.arange(n) / 2]
    )


def by_enumeration(A, b, x0, tol, max_iter, sense="min"):
    """The solution for min is the largest over all policies, and that for max the least."""
    rows = np.arange(len(x0))
    policies = map(list, itertools.product(range(len(A)), repeat=len(x0)))
    solutions = [np.linalg.solve(np.array(A)[k, rows], np.array(b)[k, rows]) for k in policies]
    return np.max(solutions, axis=0) if sense == "min" else np.min(solutions, axis=0)


@pytest.mark.parametrize("equation", ["bellman", "bellman-max"])
def test_a_bellman_equation_is_judged_by_its_own_residual(equation):
    methods = [
        "auto",
        "value-iteration",
        "sor",
        {"function": by_enumeration, "sense": ["min", "max"]},
    ]
    frame = compare({"problem": two_actions, "n": 4, "equation": equation}, methods).frame
    right = ["solved", "inaccurate"][:: 1 if equation == "bellman" else -1]
    assert frame.status.tolist() == ["solved"] * 3 + right
    assert frame.it[0] < frame.it[1]


def test_the_gallerys_problems_say_what_they_are():
    def ignores_the_floor(A, b, x0, tol, max_iter):
        return mtensor.solve(A, np.maximum(b, 0)).x

    methods = [
        "auto",
        "projected-jacobi",
        ignores_the_floor,
        {"method": "sor", "tune": {"omega": [0.5, 1]}},
    ]
    result = compare([{"problem": "obstacle", "n": 36}], methods)
    assert result.frame.status.tolist() == ["solved", "solved", "inaccurate", "solved"]
    assert "with its minimum or maximum" in result.to_latex()
    assert len(result.plot().axes[0].lines) == 4
    diffusion = {"problem": "diffusion", "n": 9, "equation": "bellman"}
    frame = compare(diffusion, ["auto", "value-iteration"], max_iter=10).frame
    assert (frame.status.tolist(), frame.it[1]) == (["solved", "max-iter"], 10)


def test_a_file_may_hold_a_complementarity_problem_whose_q_has_zeros(tmp_path):
    np.savez(tmp_path / "p.npz", A=oracles.m_tensor(4, 3), b=[1, 0, -5, 2])
    entry = {"file": tmp_path / "p.npz", "equation": "complementarity"}
    assert set(compare(entry, ["auto", "projected-jacobi"]).frame.status) == {"solved"}


@pytest.mark.parametrize(
    ("problem", "method", "message"),
    [
        (
            {"problem": "obstacle", "n": 9},
            "scipy-hybr",
            "its rivals are projected-jacobi and scipy-min",
        ),
        ({"problem": "obstacle", "n": 9}, "value-iteration", "whose equation is complementarity"),
        ({"problem": "sine", "n": 9}, "value-iteration", "needs a problem with equation: bellman"),
        ({"problem": "sine", "n": 9, "equation": "bellman"}, "auto", "only diffusion"),
        (
            {"problem": "sine", "n": 9, "equation": "lcp"},
            "auto",
            "valid: multilinear, complementarity",
        ),
        (gallery.Problem(np.eye(2), [1, -1]), "auto", "the key equation: complementarity"),
    ],
)
def test_what_cannot_be_served_is_refused_before_the_run(problem, method, message):
    with pytest.raises(InputError, match=message):
        compare(problem, method)
