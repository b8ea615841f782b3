import numpy as np
import oracles
import pytest
from numpy.testing import assert_allclose

import mtensor

LAYOUTS = {
    "c": lambda A: A,
    "fortran": np.asfortranarray,
    "strided": lambda A: np.repeat(A, 2, axis=-1)[..., ::2],
    "big-endian": lambda A: A.astype(">f8"),
    "packed": lambda A: mtensor.as_tensor(A, "packed"),
    "sparse": lambda A: mtensor.as_tensor(A, "sparse"),
}


def agrees_with_einsum(tensor, A, x):
    assert_allclose(tensor.apply(x), oracles.contract(A, x), rtol=1e-11)
    assert_allclose(tensor.jacobian(x) @ np.eye(len(x)), oracles.jacobian(A, x), rtol=1e-11)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("order", "n"), [(2, 9), (3, 1), (3, 7), (3, 203), (4, 6), (4, 33), (5, 5)]
)
def test_contraction_and_jacobian_of_an_unsymmetric_tensor(layout, order, n):
    generator = np.random.default_rng(order)
    A, x = generator.random((n,) * order), generator.random(n)
    agrees_with_einsum(mtensor.as_tensor(LAYOUTS[layout](A)), A, x)


@pytest.mark.parametrize("dtype", [np.float32, np.int16])
def test_narrow_types_are_summed_in_float64(dtype):
    generator = np.random.default_rng(0)
    A, x = (30_000 * generator.random((9, 9, 9))).astype(dtype), generator.random(9)
    agrees_with_einsum(mtensor.as_tensor(A), A.astype(float), x)


@pytest.mark.parametrize(("order", "n"), [(2, 5), (3, 8), (4, 5), (2, 300), (3, 260)])
def test_hankel_by_direct_sums_and_by_fft(order, n):
    generator = np.random.default_rng(n)
    h, shift, x = generator.random(order * (n - 1) + 1), generator.random(n), generator.random(n)
    A = h[sum(np.ix_(*[np.arange(n, dtype=np.int16)] * order))]
    A[(np.arange(n),) * order] += shift
    agrees_with_einsum(mtensor.HankelTensor(h, shift, order), A, x)


def test_packing_halves_the_bytes():
    A = oracles.m_tensor(40, 3)
    assert mtensor.as_tensor(A, "packed").coefficients.nbytes == 8 * 40 * (40 * 41 // 2)


def test_duplicates_are_summed():
    tensor = mtensor.SparseTensor([[0, 1, 0], [1, 1, 1], [0, 1, 0]], [1, 5, 2], 2)
    assert tensor.to_dense().tolist() == [[[0, 0], [3, 0]], [[0, 0], [0, 5]]]


@pytest.mark.parametrize(
    ("coords", "values"), [([[0, 2]], [1]), ([[0, -1]], [1]), ([[0, 0.5]], [1]), ([[0, 0]], [1, 2])]
)
def test_bad_coordinates_are_refused(coords, values):
    with pytest.raises(mtensor.InputError):
        mtensor.SparseTensor(coords, values, 2)
