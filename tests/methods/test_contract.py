import numpy as np
import oracles
import pytest
from numpy.testing import assert_allclose

import mtensor
from mtensor.methods import METHODS

ANDERSON = ["jacobi-raa", "gs-raa", "sor-raa", "anderson-richardson"]
# Iterations and passes. A rise fails CI; lower a number when it falls.
MOST = {
    "jacobi-raa": (5, 6),
    "gs-raa": (5, 6),
    "sor-raa": (5, 6),
    "pmax": (6, 7),
    "newton": (5, 6),
    "pbeta-sor": (6, 7),
    "palpha-sor": (6, 7),
    "paor": (6, 7),
    "amds-power": (7, 9),
    "auto": (2, 2),
    "newton-y": (2, 2),
    "homotopy": (5, 6),
    "anderson-richardson": (5, 6),
    "jacobi": (7, 8),
    "gauss-seidel": (6, 7),
    "sor": (6, 7),
    "majorization": (6, 7),
    "smoothing-newton": (6, 8),
    "levenberg-marquardt": (5, 6),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("storage", ["packed", "sparse", "hankel", "operator"])
@pytest.mark.parametrize("order", [2, 3, 4])
def test_every_method_takes_the_same_path_on_every_storage(method, storage, order):
    dense = mtensor.gallery.problem("sine", 7, order=order)
    if storage == "operator":
        majorization = dense.A[(slice(None), *[np.arange(7)] * (order - 1))]
        tensor = oracles.operator(dense.A, majorization=majorization)
    else:
        tensor = mtensor.gallery.problem("sine", 7, order=order, storage=storage).A
    b = np.linspace(1, 2, 7)
    found, expected = (mtensor.solve(A, b, method, tol=1e-9) for A in (tensor, dense.A))
    assert_allclose(oracles.contract(dense.A, found.x), b, rtol=1.01e-9)
    assert abs(found.iterations - expected.iterations) <= 1


@pytest.mark.parametrize("method", METHODS)
def test_counts_do_not_rise(method):
    problem = mtensor.gallery.problem("sparse", 30)
    found = mtensor.solve(problem.A, problem.b, method, tol=1e-5)
    assert found.iterations <= MOST[method][0]
    assert found.passes <= MOST[method][1]


def run_from_afar(method, **options):
    problem, iterates = mtensor.gallery.problem("tan"), []
    options |= {"theta": 0.7, "x0": np.full(10, 100), "tol": 1e-9, "callback": iterates.append}
    return mtensor.solve(problem.A, problem.b, method, **options).history, np.min(iterates)


@pytest.mark.parametrize("method", ANDERSON[:3])
def test_iterates_stay_positive_where_the_safeguard_fires(method):
    history, least = run_from_afar(method)
    assert "negative" in history.step
    assert history.accepted.any()
    assert least > 0


@pytest.mark.filterwarnings("ignore::mtensor.ConvergenceWarning")
def test_without_the_safeguard_an_iterate_turns_negative():
    assert run_from_afar("gs-raa", safeguard=False)[1] < 0


def test_a_step_rejected_by_kappa_is_the_plain_step():
    A, b = oracles.m_tensor(5, 3), np.ones(5)
    guarded = mtensor.solve(A, b, "gs-raa", kappa=0.5)
    assert set(guarded.history.step[2:]) <= {"kappa", "negative"}
    assert_allclose(
        guarded.history.residual, mtensor.solve(A, b, "gs-raa", depth=0).history.residual
    )


@pytest.mark.parametrize("method", ANDERSON)
def test_anderson_survives_degenerate_histories(method):
    A, b = oracles.m_tensor(2, 3), np.ones(2)
    deep = mtensor.solve(A, b, method, depth=10)
    assert_allclose(oracles.contract(A, deep.x), b, rtol=1e-11)
    assert mtensor.solve(A, b, method, x0=mtensor.solve(A, b).x).iterations == 0
    # All entries of every iterate are equal, so the history has rank one.
    uniform = mtensor.solve(
        oracles.with_diagonal(np.ones((6, 6, 6)), 50), np.ones(6), method, depth=4
    )
    assert_allclose(uniform.x, 15**-0.5, rtol=1e-11)
