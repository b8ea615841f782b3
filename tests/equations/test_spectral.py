import mpmath
import numpy as np
import oracles
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mtensor
from mtensor import HypergraphTensor, spectral_radius


def perron(B, x):
    """The eigenvalue and vector in 60 digits, by Newton's method from x."""
    n, degree = len(B), B.ndim - 1
    entries = [(index, float(B[index])) for index in zip(*np.nonzero(B), strict=True)]

    def equations(*unknowns):
        *v, value = unknowns
        rows = [-value * e**degree for e in v]
        for (i, *trailing), a in entries:
            rows[i] += a * mpmath.fprod(v[j] for j in trailing)
        return [r / float(e) ** degree for r, e in zip(rows, x, strict=True)] + [sum(v) - 1]

    with mpmath.workdps(60):
        *v, value = mpmath.findroot(
            equations, [*map(float, x), oracles.contract(B, x)[0] / x[0] ** degree]
        )
        assert len(v) == n and min(v) > 0
        return value, max(abs(float(a) / e - 1) for a, e in zip(x, v, strict=True))


@settings(max_examples=100)
@given(
    order=st.integers(2, 4),
    n=st.integers(2, 4),
    seed=st.integers(0, 10**6),
    storage=st.sampled_from(["dense", "fortran", "packed", "sparse", "operator"]),
    decades=st.sampled_from([0, 4]),
    sign=st.sampled_from([1, -1]),
)
def test_interval_and_vector_against_mpmath(order, n, seed, storage, decades, sign):
    generator = np.random.default_rng(seed)
    B = 10 ** generator.uniform(-decades, decades + 1, (n,) * order)
    B *= generator.random(B.shape) < 0.4
    for i in range(n):
        B[(i,) + ((i + 1) % n,) * (order - 1)] += 1
    tensor = B if sign > 0 else oracles.with_diagonal(B, generator.standard_normal(n))
    find = spectral_radius if sign > 0 else mtensor.smallest_eigenvalue
    pair = find(oracles.stored(tensor, storage))
    value, error = perron(tensor, pair.x)
    assert pair.converged
    assert pair.lower <= value <= pair.upper
    assert pair.upper - pair.lower <= 1e-12 * max(abs(value), np.abs(tensor).sum() * (sign < 0))
    assert error <= pair.error_bound
    assert decades or pair.error_bound < 1e-9


@pytest.mark.parametrize("storage", ["dense", "packed", "sparse", "operator"])
@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize("seed", range(10))
def test_reducible_tensors_have_a_witness_for_each_end(storage, order, seed):
    generator = np.random.default_rng(seed)
    B = generator.random((9,) * order) * (generator.random((9,) * order) < 1.3 / 9 ** (order - 1))
    if (storage, order) == ("operator", 3) and spectral_radius(B).upper == 0:
        # Only the pattern shows that a radius is exactly 0, and an operator's is a guess.
        with pytest.warns(mtensor.ConvergenceWarning, match="dense or sparse storage"):
            pair = spectral_radius(oracles.stored(B, storage))
        assert pair.upper < 1e-3
    else:
        pair = spectral_radius(oracles.stored(B, storage))
        assert pair.status == "converged"
    assert pair.x.sum() == pytest.approx(1)
    assert (oracles.contract(B, pair.x) >= pair.lower * pair.x ** (order - 1)).all()
    # No larger number is an eigenvalue: the shifted tensor has a witness.
    shifted = oracles.with_diagonal(B, 1.001 * pair.upper + 0.01 - B[(range(9),) * order])
    assert oracles.contract(shifted, mtensor.certify(shifted).witness).min() > 0


def test_published_and_closed_forms():
    cycle = mtensor.SparseTensor([[0, 1, 1], [1, 2, 2], [2, 0, 0]], [1, 2, 4], 3)
    star = HypergraphTensor([(0, *range(4 * k + 1, 4 * k + 5)) for k in range(32)])
    nilpotent = np.triu(np.ones((5, 5)), 1)
    cases = [
        (cycle, 2),
        (star, 2),
        (nilpotent, 0),
        ([[[7]]], 7),
        (np.zeros((4,) * 4), 0),
    ]
    for tensor, radius in cases:
        pair = spectral_radius(tensor)
        assert pair.lower <= radius <= pair.upper <= pair.lower * (1 + 1.01e-12)


@pytest.mark.parametrize("length", [1, 10, 2000])
def test_a_loose_path(length):
    pair = spectral_radius(HypergraphTensor(np.arange(0, 2 * length, 2)[:, None] + np.arange(3)))
    assert (
        pair.lower
        <= (2 * mpmath.cos(mpmath.pi / (length + 2))) ** (mpmath.mpf(2) / 3)
        <= pair.upper
    )
    assert pair.status == "converged"
    assert pair.iterations <= 15


@pytest.mark.parametrize("order", [2, 3])
def test_a_vector_whose_tail_underflows(order):
    M = scipy.sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(600, 600)).tolil()
    M[0, 0] = 100
    rows, columns = M.nonzero()
    coords = np.column_stack([rows] + [columns] * (order - 1))
    pair = spectral_radius(mtensor.SparseTensor(coords, M.tocsr().data, 600))
    assert pair.status == "converged"
    assert pair.lower <= mpmath.mpf("100.01") <= pair.upper


@pytest.mark.parametrize("n", [20, 400])
@pytest.mark.parametrize("gaps", [False, True])
def test_hankel_storage(n, gaps):
    h = np.random.default_rng(n).random(2 * n - 1) * (np.arange(2 * n - 1) % (1 + gaps) == 0)
    pair = spectral_radius(tensor := mtensor.HankelTensor(h, 0.5, 2), 1e-10)
    assert pair.status == "converged"
    assert pair.value == pytest.approx(np.linalg.eigvalsh(tensor.to_dense())[-1], rel=1e-10)


@pytest.mark.parametrize("kind", ["web", "road", "power-law"])
def test_large_graphs_against_arpack(kind):
    M = -mtensor.gallery.problem("network", 5000, order=2, kind=kind).A.jacobian(np.ones(5000))
    M.setdiag(0)
    pair = spectral_radius(M)
    assert pair.status == "converged"
    assert_allclose(pair.value, scipy.sparse.linalg.eigsh(M, 1, which="LA")[0], rtol=1e-11)


def test_dense_passes_and_the_sign_of_the_smallest_eigenvalue():
    pair = spectral_radius(np.random.default_rng(0).random((150,) * 3))
    assert pair.passes <= 3
    assert pair.error_bound < 1e-9
    assert mtensor.smallest_eigenvalue(oracles.m_tensor(6, 3, gap=1e-8)).lower > 0
    assert mtensor.smallest_eigenvalue(oracles.m_tensor(6, 3, gap=-1e-8)).upper < 0


@pytest.mark.parametrize("storage", ["dense", "fortran", "packed", "sparse"])
@pytest.mark.parametrize("value", [-1e-30, np.nan])
def test_a_bad_entry_is_named(storage, value):
    B = np.ones((5, 5, 5))
    B[3, 1, 1] = value
    with pytest.raises(mtensor.InputError, match=rf"B\[3, 1, 1\] = {value}"):
        spectral_radius(oracles.stored(B, storage))


def test_an_unfinished_run_warns_and_keeps_a_true_interval():
    with pytest.warns(mtensor.ConvergenceWarning, match="max-iter"):
        pair = spectral_radius([[0, 1], [4, 0]], max_iter=1)
    assert not pair.converged
    assert pair.lower < 2 < pair.upper
