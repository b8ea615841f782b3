import itertools
import math

import numpy as np
import oracles
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mtensor
from mtensor.gallery import hypergraph_laplacian, problem


def spectral_radius(B):
    x = np.ones(len(B))
    for _ in range(500):
        x = oracles.contract(B, x) ** (1 / (B.ndim - 1))
        x /= x.max()
    return oracles.contract(B, x).max()


def less_identity(A, shift):
    return oracles.with_diagonal(A, shift - A[(np.arange(len(A)),) * A.ndim])


def test_tan_is_strong_without_being_dominant():
    A = problem("tan").A
    assert spectral_radius(less_identity(A, 1500)) == pytest.approx(1450.3123004, abs=1e-7)
    assert A.sum(axis=(1, 2)).min() < 0
    assert mtensor.certify(A).is_strong_m


@pytest.mark.parametrize("gap", [1e-2, 1e-8])
def test_near_singular_has_its_gap(gap):
    A, B = problem("near-singular", 8, gap=gap).A, np.random.default_rng(0).random((8, 8, 8))
    assert (A + B)[0, 0, 0] / spectral_radius(B) - 1 == pytest.approx(gap, rel=1e-5)


def test_plain_gauss_seidel_fails_near_singularity():
    made = problem("near-singular", 30, gap=1e-2)
    with pytest.warns(mtensor.ConvergenceWarning):
        assert mtensor.solve(made.A, made.b, "gs-raa", depth=0).status == "max-iter"


@pytest.mark.parametrize("order", [3, 4, 5, 6])
def test_random_and_sine_follow_their_definitions(order):
    sums = np.indices((3,) * order).sum(axis=0) + order
    assert_allclose(
        less_identity(problem("sine", 3, order=order).A, 3 ** (order - 1)),
        abs(np.sin(sums)),
        atol=1e-13,
    )
    B = np.random.default_rng(5).random((3,) * order)
    shift = 2 * B.reshape(3, -1).sum(axis=1).max()
    assert_allclose(
        less_identity(problem("random", 3, order=order, seed=5).A, shift), B, atol=1e-13
    )


def test_gravity_gives_the_parabola():
    made, t = problem("gravity", 41), np.linspace(0, 1, 41)
    height = mtensor.solve(made.A, made.b).x - 6.37e6
    assert_allclose(height, 6.67e-11 * 5.98e24 / 6.37e6**2 * t * (1 - t) / 2, atol=1e-5)
    assert height.max() == pytest.approx(1.2287, abs=5e-5)


@pytest.mark.parametrize(("order", "dims"), [(2, 1), (3, 1), (5, 1), (3, 2), (4, 2)])
def test_poisson_has_second_order_error(order, dims):
    def error(side):
        made = problem("poisson", side**dims, order=order, dims=dims)
        wave = np.sin(np.linspace(0, np.pi, side))
        return abs(
            mtensor.solve(made.A, made.b).x - 1 - np.kron(wave, wave if dims == 2 else 1)
        ).max()

    assert error(17) / error(33) == pytest.approx(4, rel=0.02)


def test_hypergraph_rows_follow_the_formula():
    edges, x = [(0, 1, 2, 4), (4, 2, 3, 0)], np.array([2.0, 3, 5, 7, 11])
    expected = [
        0.5 * x[i] ** 3 + sum(x[i] ** 3 - x[list(e)].prod() / x[i] for e in edges if i in e)
        for i in range(5)
    ]
    assert_allclose(hypergraph_laplacian(edges, 0.5).apply(x), expected)
    assert mtensor.certify(problem("hypergraph", 300, mu=1e-3).A).is_strong_m


@pytest.mark.parametrize("edges", [[(0, 1, 1)], [(0, 1), (0, 1, 2)], [(0, -1, 2)], [], [1, 2]])
def test_bad_edges_are_refused(edges):
    with pytest.raises(mtensor.InputError, match="edge"):
        hypergraph_laplacian(edges, 1)


@pytest.mark.parametrize(("name", "storage"), [("sparse", "sparse"), ("sine", "hankel")])
def test_compact_forms_hold_the_same_tensor(name, storage):
    assert_array_equal(problem(name, 9, storage=storage).A.to_dense(), problem(name, 9).A)


def test_a_size_beyond_any_memory_is_refused_at_once():
    with pytest.raises(mtensor.InputError, match="GB of memory"):
        problem("sine", 10**5)


@pytest.mark.parametrize("order", [2, 3, 4, 5])
def test_a_symmetric_random_tensor_with_its_factor(order):
    A = mtensor.gallery.problem("random", 4, order=order, symmetric=True, factor=1.01).A
    assert all((A.transpose(axes) == A).all() for axes in itertools.permutations(range(order)))
    assert np.unique(A).size == math.comb(4 + order - 1, order)
    # Each row sums to s less the row's sum in B, and doubling the factor adds s to the diagonal.
    twice = mtensor.gallery.problem("random", 4, order=order, symmetric=True, factor=2.02).A
    s = (twice - A).max()
    assert s == pytest.approx(1.01 * (s - A.reshape(4, -1).sum(axis=1)).max())


@pytest.mark.parametrize(
    ("name", "order", "cause"), [("random", 10**8, "at most 10,000"), ("sine", 500, "float64")]
)
def test_an_absurd_order_is_refused(name, order, cause):
    with pytest.raises(mtensor.InputError, match=cause):
        mtensor.gallery.problem(name, 9, order=order)
