import numpy as np
import oracles
import pytest

import mtensor


@pytest.mark.parametrize("storage", ["dense", "packed", "sparse", "operator"])
@pytest.mark.parametrize("order", [2, 3, 4])
@pytest.mark.parametrize("gap", [1, 1e-8, -1e-8, -0.5])
def test_the_witness_proves_the_answer(storage, order, gap):
    A = oracles.m_tensor(5, order, gap=gap)
    certificate = mtensor.certify(oracles.stored(A, storage))
    assert certificate.is_strong_m is (gap > 0)
    x = certificate.witness
    value = oracles.contract(A, x)
    assert (
        (x.min() > 0 and value.min() > 0)
        if gap > 0
        else (x.min() >= 0 < x.max() and value.max() <= 0)
    )


def test_a_weak_block_inside_a_reducible_tensor_is_found():
    A = oracles.m_tensor(6, 3)
    A[:3] = 0
    A[:3, :3, :3] = oracles.m_tensor(3, 3, gap=-0.1)
    assert mtensor.certify(A).is_strong_m is False


def test_a_singular_tensor_is_not_called_strong():
    laplacian = mtensor.gallery.hypergraph_laplacian([(0, 1, 2), (1, 2, 3)], mu=0)
    assert not mtensor.certify(laplacian).is_strong_m
    with pytest.raises(mtensor.NotStrongError):
        mtensor.solve(laplacian, np.ones(4))


def test_a_positive_entry_is_the_reason():
    assert "A[0, 1] = 1" in mtensor.certify([[2, 1], [0, 2]]).reason


@pytest.mark.parametrize("method", ["auto", "sor-raa", "newton"])
def test_solve_refuses_quickly(method):
    steps = []
    with pytest.raises(mtensor.NotStrongError, match="not a strong M-tensor"):
        mtensor.solve(oracles.m_tensor(8, 3, gap=-1e-3), np.ones(8), method, callback=steps.append)
    assert len(steps) < 10
