"""Rows and unknowns are scaled by powers of two, and renumbered. The answer must follow."""

import numpy as np
import oracles
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mtensor

pytestmark = pytest.mark.filterwarnings("ignore::mtensor.ConvergenceWarning")

cases = {
    "order": st.integers(2, 4),
    "n": st.integers(1, 5),
    "seed": st.integers(0, 10**6),
    "storage": st.sampled_from(["dense", "fortran", "packed", "sparse", "operator"]),
    "density": st.sampled_from([1, 0.3]),
    "reach": st.sampled_from([0.05, 0.3, 1]),
}


class Units:
    """x = 2^columns x', row i is multiplied by 2^rows[i], and the indices are permuted.

    The exponents are as large as the given share of those that keep all entries normal numbers.
    """

    def __init__(self, n, order, seed, reach, eigenvalue=False):
        generator, degree = np.random.default_rng(seed + 1), order - 1
        self.order, self.numbering = order, generator.permutation(n)
        most = int(reach * 1000 / degree)
        self.columns = generator.integers(-most, most + 1, n) // generator.choice([1, 2])
        # A row's entries then lie between these powers of two, and its b at the row's own.
        low, high = min(degree * self.columns.min(), 0), max(degree * self.columns.max(), 0)
        self.rows = (reach * generator.integers(-1000 - low, 1001 - high, n)).astype(int)
        if eigenvalue:
            self.columns //= 2
            self.rows = -degree * self.columns
        self.is_mild = reach < 0.1

    def tensor(self, A):
        axes = np.ix_(self.rows, *[self.columns] * (self.order - 1))
        scaled = np.ldexp(A, sum(axes))
        assume(np.array_equal(np.ldexp(scaled, -sum(axes)), A))
        return scaled[np.ix_(*[self.numbering] * self.order)]

    def side(self, b):
        return np.ldexp(b, self.rows)[self.numbering]

    def restored(self, x):
        return np.ldexp(x[np.argsort(self.numbering)], self.columns)

    def check(self, found, expected):
        if self.is_mild or found.status == "no-solution":
            assert (found.status == "no-solution") == (expected.status == "no-solution")
            assert found.converged == expected.converged
        assert np.isfinite(found.x).all()
        if found.converged:
            assert expected.converged
            x = self.restored(found.x)
            assert_allclose(x, expected.x, rtol=1e-8, atol=0)
            error = np.abs(x[x > 0] / expected.x[x > 0] - 1).max(initial=0)
            assert error <= 1.01 * (found.error_bound + expected.error_bound)


def side(n, seed, draw):
    generator = np.random.default_rng(seed)
    return draw(generator, n) * (generator.random(n) < 0.7)


@settings(max_examples=150)
@given(**cases)
def test_solve(order, n, seed, storage, density, reach):
    A, units = oracles.m_tensor(n, order, seed, 0.5, density), Units(n, order, seed, reach)
    b = side(n, seed, lambda generator, n: generator.uniform(0.1, 3, n))
    found = mtensor.solve(oracles.stored(units.tensor(A), storage), units.side(b))
    units.check(found, mtensor.solve(A, b))


@settings(max_examples=150)
@given(**cases)
def test_maximal(order, n, seed, storage, density, reach):
    A, units = oracles.m_tensor(n, order, seed, 0.5, density), Units(n, order, seed, reach)
    b = side(n, seed, lambda generator, n: generator.normal(0.8, 1, n))
    scaled = oracles.stored(units.tensor(A), storage)
    found = mtensor.solve(scaled, units.side(b), solution="maximal")
    units.check(found, mtensor.solve(A, b, solution="maximal"))


@settings(max_examples=150)
@given(**cases)
def test_complementarity(order, n, seed, storage, density, reach):
    A, units = oracles.m_tensor(n, order, seed, 0.5, density), Units(n, order, seed, reach)
    q = side(n, seed, lambda generator, n: generator.standard_normal(n))
    found = mtensor.solve_complementarity(oracles.stored(units.tensor(A), storage), units.side(q))
    units.check(found, mtensor.solve_complementarity(A, q))


@settings(max_examples=100)
@given(**cases, sense=st.sampled_from(["min", "max"]))
def test_bellman(order, n, seed, storage, density, reach, sense):
    tensors = [oracles.dominant(n, order, seed + k, density) for k in range(2)]
    sides = [side(n, seed + k, lambda g, n: g.uniform(0.1, 3, n)) for k in range(2)]
    units = Units(n, order, seed, reach)
    scaled = [oracles.stored(units.tensor(A), storage) for A in tensors]
    found = mtensor.solve_bellman(scaled, [units.side(b) for b in sides], sense)
    units.check(found, mtensor.solve_bellman(tensors, sides, sense))


@settings(max_examples=100)
@given(**cases)
def test_spectral_radius(order, n, seed, storage, density, reach):
    B = np.abs(oracles.m_tensor(n, order, seed, 0.5, density))
    units = Units(n, order, seed, reach, eigenvalue=True)
    found = mtensor.spectral_radius(oracles.stored(units.tensor(B), storage))
    expected = mtensor.spectral_radius(B)
    assert found.lower <= expected.upper
    assert expected.lower <= found.upper
    assert found.converged or not units.is_mild
    if found.converged:
        assert found.value == pytest.approx(expected.value, rel=1e-7)


@settings(max_examples=100)
@given(**cases, gap=st.sampled_from([0.5, -0.2]))
def test_certify(order, n, seed, storage, density, reach, gap):
    A, units = oracles.m_tensor(n, order, seed, gap, density), Units(n, order, seed, reach)
    verdict = mtensor.certify(oracles.stored(units.tensor(A), storage)).is_strong_m
    assert verdict == mtensor.certify(A).is_strong_m or (verdict is None and not units.is_mild)
