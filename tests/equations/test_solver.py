"""`Solver` against `splu`, mpmath and the functions, also when A changes behind its back."""

import concurrent.futures

import dask.array
import numpy as np
import oracles
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import mtensor
from mtensor.equations import active_set
from mtensor.linear import dense, sparse_lu


def grid(side, shift=0.1):
    line = scipy.sparse.diags_array([-1.5, 2.5, -1.0], offsets=(-1, 0, 1), shape=(side, side))
    return (scipy.sparse.kronsum(line, line) + shift * scipy.sparse.eye_array(side**2)).tocsr()


def assert_within_its_bound(found, exact):
    """`exact` is itself good to about 1e-14."""
    assert found.converged
    assert np.abs(found.x / exact - 1).max() <= found.error_bound + 1e-14
    assert found.error_bound < 1e-9


@pytest.mark.parametrize("is_dense", [False, True])
def test_one_factorisation_serves_all_time_steps(is_dense, watch):
    M = grid(20)
    owner = dense if is_dense else sparse_lu.SparseLU
    factorisations = watch(owner, "factor")
    solver, x = mtensor.Solver(M.toarray() if is_dense else M), np.linspace(1e-6, 1, 400)
    for _ in range(10):
        found = solver.solve(x, x0=x)
        assert_within_its_bound(found, oracles.linear_solution(M, x))
        x = found.x
    assert len(factorisations) == 1


@pytest.mark.parametrize("order", [2, 3, 4])
def test_right_sides_of_any_scale_follow_one_another(order):
    M, generator = grid(25), np.random.default_rng(order)
    solver, point = mtensor.Solver(oracles.powered(M, order)), np.eye(1, 625, 7)[0]
    spread = 10 ** generator.uniform(-100, 100, 625)
    for b in (np.ones(625), point, spread, np.full(625, 1e-280), 1e280 * point, np.ones(625)):
        exact = oracles.linear_solution(M, b / b.max()) ** (1 / (order - 1))
        found = solver.solve(b)
        assert found.converged
        assert found.error_bound < 1e-9
        np.testing.assert_allclose(found.x, exact * b.max() ** (1 / (order - 1)), 1e-9)


def test_nonlinear_time_steps_agree_with_the_function():
    A = oracles.lifted(grid(40), 3)
    solver, x = mtensor.Solver(A), np.linspace(0.01, 1, 1600)
    for _ in range(6):
        kept, fresh = solver.solve(0.1 * x**2, x0=x), mtensor.solve(A, 0.1 * x**2)
        assert kept.converged
        assert np.abs(kept.x / fresh.x - 1).max() <= 1.01 * (kept.error_bound + fresh.error_bound)
        x = kept.x


LIVE = {
    "dense": lambda A: A,
    "operator": oracles.operator,
    "dask": lambda A: dask.array.map_blocks(lambda: A, chunks=A.shape, meta=A),
}


@pytest.mark.parametrize("storage", LIVE)
@pytest.mark.parametrize(("order", "n"), [(2, 5), (3, 4), (4, 3)])
def test_a_tensor_that_is_read_in_place_is_solved_as_it_now_is(order, n, storage):
    A, b = oracles.dominant(n, order, 0, density=1), np.arange(1.0, n + 1)
    solver = mtensor.Solver(LIVE[storage](A))
    before = solver.solve(b)
    A[(0, *[1] * (order - 1))] *= 0.01
    after = solver.solve(b, x0=before.x)
    assert oracles.true_error(A, b, before.x) > 1e-3
    assert oracles.true_error(A, b, after.x) <= after.error_bound < 1e-9
    A[(0, *[1] * (order - 1))] = A[(1, *[0] * (order - 1))] = -1e3
    for solve in (solver.solve, lambda b: solver.solve_complementarity(-b)):
        with pytest.raises(mtensor.NotStrongError):
            solve(b)


def test_kept_factors_are_dropped_when_the_matrix_changes():
    A, b = grid(12).toarray(), np.ones(144)
    solver = mtensor.Solver(A)
    solver.solve(b)
    A[5, 6] = -1e-3
    assert_within_its_bound(solver.solve(b), oracles.linear_solution(scipy.sparse.csc_array(A), b))
    A[5, 6] = 1e-3
    with pytest.raises(mtensor.NotStrongError, match=r"A\[5, 6\]"):
        solver.solve(b)


def test_a_sparse_array_is_copied():
    M, b = grid(12), np.ones(144)
    exact, solver = oracles.linear_solution(M, b), mtensor.Solver(M)
    M.data[:], M.indices[:] = 1, 0
    assert_within_its_bound(solver.solve(b), exact)


def test_a_tensor_that_is_not_strong_is_refused_at_once():
    with pytest.raises(mtensor.NotStrongError):
        mtensor.Solver([[1, -2], [-2, 1]])


def test_threads_share_a_solver():
    M = grid(20)
    solver, sides = mtensor.Solver(M), np.random.default_rng(0).uniform(0.1, 1, (16, 400))
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        for found, b in zip(pool.map(solver.solve, sides), sides, strict=True):
            assert_within_its_bound(found, oracles.linear_solution(M, b))


def test_a_warning_names_the_callers_line():
    solver = mtensor.Solver(oracles.m_tensor(4, 3))
    with pytest.warns(mtensor.ConvergenceWarning) as caught:
        solver.solve(np.ones(4), "jacobi", max_iter=1)
    assert caught[0].filename == __file__


def assert_paths_agree(A, q, short):
    """A callback forces the general rounds."""
    general = mtensor.solve_complementarity(A, q, callback=lambda x: None)
    support = general.x > 0
    assert short.converged
    assert np.array_equal(short.x > 0, support)
    assert not np.signbit(short.x).any()
    bound = 1.01 * (short.error_bound + general.error_bound)
    assert np.abs(short.x[support] / general.x[support] - 1).max(initial=0) <= bound < 1e-6
    return support


@settings(max_examples=100)
@given(
    order=st.integers(2, 4),
    n=st.integers(1, 5),
    seed=st.integers(0, 10**6),
    gap=st.sampled_from([1, 1e-3]),
    density=st.sampled_from([0.2, 1]),
    units=st.sampled_from([1, 1e-60, 1e60]),
)
def test_active_sets_agree_with_the_rounds_and_keep_their_bound(
    order, n, seed, gap, density, units
):
    A, generator = oracles.m_tensor(n, order, seed, gap, density), np.random.default_rng(seed)
    solver = mtensor.Solver(A)
    for _ in range(2):
        q = units * generator.normal(size=n) * (generator.random(n) < 0.8)
        short = solver.solve_complementarity(q)
        if (support := assert_paths_agree(A, q, short)).any():
            part = A[np.ix_(*[support] * order)]
            assert oracles.true_error(part, -q[support], short.x[support]) <= short.error_bound


def test_a_moving_obstacle_starts_from_the_last_support(watch):
    results = watch(active_set, "solve_by_active_sets")
    M, places = grid(15), np.linspace(0, 1, 225)
    solver = mtensor.Solver(M)
    for centre in (0.3, 0.32, 0.9, 0.1):
        q = 0.05 - np.exp(-100 * (places - centre) ** 2)
        short = solver.solve_complementarity(q)
        assert 0 < assert_paths_agree(M, q, short).sum() < 225
        assert centre == 0.3 or results[-1] is short


@pytest.mark.parametrize("storage", ["dense", "sparse"])
def test_the_pass_that_checks_a_matrix_gives_its_jacobian_too(storage):
    solver = mtensor.Solver(mtensor.as_tensor(grid(12), storage))
    solver.solve_complementarity(-np.ones(144))
    # The other three are at the solution and at the two ends of its bracket.
    assert solver.solve_complementarity(-np.ones(144)).passes == 4
