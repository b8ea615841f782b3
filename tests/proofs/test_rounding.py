"""Tensors built to lose terms in a running sum, against rational arithmetic."""

from fractions import Fraction

import numpy as np
import oracles
import pytest

import mtensor
from mtensor import threads
from mtensor.core.system import System

U = 2.0**-53
FORMS = {
    "c": np.ascontiguousarray,
    "fortran": np.asfortranarray,
    "strided": lambda A: np.repeat(A, 2, axis=-1)[..., ::2],
    "packed": lambda A: mtensor.as_tensor(A, "packed"),
    "sparse": lambda A: mtensor.as_tensor(A, "sparse"),
}


def lossy(n, order, tiny, margin):
    """Each row has one entry of -1, at a place of its own, and sums exactly to about `margin`."""
    A, i = np.full((n,) * order, -tiny), np.arange(n)
    places = np.random.default_rng(n).choice([0, 1, n // 2, n - 1], (order - 1, n))
    places[-1] = np.where((places == i).all(axis=0), (i + 1) % n, places[-1])
    A[(i, *places)] = -1
    off_diagonal = 1 + Fraction(tiny) * (n ** (order - 1) - 2)
    A[(i,) * order] = float(off_diagonal + Fraction(margin))
    return A, Fraction(A[(0,) * order]) - off_diagonal


def errors_and_bounds(tensor, x, exact):
    system = System(tensor, np.ones(tensor.dim), tensor.diagonal())
    for jacobian in (False, True):
        point = system.evaluate(x, jacobian)
        errors = [abs(Fraction(v) - e) for v, e in zip(point.value, exact, strict=True)]
        yield np.array(errors, dtype=float), system.rounding(point)


@pytest.fixture(params=[1, 2])
def shares(request, monkeypatch):
    monkeypatch.setattr(threads, "_WORK_PER_THREAD", 1 if request.param > 1 else 10**12)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("order", "n"), [(2, 700), (3, 120), (4, 22), (5, 9)])
def test_the_bound_covers_every_lost_term(form, order, n, shares):
    for tiny in (0.99 * U, 0.24 * U, 0.99 * U / n):
        A, total = lossy(n, order, tiny, 0)
        tensor = mtensor.as_tensor(FORMS[form](A))
        for errors, bounds in errors_and_bounds(tensor, np.ones(n), [total] * n):
            assert (errors <= bounds).all()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("margin", "wrong"), [(-4 * U, True), (0.0, True), (4 * U, False)])
def test_no_false_verdict_beside_singularity(form, margin, wrong):
    A, total = lossy(100, 3, 0.99 * U, margin)
    assert mtensor.certify(FORMS[form](A)).is_strong_m is not (total <= 0)
    assert margin == 0 or (total <= 0) is wrong


@pytest.mark.parametrize("dtype", [np.float32, np.int64, np.longdouble])
@pytest.mark.parametrize("layout", "CF")
def test_the_bound_covers_conversion(dtype, layout):
    generator = np.random.default_rng(0)
    whole = -generator.integers(2**60, size=(6, 6, 6))
    A, x = np.asarray(whole, dtype, order=layout), generator.random(6)
    exact = oracles.exact_contract(A.astype(np.int64), x)
    for errors, bounds in errors_and_bounds(mtensor.as_tensor(A), x, exact):
        assert (errors <= bounds).all()


@pytest.mark.parametrize("n", [40, 300, 17_000])
def test_the_bound_covers_hankel_sums(n):
    generator = np.random.default_rng(n)
    h, x = (
        np.floor(2 ** (k * generator.random(size) ** 8)) for k, size in ((18, 3 * n - 2), (13, n))
    )
    exact = np.correlate(np.correlate(h.astype(np.int64), x.astype(np.int64)), x.astype(np.int64))
    for errors, bounds in errors_and_bounds(mtensor.HankelTensor(h, 0, 3), x, exact.tolist()):
        assert (errors <= bounds).all()


def test_a_hub_is_charged_neither_its_length_nor_to_other_rows():
    n = 50_000
    hub = np.column_stack([np.zeros(n - 1), np.arange(1, n)])
    coords = np.vstack([np.column_stack([np.arange(n)] * 2), hub])
    tensor = mtensor.SparseTensor(coords, np.r_[np.ones(n), np.full(n - 1, -0.49 * U)], n)
    exact = [1 - Fraction(0.49 * U) * (n - 1)] + [1] * (n - 1)
    for errors, bounds in errors_and_bounds(tensor, np.ones(n), exact):
        assert (errors <= bounds).all()
        assert bounds[1] < 10 * U < bounds[0] < 70 * U


def test_underflow_proves_nothing():
    A = np.zeros((2, 2, 2))
    A[0, 0, 0], A[0, 1, 1], A[1, 1, 1] = 1e-50, -1e300, 1
    x = np.array([1, 1e-170])
    errors, bounds = next(errors_and_bounds(FORMS["packed"](A), x, oracles.exact_contract(A, x)))
    assert 1e-41 < errors[0] <= bounds[0]


def test_no_bound_rests_on_a_users_jacobian():
    A, b = oracles.m_tensor(4, 3), np.ones(4)
    tensor = oracles.operator(A, jacobian=lambda x: oracles.jacobian(A, x) + 0.01)
    found = mtensor.solve(tensor, b)
    assert oracles.true_error(A, b, found.x) <= found.error_bound < 1e-11
