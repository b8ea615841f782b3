import numpy as np
import pytest

import mtensor
from mtensor.gallery import problem


def weakened(tensor, factor):
    coords, values = next(tensor.nonzeros())
    return mtensor.SparseTensor(coords, np.where(values > 0, factor * values, values), tensor.dim)


@pytest.mark.parametrize(
    ("name", "options", "steps"),
    [
        ("sparse", {"storage": "sparse"}, {"sweep"}),
        ("hypergraph", {}, {"sweep"}),
        ("sine", {"storage": "hankel"}, {"sweep"}),
    ],
)
def test_the_algorithm_suits_the_storage(name, options, steps):
    made = problem(name, 20_000, **options)
    found = mtensor.solve(made.A, made.b)
    assert set(found.history.step[1:]) == steps
    assert found.passes < 35
    assert abs(made.A.apply(found.x) / made.b - 1).max() <= 1e-12
    assert found.error_bound <= 1e-11


@pytest.mark.parametrize("order", [2, 3, 5])
@pytest.mark.parametrize("mu", [10, 1e-2, 1e-7])
@pytest.mark.parametrize("density", [1, 5])
@pytest.mark.parametrize("decades", [0, 8])
def test_sweeps_and_their_fallback_agree_with_newton(order, mu, density, decades):
    A = problem("hypergraph", 300, order=order, mu=mu, density=density).A
    b = 10 ** np.random.default_rng(order).uniform(-decades, decades, 300)
    found, other = mtensor.solve(A, b), mtensor.solve(A, b, "newton-y")
    assert found.x.min() > 0
    assert abs(found.x / other.x - 1).max() <= found.error_bound + other.error_bound < 1e-3


@pytest.mark.parametrize("gap", [1, 1e-3, 1e-7])
@pytest.mark.parametrize("n", [150, 400])
def test_hankel_sweeps_agree_with_newton(gap, n):
    h = -np.random.default_rng(n).random(3 * n - 2)
    A = mtensor.HankelTensor(h, -(1 + gap) * mtensor.HankelTensor(h, 0, 3).apply(np.ones(n)), 3)
    found, other = (
        mtensor.solve(A, np.linspace(1, 9, n), method) for method in ("auto", "newton-y")
    )
    assert abs(found.x / other.x - 1).max() <= found.error_bound + other.error_bound < 1e-3


@pytest.mark.parametrize("factor", [0.5, 0.96])
def test_a_large_weak_tensor_is_refused(factor):
    made = problem("hypergraph", 2000)
    with pytest.raises(mtensor.NotStrongError):
        mtensor.solve(weakened(made.A, factor), made.b)
