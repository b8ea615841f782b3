import itertools
import tracemalloc

import numpy as np
import oracles
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mtensor
from mtensor import gallery, solve, solve_bellman, solve_complementarity

problems = {
    "order": st.integers(2, 4),
    "n": st.integers(1, 4),
    "seed": st.integers(0, 10**6),
    "storage": st.sampled_from(["dense", "fortran", "packed", "sparse", "operator"]),
    "method": st.sampled_from(["auto", "auto", "jacobi-raa", "newton-y"]),
}
EXAMPLE = np.zeros((2, 2, 2))
EXAMPLE[0, 0, 0], EXAMPLE[1, 1, 1], EXAMPLE[1, 0, 1] = 1, 1, -3


def jacobi(A, b, x, steps=4000):
    """The projected iteration; its last y is negative where the projection acts."""
    diagonal, B = A[(range(len(A)),) * A.ndim], oracles.with_diagonal(A, 0)
    for _ in range(steps):
        y = (b + oracles.contract(B, x)) / diagonal
        x, last = np.maximum(y, 0) ** (1 / (A.ndim - 1)), x
        if np.array_equal(x, last):
            break
    return x, y


@settings(max_examples=60)
@given(**problems, sense=st.sampled_from(["min", "max"]), actions=st.integers(1, 3))
def test_bellman_against_all_policies(order, n, seed, storage, method, sense, actions):
    n = min(n, 5 - actions)
    tensors = np.array([oracles.dominant(n, order, seed + k) for k in range(actions)])
    sides = np.random.default_rng(seed).uniform(0.1, 3, (actions, n))
    forms = [oracles.stored(A, storage if k != 1 else "sparse") for k, A in enumerate(tensors)]
    found = solve_bellman(forms, sides, sense, method)
    rows = np.arange(n)
    policies = map(list, itertools.product(range(actions), repeat=n))
    every = [jacobi(tensors[p, rows], sides[p, rows], np.zeros(n))[0] for p in policies]
    assert_allclose(found.x, (np.max if sense == "min" else np.min)(every, axis=0), rtol=1e-10)
    chosen = tensors[found.policy, rows], sides[found.policy, rows]
    assert oracles.true_error(*chosen, found.x) <= found.error_bound < 1e-10


@pytest.mark.parametrize(
    ("M", "middle"), [(32, 2.809257005), (64, 2.827779382), (256, 2.841098266), (1024, 2.844353051)]
)
def test_controlled_diffusion(M, middle):
    found = solve_bellman(*gallery.controlled_diffusion(M))
    assert found.x[M // 2] == pytest.approx(middle, abs=1e-9)
    assert found.iterations <= 6
    assert set(found.policy) == {0, 1}


def test_ties_do_not_cycle():
    A, b = oracles.m_tensor(6, 3, gap=1e-6), np.ones(6)
    found = solve_bellman([A, 3 * A, A / 7], [b, 3 * b, b / 7], tol=0)
    assert (found.status, found.iterations, set(found.policy)) == ("rounding-floor", 1, {0})


def test_a_weak_choice_of_strong_tensors_is_reported_with_its_policy():
    with pytest.raises(mtensor.NotStrongError, match=r"policy \[0, 1\]") as error:
        solve_bellman([[[1, -2], [0, 1]], [[1, 0], [-2, 1]]], np.ones((2, 2)))
    assert error.value.policy.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("tensors", "sides", "message"),
    [
        ([np.eye(2)] * 2, [[1, 1]], "2 tensors and 1 right sides: action 1"),
        ([np.eye(2), np.eye(3)], [[1, 1]] * 2, r"action 1: its shape is \(3, 3\)"),
        ([np.eye(2)] * 2, [[1, 1], [1, -1]], r"action 1: b\[1\] = -1 is negative"),
        ([np.eye(2)] * 2, [[np.nan, 1], [1, 1]], r"action 0: b\[0\] = nan"),
        ([np.eye(2), [[1, np.nan], [0, 1]]], [[1, 1]] * 2, r"action 1: A\[0, 1\] = nan"),
    ],
)
def test_bad_actions_are_named(tensors, sides, message):
    with pytest.raises(mtensor.InputError, match=message):
        solve_bellman(tensors, sides)


@settings(max_examples=250)
@given(**problems, density=st.sampled_from([1, 0.3]))
def test_complementarity_against_projected_jacobi(order, n, seed, storage, method, density):
    A, generator = oracles.m_tensor(n + 2, order, seed, 0.5, density), np.random.default_rng(seed)
    q = generator.standard_normal(n + 2) * (generator.random(n + 2) < 0.8)
    found, least = (
        solve_complementarity(oracles.stored(A, storage), q, method),
        jacobi(A, -q, 0 * q)[0],
    )
    assert found.converged
    assert_allclose(found.x, least, rtol=1e-9, atol=0)
    if (support := np.flatnonzero(least)).size:
        error = oracles.true_error(A[np.ix_(*[support] * order)], -q[support], found.x[support])
        assert error <= found.error_bound < 1e-8


@pytest.mark.parametrize("seed", range(10))
def test_the_least_solution_among_all_supports(seed):
    A, q = oracles.m_tensor(4, 3, seed, gap=0.2), np.random.default_rng(seed).normal(0.3, 1, 4)
    found, solutions = solve_complementarity(A, q).x, []
    for support in itertools.product([False, True], repeat=4):
        x = jacobi(A, np.where(support, -q, -1e99), np.full(4, 1e3))[0]
        if (oracles.contract(A, x) + q > -1e-9).all():
            solutions.append(x)
    assert_allclose(found, np.min(solutions, axis=0), rtol=1e-8, atol=0)


@settings(max_examples=250)
@given(**problems, density=st.sampled_from([1, 0.3]))
@pytest.mark.filterwarnings("ignore::mtensor.ConvergenceWarning")
def test_the_maximal_solution_against_jacobi_from_above(order, n, seed, storage, method, density):
    A, generator = oracles.m_tensor(n + 1, order, seed, 0.5, density), np.random.default_rng(seed)
    b = generator.normal(0.6, 1, n + 1) * (generator.random(n + 1) < 0.8)
    found = solve(oracles.stored(A, storage), b, method, solution="maximal")
    x, y = jacobi(A, b, np.full(n + 1, 1e4))
    assert found.status in (
        ["no-solution"] if y.min() < -1e-12 else ["converged", "rounding-floor"]
    )
    if found.converged:
        assert_allclose(found.x, x, rtol=1e-8, atol=1e-40)
        if x.min() > 1e-40:
            assert oracles.true_error(A, b, found.x) <= found.error_bound < 1e-7


def test_the_example_with_three_solutions():
    assert solve_complementarity(EXAMPLE, [-1, 2]).x.tolist() == [1, 0]
    assert_allclose(solve(EXAMPLE, [1, -2], solution="maximal").x, [1, 2], rtol=1e-11)
    assert_allclose(solve(EXAMPLE, [1, -2.25], solution="maximal").x, [1, 1.5], rtol=1e-5)
    assert_allclose(solve(EXAMPLE, [1, 0], solution="maximal").x, [1, 3], rtol=1e-11)
    assert solve([[1, 0], [-1, 1]], [1, -1], solution="maximal").x.tolist() == pytest.approx(
        [1, 0], abs=0, rel=1e-12
    )
    with pytest.warns(mtensor.ConvergenceWarning, match="no-solution.*There is no nonnegative"):
        assert not solve(EXAMPLE, [1, -2.26], solution="maximal").converged
    with pytest.raises(mtensor.InputError, match='solution="maximal"'):
        solve(EXAMPLE, [1, -2])


def test_a_tie_does_not_jump_to_a_larger_solution():
    A = EXAMPLE.copy()
    A[1, 0, 0] = -1
    found = solve_complementarity(A, [-2, 2])
    assert (found.converged, found.x[1]) == (True, 0)


@pytest.mark.parametrize("n", [400, 22_500])
def test_the_obstacle_problem(n):
    A, q = gallery.obstacle(n)
    found = solve_complementarity(A, q)
    w = A.apply(found.x) + q
    assert 0.3 < (found.x > 0).mean() < 0.6
    assert w[found.x == 0].min() > 0
    assert abs(w[found.x > 0]).max() < 1e-10
    assert found.iterations < 10
    assert found.error_bound < 1e-7


def test_large_sparse_systems_with_mixed_signs():
    M = gallery.problem("mesh", 120**2, order=2).A.jacobian(np.ones(120**2))
    x = 2 + np.sin(np.arange(120**2))
    found = solve(oracles.lifted(M, 2), M @ x, solution="maximal")
    assert np.abs(found.x / x - 1).max() < found.error_bound < 1e-8
    with pytest.warns(mtensor.ConvergenceWarning):
        assert solve(M, M @ (x - 1.1), solution="maximal").status == "no-solution"


def test_no_dense_tensor_is_copied():
    n, generator = 120, np.random.default_rng(0)
    tensors = [gallery.problem("random", n, seed=seed).A for seed in (0, 1)]
    sides, q = 0.5 + generator.random((2, n)), generator.standard_normal(n)
    for call in (
        lambda: solve_bellman(tensors, sides),
        lambda: solve_complementarity(tensors[0], q),
    ):
        expected = call().x
        tracemalloc.start()
        assert_array_equal(call().x, expected)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 20 * 8 * n**2


def test_a_tie_after_many_rounds_is_at_the_floor():
    n, t = 4000, np.linspace(0, 1, 4000)
    M = n**2 * scipy.sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n))
    q = 1 - 5.0 * (abs(t - 0.5) < 0.05)
    found = solve_complementarity(M, q)
    assert found.converged
    # The load on the support sums to 0, which makes it five times as wide as the source.
    assert np.count_nonzero(found.x) == pytest.approx(5 * np.count_nonzero(q < 0), abs=2)
