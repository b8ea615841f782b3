import numpy as np
import oracles
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mtensor

A, B = oracles.m_tensor(4, 3), np.arange(1.0, 5)


def changed(index, value):
    copy = A.copy()
    copy[index] = value
    return copy


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"A": np.ones((2, 3, 3))}, "not cubical: its shape is 2 x 3 x 3"),
        ({"A": np.ones(4)}, "order 2 or more"),
        ({"A": A + 0j}, "complex"),
        ({"b": np.ones(3)}, "length 4"),
        ({"b": [1, -2, 1, 1]}, r"b\[1\] = -2 is negative"),
        ({"b": [1, 1, np.nan, 1]}, r"b\[2\] = nan"),
        ({"x0": [1, 1, np.inf, 1]}, r"x0\[2\] = inf"),
        ({"A": changed((1, 1, 1), 0)}, r"diagonal entry A\[1, 1, 1\] = 0"),
        ({"method": "sur"}, "unknown method 'sur'; valid: jacobi-raa"),
        ({"method": "gs-raa", "omega": 1}, "no parameter 'omega'; valid: depth, theta"),
        ({"method": "gs-raa", "depth": 1.5}, "depth must be an integer"),
        ({"method": "gs-raa", "theta": 2}, "theta must lie in"),
        ({"criterion": "max"}, "valid: relative, row-scaled, absolute"),
        ({"tol": -1}, "tol"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        mtensor.solve(**{"A": A, "b": B} | arguments)


@pytest.mark.parametrize("storage", ["dense", "fortran", "sparse"])
@pytest.mark.parametrize("method", ["auto", "sor-raa"])
@pytest.mark.parametrize("value", [0.5, np.nan, -np.inf])
def test_a_bad_entry_is_named(storage, method, value):
    with pytest.raises(mtensor.InputError, match=rf"A\[2, 0, 3\] = {value}"):
        mtensor.solve(oracles.stored(changed((2, 0, 3), value), storage), B, method)


@pytest.mark.parametrize("criterion", ["relative", "row-scaled", "absolute"])
def test_the_residual_is_the_criterion(criterion):
    found = mtensor.solve(A, B, "jacobi-raa", tol=1e-5, criterion=criterion)
    r = oracles.contract(A, found.x) - B
    expected = {
        "relative": np.abs(r / B).max(),
        "row-scaled": np.linalg.norm(r / np.einsum("iii->i", A)),
        "absolute": np.linalg.norm(r),
    }
    assert found.residual == pytest.approx(expected[criterion], rel=1e-5)
    assert found.history.residual[-2] > 1e-5 >= found.residual
    assert len(found.history.time) == found.iterations + 1


class Repeat(mtensor.Method):
    def __init__(self, factor):
        self.factor = factor

    def steps(self, system, point):
        while True:
            point = yield self.factor * point.x


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"method": "pmax", "max_iter": 3}, "max-iter"),
        ({"method": Repeat(1)}, "stagnated"),
        ({"method": Repeat(1e30)}, "diverged"),
        ({"method": "sor-raa", "depth": 0, "omega": 5, "x0": 100 * B}, "negative-root"),
        ({"method": "newton", "x0": np.zeros(4)}, "singular"),
    ],
)
def test_a_failure_has_a_status_a_warning_and_a_finite_x(options, status):
    with pytest.warns(mtensor.ConvergenceWarning, match=status):
        found = mtensor.solve(A, B, **options)
    assert (found.converged, found.status) == (False, status)
    assert np.isfinite(found.x).all()


def test_arguments_are_left_alone():
    given = A.copy(), B.copy(), np.ones(4)
    mtensor.solve(*given[:2], "paor", x0=given[2], callback=lambda x: x.fill(0))
    for after, before in zip(given, (A, B, np.ones(4)), strict=True):
        assert_array_equal(after, before)


@pytest.mark.parametrize("storage", ["dense", "packed", "sparse", "operator"])
@pytest.mark.parametrize("seed", range(6))
def test_zeros_in_b_give_the_limit_of_jacobi_from_zero(storage, seed):
    tensor = oracles.m_tensor(7, 3, seed, density=0.06)
    b = np.array([1.0, 0, 0, 2, 0, 0, 0])
    x, diagonal = np.zeros(7), np.einsum("iii->i", tensor)
    off_diagonal = oracles.with_diagonal(tensor, 0)
    for _ in range(300):
        x = np.sqrt((b + oracles.contract(off_diagonal, x)) / diagonal)
    assert_allclose(mtensor.solve(oracles.stored(tensor, storage), b).x, x, rtol=1e-10, atol=0)


def test_one_unknown_and_a_zero_right_side():
    assert mtensor.solve([[[4.0]]], [9]).x == pytest.approx([1.5])
    assert_array_equal(mtensor.solve(A, np.zeros(4)).x, 0)


@pytest.mark.parametrize("name", ["random", "sine"])
def test_the_default_needs_two_passes_and_proves_eleven_digits(name):
    problem = mtensor.gallery.problem(name, 200)
    found = mtensor.solve(problem.A, problem.b)
    assert found.passes == 2
    assert np.abs(oracles.contract(problem.A, found.x) - 1).max() <= 1e-12
    assert found.error_bound <= 1e-11
