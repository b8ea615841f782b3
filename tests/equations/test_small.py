"""The short path of `auto` against the general loop, which a callback forces, and mpmath."""

import warnings
from fractions import Fraction

import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mtensor
from mtensor.equations import small


def both_paths(A, b, **options):
    with warnings.catch_warnings(action="ignore", category=mtensor.ConvergenceWarning):
        return [mtensor.solve(A, b, callback=c, **options) for c in (None, lambda x: None)]


@pytest.fixture
def outcomes(watch):
    return watch(small, "solve_small")


@settings(max_examples=200)
@given(
    order=st.integers(2, 5),
    n=st.integers(1, 4),
    seed=st.integers(0, 10**6),
    gap=st.sampled_from([10, 1, 1e-2, 1e-6]),
    layout=st.sampled_from("CF"),
    tol=st.sampled_from([0.1, 1e-5, 1e-9, 1e-12]),
    units=st.sampled_from([1, 1e-80, 1e80, 1e-200]),
    has_start=st.booleans(),
)
def test_both_paths_agree_and_keep_their_bounds(order, n, seed, gap, layout, tol, units, has_start):
    generator = np.random.default_rng(seed)
    A = np.asarray(oracles.m_tensor(n, order, seed, gap), order=layout)
    b, x0 = units * generator.uniform(0.1, 10, n), generator.uniform(0.5, 2, n)
    short, general = both_paths(A, b, tol=tol, x0=x0 if has_start else None)
    assert short.converged
    assert general.converged
    # At the rounding floor, the last bit decides whether the residual meets tol.
    assert short.status == general.status or gap < 1
    assert oracles.true_error(A, b, short.x) <= short.error_bound
    assert np.abs(short.x / general.x - 1).max() <= 2 * (short.error_bound + general.error_bound)
    history = short.history
    assert len(history.residual) == len(history.time) == len(history.step) == short.iterations + 1
    assert (np.diff(history.time) >= 0).all()


@pytest.mark.parametrize("layout", "CF")
@pytest.mark.parametrize(("order", "n"), [(2, 60), (3, 10), (3, 100), (4, 12), (5, 6)])
@pytest.mark.parametrize("name", ["random", "sine"])
def test_an_ordinary_system_is_finished_with_the_same_record(name, order, n, layout, outcomes):
    problem = mtensor.gallery.problem(name, n, order=order)
    short, general = both_paths(np.asarray(problem.A, order=layout), problem.b)
    assert outcomes == [short]
    for field in ("status", "message", "iterations", "passes", "linear_solver", "counts"):
        assert getattr(short, field) == getattr(general, field)
    assert short.history.step == general.history.step
    np.testing.assert_allclose(short.x, general.x, rtol=1e-14)
    np.testing.assert_allclose(short.history.residual, general.history.residual, 1e-6, 5e-15)
    assert short.error_bound == short.norm_error_bound
    assert short.error_bound == pytest.approx(general.error_bound, rel=0.2, abs=0)


@pytest.mark.parametrize(
    ("name", "options", "limits"),
    [
        ("near-singular", {"gap": 1e-6}, {}),
        ("tan", {}, {"x0": np.geomspace(1e-3, 1e3, 10), "max_iter": 3}),
        ("random", {}, {"max_iter": 0}),
        ("random", {}, {"max_iter": 1}),
        ("random", {}, {"time_limit": 0}),
    ],
)
def test_a_run_that_is_handed_over_loses_no_pass(name, options, limits, outcomes):
    problem = mtensor.gallery.problem(name, 10, **options)
    short, general = both_paths(problem.A, problem.b, **limits)
    assert isinstance(outcomes[0], small.Unfinished)
    assert short.status == general.status
    assert short.history.step[:4] == general.history.step[:4]
    np.testing.assert_allclose(short.history.residual[:2], general.history.residual[:2], 1e-6)
    if not short.converged:
        assert (short.iterations, short.passes) == (general.iterations, general.passes)
    assert short.passes - short.iterations == general.passes - general.iterations


@pytest.mark.parametrize(
    ("entry", "cause"), [(1e-300, "positive"), (np.nan, "NaN"), (-np.inf, "NaN"), (-1e3, "strong")]
)
@pytest.mark.parametrize("start", [None, [1, 0, 1]])
def test_a_bad_entry_is_still_refused(entry, cause, start):
    A = oracles.dominant(3, 3, 0, density=1)
    A[0, 1, 1] = A[1, 0, 0] = entry
    with pytest.raises(mtensor.InputError, match=cause):
        mtensor.solve(A, np.ones(3), x0=start)


def test_the_bound_covers_terms_that_the_sums_lose(outcomes):
    n = 100
    A = oracles.with_diagonal(np.full((n, n), 0.99 * 2.0**-53), 2)
    A[np.arange(n), np.arange(n) - 1] = -1
    found = mtensor.solve(A, np.ones(n))
    exact = 1 / oracles.exact_contract(A, np.ones(n))[0]
    assert outcomes == [found]
    assert 0 < max(abs(Fraction(entry) / exact - 1) for entry in found.x) <= found.error_bound
