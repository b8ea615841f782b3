import warnings

import numpy as np
import oracles
from hypothesis import given, settings
from hypothesis import strategies as st

import mtensor
from mtensor.methods import METHODS

seeds = st.integers(0, 10**6)


@settings(max_examples=250)
@given(
    order=st.integers(2, 5),
    n=st.integers(1, 4),
    seed=seeds,
    storage=st.sampled_from(["dense", "fortran", "packed", "sparse", "operator"]),
    gap=st.sampled_from([1, 1e-2, 1e-5, 1e-8]),
    density=st.sampled_from([1, 0.3]),
    triangular=st.booleans(),
    decades=st.tuples(*[st.sampled_from([0, 8])] * 3),
)
def test_auto_is_positive_and_within_its_bound(
    order, n, seed, storage, gap, density, triangular, decades
):
    generator = np.random.default_rng(seed)
    rows, columns, b = (10.0 ** generator.uniform(-k, k, n) for k in decades)
    A = oracles.m_tensor(n, order, seed, gap, density, triangular)
    for axis, factors in enumerate([rows, *[columns ** (1 / order)] * (order - 1)]):
        A = A * factors.reshape([-1 if k == axis else 1 for k in range(order)])
    found = mtensor.solve(oracles.stored(A, storage), b)
    assert found.converged
    assert found.x.min() > 0
    assert oracles.true_error(A, b, found.x) <= found.error_bound < (1e-11 if gap == 1 else 1e-3)


@settings(max_examples=120)
@given(
    method=st.sampled_from(list(METHODS)),
    order=st.integers(2, 4),
    seed=seeds,
    tol=st.sampled_from([1e-2, 1e-6, 1e-12, 0]),
)
def test_the_bound_holds_for_every_method_wherever_it_stops(method, order, seed, tol):
    A, b = oracles.m_tensor(4, order, seed, gap=5), np.random.default_rng(seed).uniform(0.1, 3, 4)
    with warnings.catch_warnings(action="ignore", category=mtensor.ConvergenceWarning):
        found = mtensor.solve(A, b, method, tol=tol, max_iter=40)
    exact = mtensor.solve(A, b).x
    assert np.abs(found.x / exact - 1).max() <= found.error_bound + oracles.true_error(A, b, exact)
    if found.converged or found.error_bound < 0.1:
        assert oracles.true_error(A, b, found.x) <= found.error_bound < 0.1


@settings(max_examples=20)
@given(order=st.integers(2, 4), seed=seeds, gap=st.sampled_from([1, 1e-3]))
def test_the_bound_holds_on_hankel_storage(order, seed, gap):
    h = -np.random.default_rng(seed).random(3 * order + 1)
    sums = -mtensor.HankelTensor(h, 0, order).apply(np.ones(4))
    tensor = mtensor.HankelTensor(h, (1 + gap) * sums, order)
    found = mtensor.solve(tensor, np.ones(4))
    assert oracles.true_error(tensor.to_dense(), np.ones(4), found.x) <= found.error_bound < 1e-9


def test_a_loose_tolerance_costs_no_passes_for_a_bracket_that_cannot_help():
    problem = mtensor.gallery.problem("sine", 30)
    rule = {"x0": problem.x0, "tol": 1e-9, "criterion": "row-scaled", "check": False}
    found = mtensor.solve(problem.A, problem.b, "pmax", **rule)
    assert 1e-8 < found.error_bound < 1e-5
    assert found.passes == found.iterations + 1
