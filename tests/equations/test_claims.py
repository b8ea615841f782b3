"""Statuses, messages and numbers that could mislead."""

import itertools

import numpy as np
import oracles
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

import mtensor
from mtensor import ConvergenceWarning, InputError, solve


def uneven_obstacle(side, decades, order):
    """Diffusion whose conductivity varies at random, with a sink in the middle."""
    n = side * side
    i, place = np.arange(n), np.indices((side, side)).reshape(2, -1).T
    k = 10 ** (decades * np.random.default_rng(0).random(n))
    coords, values, diagonal = [], [], np.zeros(n)
    for axis, sign in itertools.product(range(2), (-1, 1)):
        inside = (place[:, axis] + sign >= 0) & (place[:, axis] + sign < side)
        j = np.where(inside, i + sign * side ** (1 - axis), i)
        diagonal += (w := 2 / (1 / k + 1 / k[j]))
        for count in range(1, order):
            coords.append(np.column_stack([i] * (order - count) + [j] * count)[inside])
            values.append(-w[inside] / (order - 1))
    coords, values = [*coords, np.column_stack([i] * order)], [*values, diagonal]
    A = mtensor.SparseTensor(np.concatenate(coords), np.concatenate(values), n)
    return A, 1e-3 - np.exp(-((place / side - 0.4) ** 2).sum(1) / 0.01)


@pytest.mark.parametrize(("decades", "order"), [(3, 3), (4, 4)])
def test_an_obstacle_with_uneven_conductivity(decades, order):
    A, q = uneven_obstacle(90, decades, order)
    found = mtensor.solve_complementarity(A, q)
    w = A.apply(found.x) + q
    assert found.error_bound < 1e-7
    assert np.abs(w[found.x > 0]).max() < 1e-9
    assert w[found.x == 0].min() > 0


@pytest.mark.parametrize("order", [2, 3, 4])
@pytest.mark.parametrize(
    "method",
    ["gs-raa", "jacobi-raa", "sor-raa", "pmax", "paor", mtensor.Splitting(omega=0.9, r=0.5)],
)
def test_rounding_never_gives_a_regular_splitting_a_negative_root(order, method):
    for weight in (0.46, 0.1, 0.7):
        M = scipy.sparse.diags_array([-weight, 1 + weight], offsets=[-1, 0], shape=(40, 40))
        found = solve(oracles.powered(M, order), np.eye(40)[0], method, max_iter=5000)
        exact = (weight / (1 + weight)) ** np.arange(40) / (1 + weight)
        assert_allclose(found.x ** (order - 1), exact, rtol=1e-9)


def test_a_step_that_is_truly_negative_still_ends_the_run():
    with pytest.warns(ConvergenceWarning, match="negative-root"):
        solve([[1.0]], [1e-9], mtensor.Splitting(omega=1 + 1e-8))


def climbing(length, rungs):
    """A chain falls below float64, and rows 2 x_j^2 = x_0 x_(j-1) climb back up from its end."""
    i, j = np.arange(length), length + np.arange(rungs)
    coords = [np.c_[i, i, i], np.c_[i, i - 1, i - 1][1:], np.c_[j, j, j], np.c_[j, 0 * j, j - 1]]
    values = np.repeat([100.0, -1, 2, -1], [length, length - 1, rungs, rungs])
    A = mtensor.SparseTensor(np.concatenate(coords), values, length + rungs)
    log_x = -float(length)
    for _ in range(rungs):
        log_x = (log_x - 1 - np.log10(2)) / 2
    return A, np.eye(1, length + rungs)[0], 10**log_x


@pytest.mark.filterwarnings("ignore::mtensor.ConvergenceWarning")
@pytest.mark.parametrize(("length", "rungs"), [(100, 12), (400, 12), (400, 30), (2000, 16)])
def test_converged_is_not_said_of_a_wrong_large_entry(length, rungs):
    A, b, last = climbing(length, rungs)
    results = [
        solve(A, b),
        solve(A, b, criterion="absolute"),
        solve(A, b, "gs-raa"),
        solve(A, b, solution="maximal"),
        mtensor.solve_complementarity(A, -b),
        mtensor.solve_bellman([A], [b]),
    ]
    assert results[0].converged == (length == 100)
    for found in filter(lambda found: found.converged, results):
        assert found.norm_error_bound < 1e-3
        assert found.x[-1] == pytest.approx(last, rel=1e-2)


def test_a_criterion_that_any_small_x_meets_is_no_proof():
    with pytest.warns(ConvergenceWarning, match="uncertain"):
        solve([[1e-20]], [5e-20], "gs-raa", criterion="absolute")


def test_a_minimal_solution_with_zeros_speaks_of_the_maximal_one():
    A = oracles.with_diagonal(np.zeros((2, 2, 2)), 1)
    A[1, 0, 1] = -1
    assert solve(A, [1, 0], solution="maximal").x == pytest.approx([1, 1])
    for found in (solve(A, [1, 0]), mtensor.solve_bellman([A], [[1, 0]])):
        assert found.x.tolist() == [1, 0]
        assert "the maximal one may differ" in found.message
    assert "maximal" not in solve(np.eye(2), [1, 0]).message + solve(A, [1, 1]).message


def test_the_radius_under_convection_is_right_or_refused():
    def radius(n):
        M = scipy.sparse.diags_array([-1e-5, 1, -1], offsets=[-1, 0, 1], shape=(n, n))
        return mtensor.iteration_radius(M, mtensor.Splitting())

    assert radius(20) == pytest.approx(4e-5 * np.cos(np.pi / 21) ** 2, rel=1e-7)
    with pytest.raises(InputError, match="lies between"):
        radius(70)


@pytest.mark.parametrize("tol", [1e-3, 1e-4, 1e-12])
def test_ties_do_not_chain(tol):
    draw = np.random.default_rng(0)
    ranking = mtensor.centrality(
        [draw.choice(500, 5, False).tolist() for _ in range(9000)], tol=tol
    )
    assert [score for _, score in ranking.top(50)] == sorted(ranking.values(), reverse=True)[:50]
    ends, bound = ranking.to_frame().groupby("rank").score, ranking.error_bound
    assert (ends.max() * (1 - bound) <= ends.min() * (1 + bound)).all()


def test_the_time_limit_ends_the_search_for_a_witness():
    A, b = [[1, -3], [-0.1, 1]], [1, -1]
    with pytest.warns(ConvergenceWarning, match="time-limit"):
        found = solve(A, b, solution="maximal", time_limit=0)
    assert found.passes == 1
