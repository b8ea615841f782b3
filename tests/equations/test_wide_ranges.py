"""Solutions that span many decades, against references that subtract nothing."""

import itertools

import mpmath
import numpy as np
import oracles
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

import mtensor
from mtensor import solve, solve_bellman, solve_complementarity

LEAST_NORMAL = np.finfo(float).smallest_normal


def chain(diagonal, n, below=1.0):
    bands = [-below, diagonal, -1.0]
    return scipy.sparse.csr_array(scipy.sparse.diags_array(bands, offsets=[-1, 0, 1], shape=(n, n)))


def decay(diagonal, n, degree=1):
    """The x with chain(diagonal, n) x^[degree] = e_0, in 40 digits and any range."""
    with mpmath.workdps(40):
        y = [mpmath.mpf(0), mpmath.mpf(1)]
        for _ in range(n):
            y.append(diagonal * y[-1] - y[-2])
        return [mpmath.root(v / y[-1], degree) for v in y[-2:0:-1]]


def assert_right(found, exact):
    """Each normal entry is accurate, the rest are as near as float64 gets, and the bounds hold."""
    assert found.converged
    rounded = np.array([float(v) for v in exact])
    assert_allclose(found.x, rounded, rtol=1e-10, atol=1e-323)
    with mpmath.workdps(40):
        errors = [abs(mpmath.mpf(x) - v) for x, v in zip(found.x.tolist(), exact, strict=True)]
        assert max(errors) / max(exact) <= found.norm_error_bound < 1e-10
        assert max(e / v for e, v in zip(errors, exact, strict=True)) <= found.error_bound
    assert ("came back as 0" in found.message) == (found.x.min() == 0)
    assert found.error_bound < 1e-10 or rounded.min() < LEAST_NORMAL


EQUATIONS = {
    "minimal": solve,
    "maximal": lambda A, b: solve(A, b, solution="maximal"),
    "complementarity": lambda A, b: solve_complementarity(A, -b),
    "bellman-min": lambda A, b: solve_bellman([A, A], [b / 2, b], "min"),
    "bellman-max": lambda A, b: solve_bellman([A, A], [2 * b, b], "max"),
}


@pytest.mark.parametrize("equation", EQUATIONS)
@pytest.mark.parametrize(
    ("storage", "order", "n", "diagonal"),
    [
        ("sparse", 2, 100, 4),
        ("sparse", 2, 400, 26),
        ("sparse", 3, 400, 1e3),
        ("sparse", 5, 150, 1e12),
        ("dense", 2, 250, 26),
        ("dense", 3, 30, 1e30),
        ("fortran", 4, 12, 1e100),
        ("packed", 3, 30, 1e30),
        ("operator", 2, 25, 1e15),
        ("operator", 3, 20, 1e15),
    ],
)
def test_a_point_source(equation, storage, order, n, diagonal):
    A = oracles.powered(chain(diagonal, n), order)
    A = A if storage == "sparse" else oracles.stored(A.to_dense(), storage)
    assert_right(EQUATIONS[equation](A, np.eye(n)[0]), decay(diagonal, n, order - 1))


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize("width", [0, 0.02])
@pytest.mark.parametrize(
    ("shift", "wind", "solver"),
    [(24, 0, "gauss-seidel"), (0.01, 0, "multigrid"), (0, 20, "gauss-seidel")],
)
def test_sources_and_bumps_on_a_grid(order, width, shift, wind, solver):
    side = 130
    M = scipy.sparse.kronsum(chain(2 + shift, side), chain(2 + wind, side, 1 + wind)).tocsr()
    distances = np.hypot(*(np.indices((side, side)) - 80)).ravel() / side
    b = np.exp(-((distances / width) ** 2)) if width else 1.0 * (distances == 0)
    found, y = solve(oracles.powered(M, order), b), oracles.linear_solution(M, b)
    assert (found.converged, found.linear_solver) == (True, solver)
    assert_allclose(found.x, y ** (1 / (order - 1)), rtol=1e-9, atol=1e-290 ** (1 / (order - 1)))
    assert found.norm_error_bound < 1e-10


@pytest.mark.parametrize("size", [2, 3, 6])
def test_a_seed_in_a_hypergraph(size):
    """On a loose path, the pairs carry the seed and the larger edges set the order."""
    n = 300
    edges = [*itertools.pairwise(range(n)), tuple(range(size))]
    L = mtensor.HypergraphTensor(edges).laplacian(1e4)
    found, listed = (solve(A, np.eye(n)[0]) for A in (L, mtensor.as_tensor(L, "sparse")))
    assert found.converged
    assert found.x[found.x > 0].min() < 1e-200
    assert_allclose(found.x, listed.x, rtol=1e-9, atol=1e-320)
    assert found.norm_error_bound < 1e-10


@pytest.mark.parametrize(("order", "n"), [(2, 257), (2, 5000), (3, 300)])
def test_rows_that_the_fft_would_swamp(order, n):
    """h is geometric, so A = 9 I - v v v, and x has a closed form."""
    v, b = 0.5 ** np.arange(n), 0.7 ** np.arange(n)
    A = mtensor.HankelTensor(-(0.5 ** np.arange(order * (n - 1) + 1)), 9, order)
    x = np.zeros(n)
    for _ in range(200):
        x = ((b + v * (v @ x) ** (order - 1)) / 9) ** (1 / (order - 1))
    found = solve(A, b)
    assert found.converged
    assert_allclose(found.x, x, rtol=1e-9, atol=1e-300)
    B = mtensor.HankelTensor(-A.h, 0, order)
    radius = (v ** (order / (order - 1))).sum() ** (order - 1)
    if n < 1000:
        pair = mtensor.spectral_radius(B)
        assert (pair.converged, pair.value) == (True, pytest.approx(radius, rel=1e-11))


def test_an_american_put_to_expiry():
    """Brennan and Schwartz's elimination solves each step: the exercise region is one piece."""
    n, steps = 300, 25
    nodes, step = np.arange(1.0, n + 1), 0.25 / steps
    payoff, spread, drift = np.maximum(100 - nodes, 0), 0.02 * nodes**2, 0.05 * nodes
    lower, upper = -step * spread, -step * (spread + drift)
    middle = 1 + step * (2 * spread + drift + 0.05)
    A = scipy.sparse.diags_array([lower[1:], middle, upper[:-1]], offsets=[-1, 0, 1])
    value = reference = payoff
    for _ in range(steps):
        found = solve_complementarity(A, A @ payoff - value)
        assert found.converged
        value, pivots, side = payoff + found.x, middle.copy(), reference.copy()
        for i in range(n - 2, -1, -1):
            pivots[i] -= upper[i] / pivots[i + 1] * lower[i + 1]
            side[i] -= upper[i] / pivots[i + 1] * side[i + 1]
        reference = np.zeros(n)
        for i in range(n):
            reference[i] = max(payoff[i], (side[i] - lower[i] * reference[i - 1]) / pivots[i])
    assert reference.min() < 1e-12
    assert_allclose(value, reference, rtol=1e-9)


@pytest.mark.parametrize("order", [2, 3])
def test_rounds_do_not_grow_with_the_depth_of_the_support(order):
    for n in (2000, 20_000):
        q = 1 - 8.7 * (abs(np.linspace(0, 1, n) - 0.5) < 0.05)
        A = oracles.powered(n**2 * chain(2, n), order)
        found = solve_complementarity(A, q)
        assert found.converged
        assert found.iterations <= 5
        assert np.count_nonzero(found.x) == pytest.approx(8.7 * np.count_nonzero(q < 0), abs=2)


@pytest.mark.parametrize(("middle", "maximal"), [(-2, 2), (0, 3)])
def test_a_large_row_does_not_hide_the_others(middle, maximal):
    A = mtensor.SparseTensor([[0, 0, 0], [1, 1, 1], [2, 2, 2], [1, 0, 1]], [1, 1, 1, -3], 3)
    found = solve(A, [1, middle, 1e44], solution="maximal")
    assert_allclose(found.x, [1, maximal, 1e22], rtol=1e-11)


def test_a_tiny_violation_counts():
    found = solve_complementarity(np.eye(2), [-1e101, -1e-101])
    assert_allclose(found.x, [1e101, 1e-101], rtol=1e-14)


def test_a_floor_that_a_large_entry_would_magnify():
    """x1 = 0 exactly, and x2^2 = x0 x1 would be far from 0 with x1 at any floor."""
    A = mtensor.SparseTensor([[0, 0, 0], [1, 1, 1], [2, 2, 2], [2, 0, 1]], [1, 1, 1, -1], 3)
    found = solve(A, [4, 0, 0], solution="maximal")
    assert (found.converged, found.x.tolist()) == (True, pytest.approx([2, 0, 0], abs=0, rel=1e-14))
    assert found.norm_error_bound < 1e-13


def test_the_ends_of_float64():
    with pytest.warns(mtensor.ConvergenceWarning, match="uncertain.*came back as 0"):
        below = solve([[1e300]], [1e-300])
    assert (below.converged, below.x[0], below.error_bound) == (False, 0, np.inf)
    assert below.norm_error_bound >= 1
    with pytest.warns(mtensor.ConvergenceWarning, match="too large for float64"):
        assert np.isfinite(solve([[1e-300]], [1e300]).x).all()


def test_a_callback_and_a_start_are_in_the_users_units():
    A, b, seen = oracles.lifted(chain(4, 50), 3), np.exp(-(np.arange(50.0) ** 1.6)), []
    found = solve(A, b, callback=seen.append)
    assert len(seen) == found.iterations > 1
    assert_allclose(seen[-1], found.x, rtol=0)
    assert solve(A, b, x0=1.01 * found.x).iterations == 1
