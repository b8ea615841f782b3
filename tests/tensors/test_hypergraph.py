import itertools
from fractions import Fraction

import numpy as np
import oracles
import pytest
from numpy.testing import assert_allclose

import mtensor
from mtensor import HypergraphTensor, InputError
from mtensor.core.system import System


def by_definition(edges, weights, n, order):
    B = np.zeros((n,) * order)
    for edge, weight in zip(map(set, edges), weights, strict=True):
        tuples = [t for t in itertools.product(edge, repeat=order) if set(t) == edge]
        for index in tuples:
            B[index] += weight * len(edge) / len(tuples)
    return B


@pytest.mark.parametrize("seed", range(12))
def test_against_the_dense_tensor_of_the_definition(seed):
    generator = np.random.default_rng(seed)
    edges = [generator.integers(6, size=generator.integers(1, 3 + seed % 5)) for _ in range(7)]
    weights, x = generator.random(7), generator.standard_normal(7) * (np.arange(7) != seed)
    H = HypergraphTensor(edges, weights, nodes=range(7))
    B = by_definition(edges, weights, 7, H.order)
    L = oracles.with_diagonal(B, oracles.contract(B, np.ones(7)) + 0.5 - B[(range(7),) * H.order])
    for tensor, dense in ((H, B), (H.laplacian(0.5), L)):
        assert_allclose(tensor.apply(x), oracles.contract(dense, x), atol=1e-11)
        assert_allclose(tensor.jacobian(x).toarray(), oracles.jacobian(dense, x), atol=1e-11)
        assert_allclose(tensor.to_dense(), dense, atol=1e-14)
    b = np.arange(7.0) + seed % 2
    for method in ("auto", "gs-raa"):
        assert_allclose(
            mtensor.solve(H.laplacian(0.5), b, method).x, mtensor.solve(L, b).x, rtol=1e-9
        )


@pytest.mark.parametrize("order", [12, 40, 100])
@pytest.mark.parametrize("decades", [0.01, 1.3])
def test_the_rounding_bound_at_high_order(order, decades):
    edges = [range(order), (0, 1), (1, 2, 3), range(2, 9)]
    x = 10 ** np.random.default_rng(order).uniform(-decades, 0, order)
    X, exact = list(map(Fraction, x)), [Fraction(0)] * order
    for v in range(order):
        exact[v] += np.prod(X) / X[v]
    for edge in edges[1:]:
        # Inclusion and exclusion, which only exact arithmetic can afford.
        subsets = [s for k in range(len(edge) + 1) for s in itertools.combinations(edge, k)]
        onto = sum((-1) ** (len(edge) - len(s)) * len(s) ** order for s in subsets)
        for s in subsets:
            term = (-1) ** (len(edge) - len(s)) * sum(X[u] for u in s) ** (order - 1)
            for v in s:
                exact[v] += Fraction(len(edge), onto) * term
    H = HypergraphTensor(edges)
    system = System(H, np.ones(order), H.diagonal())
    point = system.evaluate(x)
    errors = [float(abs(Fraction(v) - e)) for v, e in zip(point.value, exact, strict=True)]
    assert (errors <= system.rounding(point)).all()
    assert (system.rounding(point) < 1e-12 * point.value).all()


def test_xgi_hypergraphs():
    import xgi

    peer = xgi.Hypergraph([[1, 2], [2, 3, 4]])
    expected = xgi.uniform_h_eigenvector_centrality(
        xgi.Hypergraph([[1, 2, 3], [3, 4, 5], [1, 2, 5]]), 2000, 1e-12
    )
    found = mtensor.centrality(xgi.Hypergraph([[1, 2, 3], [3, 4, 5], [1, 2, 5]]))
    assert found == pytest.approx(expected, rel=1e-8)
    assert mtensor.spectral_radius(peer).value == pytest.approx(1.32773944162433, rel=1e-13)
    peer.add_node("alone")
    peer.add_edge([1, 4], weight=2.5)
    H = mtensor.as_tensor(peer)
    assert dict(zip(H.nodes, H.degrees(), strict=True)) == {1: 3.5, 2: 2, 3: 1, 4: 3.5, "alone": 0}
    with pytest.raises(InputError, match="directed"):
        mtensor.as_tensor(xgi.DiHypergraph([([1], [2])]))


def test_each_component_is_scored_by_itself():
    first, second = [(1, 2), (2, 3, 4)], [("a", "b"), ("b", "c"), ("b", "c", "b")]
    scores = mtensor.centrality(HypergraphTensor([*first, *second, ["loop"]], nodes=[9]))
    assert [scores[k] for k in (1, 2, 3, 4)] == pytest.approx(
        [0.244584, 0.301404, 0.227006, 0.227006], abs=1e-6
    )
    path = np.array([1, 5**0.5, 2])
    assert [scores[k] for k in "abc"] == pytest.approx(path / path.sum(), rel=1e-11)
    assert scores[9] == scores["loop"] == 1


def test_scores_whose_powers_underflow():
    tail = [(k, k + 1) for k in range(39, 240)]
    H = HypergraphTensor([range(40), *tail], [1e6] + [1] * len(tail))
    pair = mtensor.spectral_radius(H)
    assert pair.status == "converged"
    assert pair.x.min() / pair.x.max() < 1e-20
    assert pair.error_bound < 1e-8


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"edges": [(1, 2)], "weights": [-1]}, "-1 of edge 0 .* negative"),
        ({"edges": [(1, 2)], "weights": [1, 2]}, "1 edges"),
        ({"edges": ["ab"]}, "is text"),
        ({"edges": [1, 2]}, "collections"),
        ({"edges": []}, "no nodes"),
        ({"edges": [range(101)]}, "limit is 100.*max_size"),
        (
            {"edges": [range(99), *np.arange(600_000).reshape(-1, 6).tolist()]},
            "operations.*leaves out 1 ",
        ),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        HypergraphTensor(**arguments)


def test_a_cap_keeps_the_nodes():
    H = HypergraphTensor([range(500), (0, 1, 2)], max_size=10)
    assert (H.order, H.dim) == (3, 500)
