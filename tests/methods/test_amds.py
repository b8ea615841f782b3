"""AMDS-POWER's matrix in each storage form, and its step against the formula written out."""

import dask.array
import numpy as np
import oracles
import pytest
from numpy.testing import assert_allclose

import mtensor
from mtensor.core.system import System
from mtensor.tensors.base import as_array

N = 18
STORAGE = {
    "row-major": lambda A: A,
    "column-major": np.asfortranarray,
    "transposed": lambda A: np.ascontiguousarray(A.swapaxes(1, -1)).swapaxes(1, -1),
    "big-endian": lambda A: A.astype(">f8"),
    "sparse": lambda A: mtensor.as_tensor(A, "sparse"),
    "dask": lambda A: dask.array.from_array(A, chunks=(N, *[10] * (A.ndim - 1))),
    "dask, column-major": lambda A: dask.array.from_array(A, chunks=N).map_blocks(
        np.asfortranarray
    ),
}


def last_index_free(A, x):
    while A.ndim > 2:
        A = np.einsum("ij...,j->i...", A, x)
    return A


@pytest.mark.parametrize("storage", STORAGE)
@pytest.mark.parametrize("order", [2, 3, 4])
def test_the_matrix_leaves_the_last_index_free(storage, order):
    A, x = oracles.m_tensor(N, order), np.linspace(0.5, 2, N)
    tensor = mtensor.as_tensor(STORAGE[storage](A))
    system = System(tensor, np.ones(N), tensor.diagonal())
    point = system.evaluate_partly(x)
    assert_allclose(as_array(point.partial), last_index_free(A, x), rtol=1e-12)
    exact = last_index_free(A.astype(np.longdouble), x) @ x
    assert (np.abs(point.value - exact) <= system.rounding(point)).all()
    assert system.passes == 1


def test_the_steps_follow_the_formula_at_one_pass_each():
    A, x, iterates = oracles.m_tensor(N, 3), np.full(N, 0.1), []
    options = {"x0": x, "check": False, "callback": iterates.append, "tol": 1e-8}
    found = mtensor.solve(A, np.ones(N), "amds-power", **options)
    d = np.einsum("iii->i", A)
    for iterate in iterates[:5]:
        M, e = last_index_free(A, x) / d[:, None], (oracles.contract(A, x) - 1) / d
        x = x - 0.3 * (np.linalg.inv(M) + M.T) @ (np.tanh(1.5 * e) / np.tanh(1.5) + e**3 / 2)
        assert_allclose(iterate, x, rtol=1e-10)
    assert found.passes == found.iterations + 1 > 5


def test_a_large_operator_without_a_transpose_is_refused():
    n = 5000
    operator = mtensor.Operator(lambda x: 2 * x**2, order=3, dim=n, diagonal=np.full(n, 2.0))
    with pytest.raises(mtensor.InputError, match="transposed Jacobian"):
        mtensor.solve(operator, np.ones(n), "amds-power")
