import tracemalloc

import numpy as np
import oracles
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import mtensor


def test_peer_packages():
    import pyttb
    import sparse

    A = oracles.m_tensor(5, 3, density=0.4)
    coords = np.argwhere(A)
    peers = [
        pyttb.tensor(A),
        pyttb.sptensor(coords, A[A != 0][:, None], A.shape),
        sparse.COO.from_numpy(A),
        sparse.GCXS.from_numpy(A),
        scipy.sparse.coo_array(A),
    ]
    for peer in peers:
        assert_array_equal(mtensor.as_tensor(peer).to_dense(), A)


@pytest.mark.parametrize("kind", ["c", "fortran", "float32", "int32", "mapped"])
def test_a_dense_solve_makes_no_copy(kind, tmp_path):
    n = 120
    A = np.floor(100 * mtensor.gallery.problem("random", n).A)
    if kind == "mapped":
        np.save(tmp_path / "A.npy", A)
        given = np.load(tmp_path / "A.npy", mmap_mode="r")
    else:
        given = np.asarray(A, order=kind[0]) if kind in ("c", "fortran") else A.astype(kind)
    mtensor.solve(given, np.ones(n))
    tracemalloc.start()
    found = mtensor.solve(given, np.ones(n))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 12 * 8 * n**2
    assert found.passes <= 3
    assert_allclose(oracles.contract(A, found.x), 1, rtol=1e-11)


def test_an_operator_says_what_it_lacks():
    with pytest.raises(mtensor.InputError, match="majorization"):
        mtensor.solve(oracles.operator(oracles.m_tensor(4, 3)), np.ones(4), "gs-raa")


def test_an_operator_of_the_wrong_order_is_caught():
    with pytest.raises(mtensor.InputError, match="homogeneous"):
        mtensor.solve(mtensor.Operator(lambda x: x**3, 3, 2, 1), [1, 1])
