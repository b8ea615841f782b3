"""Inputs built to make a status, a bound or a certificate untrue."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse

import mtensor
from mtensor.core.system import root


@pytest.mark.parametrize("degree", [1, 2, 3, 4, 5, 7, 30, 99])
def test_a_root_is_within_three_roundings(degree):
    y = np.ldexp(np.random.default_rng(degree).uniform(1, 2, 60), np.arange(-1070, 1020, 35))
    room = Fraction(3, 2**53)
    for value, x in zip(y, map(Fraction, root(y, degree)), strict=True):
        assert (x * (1 - room)) ** degree <= Fraction(value) <= (x * (1 + room)) ** degree


@pytest.mark.parametrize("order", [4, 6])
@pytest.mark.parametrize("size", [1e-60, 3e-200, 7e150])
def test_a_rounded_root_does_not_break_a_tie(order, size):
    """At the least solution both rows are exactly 0. A larger one has x1 > 0."""
    first, second = [0] * order, [1] * order
    coords = [first, second, [1, *first[1:]], [1, 1, *first[2:]]]
    found = mtensor.solve_complementarity(
        mtensor.SparseTensor(coords, [1, 1, -1, -1], 2), [-size, size]
    )
    assert (found.converged, found.x[1]) == (True, 0)


BIG = np.array([[2**53 + 1, -(2**53)], [-(2**53), 2**53 + 1]])
LONG = np.array([[1, -1], [-1, 1]], np.longdouble) + np.eye(2) * np.finfo(np.longdouble).eps
PACKED_AWAY = np.zeros((2, 2, 2))
PACKED_AWAY[:, 0, 1], PACKED_AWAY[:, 1, 0] = -1 + 2.0**-53, -(2.0**-54)
PACKED_AWAY[0, 0, 0] = PACKED_AWAY[1, 1, 1] = 1


@pytest.mark.parametrize(
    "A",
    [
        mtensor.HypergraphTensor([(0, 1), (1, 2)], [1e6, 1e6]).laplacian(1e-11),
        mtensor.HankelTensor([1e-17, -1, 1e-17], 1, 2),
        BIG,
        LONG,
        scipy.sparse.coo_array(BIG),
        mtensor.as_tensor(BIG, "packed"),
        mtensor.as_tensor(PACKED_AWAY, "packed"),
        mtensor.SparseTensor([[0, 0], [0, 0], [0, 1], [1, 0], [1, 1]], [1, 1e-20, -1, -1, 1], 2),
    ],
)
def test_rounded_entries_refute_nothing(A):
    assert mtensor.certify(A).is_strong_m is not False


@pytest.mark.parametrize(
    "A",
    [
        mtensor.HypergraphTensor([(0, 1), (1, 2, 3)], [0.1, 0.7]).laplacian(0),
        mtensor.HankelTensor([-0.1, -0.5, -0.1], [0.6 - 1e-16, 0.6 - 1e-16], 2),
        mtensor.as_tensor(np.array([[1, -1], [-1, 1]]), "packed"),
        mtensor.SparseTensor([[0, 0], [0, 0], [0, 1], [1, 0], [1, 1]], [0.5, 0.5, -1, -1, 1], 2),
    ],
)
def test_exact_entries_still_refute(A):
    assert mtensor.certify(A).is_strong_m is False


def test_only_a_proof_is_truthy():
    tensors = [np.eye(2), np.ones((3, 3, 3)), BIG]
    assert [bool(mtensor.certify(A)) for A in tensors] == [True, False, False]


@pytest.mark.parametrize(
    "parts", [[1e6, 0.1, -1e6], [1e40, 1e20, 0.1, -1e20, -1e40], [2**60 + 1, -(2**60)]]
)
def test_duplicates_that_cancel(parts):
    exact = sum(map(Fraction, parts))
    for values in itertools.permutations(parts):
        zeros = np.zeros(len(values), int)
        A = mtensor.SparseTensor(np.column_stack((zeros, zeros)), values, 1)
        assert A.diagonal()[0] == exact
        if isinstance(values[0], float):
            b = scipy.sparse.coo_array((values, (zeros, zeros)), shape=(1, 1))
            assert mtensor.solve([[1]], b).x[0] == exact


@pytest.mark.parametrize("order", [2, 3, 4])
@pytest.mark.parametrize("method", ["auto", "jacobi-raa", "newton"])
@pytest.mark.parametrize("b", [1e-318, 5e-324, 1e-305])
@pytest.mark.filterwarnings("ignore::mtensor.ConvergenceWarning")
def test_underflow_is_in_the_bound(order, method, b):
    found = mtensor.solve(np.full((1,) * order, 1.0001), [b], method)
    ratio = Fraction(found.x[0]) ** (order - 1) * Fraction(1.0001) / Fraction(b)
    if found.error_bound < 1:
        assert abs(ratio - 1) <= (1 + Fraction(found.error_bound)) ** (order - 1) - 1
    assert found.converged or method != "auto"
    if found.converged and order > 2:
        assert abs(ratio - 1) < 1e-8


@pytest.mark.skipif(np.finfo(np.longdouble).minexp > -2000, reason="long double is float64 here")
def test_a_long_double_that_would_underflow_is_refused():
    with pytest.raises(mtensor.InputError, match="too small for float64"):
        mtensor.solve(np.array([[1, -np.longdouble("1e-400")], [0, 1]]), [0, 1])


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.filterwarnings("ignore::mtensor.ConvergenceWarning")
def test_an_operators_weak_link_is_not_lost(order):
    B = np.array([[1, 2.0**-400], [2.0**400, 1]])
    pair = mtensor.spectral_radius(mtensor.Operator(lambda x: B @ x ** (order - 1), order, 2, 1))
    assert pair.lower <= 2 <= pair.upper
    assert not pair.converged or pair.value == pytest.approx(2)


def test_only_a_growing_x_has_diverged():
    class Halving(mtensor.Method):
        def steps(self, system, point):
            while True:
                point = yield point.x * [1, 0.5]

    class Doubling(mtensor.Method):
        def steps(self, system, point):
            while True:
                point = yield point.x * 2

    A = [[1, 0], [-1, 1]]
    with pytest.warns(mtensor.ConvergenceWarning):
        statuses = [mtensor.solve(A, [3, 0], method()).status for method in (Halving, Doubling)]
    assert statuses[0] != "diverged" == statuses[1]


def twins(size, order, links):
    edges = [
        [(side, k) for k in edge]
        for side in "ab"
        for edge in itertools.combinations(range(size), order)
    ]
    path = [("a", 0), *range(links * (order - 1) - 1), ("b", 0)]
    return edges + [path[k : k + order] for k in range(0, len(path) - 1, order - 1)]


@pytest.mark.parametrize(("size", "order"), [(4, 3), (12, 2), (7, 4)])
@pytest.mark.parametrize("links", [20, 200])
def test_equal_communities_have_the_radius_of_one(size, order, links):
    edges = twins(size, order, links)
    half = [edge for edge in edges if not any(isinstance(v, tuple) and v[0] == "b" for v in edge)]
    pair, alone = (mtensor.spectral_radius(mtensor.HypergraphTensor(e)) for e in (edges, half))
    assert pair.status == "converged"
    assert pair.value == pytest.approx(alone.value, rel=1e-10)


def test_scores_that_rounding_decides_come_with_a_warning():
    with pytest.warns(mtensor.ConvergenceWarning, match="only weakly linked"):
        mtensor.centrality(twins(10, 2, 17))


@pytest.mark.parametrize("weight", [1e-300, 1e-45, 1e45, 1e300])
def test_a_common_factor_changes_no_score(weight):
    edges = [(1, 2), (2, 3, 4), (4, 5), (2, 5), (5, 6, 7, 8, 9, 10)]
    scaled = mtensor.centrality(mtensor.HypergraphTensor(edges, [weight] * 5))
    assert scaled == pytest.approx(mtensor.centrality(edges), rel=1e-10)
