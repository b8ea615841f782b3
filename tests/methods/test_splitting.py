"""Users' splittings, their acceleration and their radii, against the explicit tensors E and F."""

import itertools
import pickle
import tracemalloc
from dataclasses import dataclass

import numpy as np
import oracles
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import mtensor
from mtensor import Accelerated, InputError, Splitting, gallery, iteration_radius
from mtensor.methods import METHODS


@dataclass(frozen=True)
class Upper(Splitting):
    """Written for an ndarray alone."""

    name = "upper"
    tau: float = 1.0

    def preconditioner(self, N):
        N[np.tril_indices(N.shape[0])] = 0
        return -self.tau * np.triu(N)


@dataclass(frozen=True)
class Given(Splitting):
    name = "given"
    S: object = None

    def preconditioner(self, N):
        return self.S


def explicit(A, S, omega=1.0, r=None):
    """T and c of x^[l-1] <- T x^(l-1) + c b, as the textbook forms them."""
    n, order = len(A), A.ndim
    pure = (slice(None), *[np.arange(n)] * (order - 1))
    P = (np.eye(n) + S) / A[pure].diagonal()
    PA = np.tensordot(P, A, 1)
    E = np.zeros_like(A)
    E[pure] = np.diag(PA[pure].diagonal()) + (omega if r is None else r) * np.tril(PA[pure], -1)
    inverse = np.linalg.inv(E[pure] / omega)
    return np.tensordot(inverse, E / omega - PA, 1), inverse @ P


def upper_part(A):
    M = A[(slice(None), *[np.arange(len(A))] * (A.ndim - 1))]
    return -np.triu(M / M.diagonal()[:, None], 1)


def iterates(A, b, method):
    found = []
    mtensor.solve(A, b, method, tol=1e-9, callback=found.append)
    return np.array(found)


@pytest.mark.parametrize("storage", ["dense", "packed", "sparse", "hankel", "operator"])
@pytest.mark.parametrize(("omega", "r"), [(1, 0), (1, None), (0.8, None), (0.9, 0.4)])
def test_a_step_is_the_textbooks_in_every_storage(storage, omega, r):
    A, b = gallery.problem("sine", 6).A, np.linspace(1, 2, 6)
    if storage == "operator":
        tensor = oracles.operator(A, majorization=A[:, np.arange(6), np.arange(6)])
    else:
        tensor = gallery.problem("sine", 6, storage=storage).A
    S = 0.7 * upper_part(A)
    T, c = explicit(A, S, omega, r)
    forms = (S, scipy.sparse.coo_matrix(S), scipy.sparse.dia_array(S), S.tolist())
    for method in (Upper(0.7, omega=omega, r=r), *(Given(f, omega=omega, r=r) for f in forms)):
        first, second = iterates(tensor, b, method)[:2]
        assert_allclose(first**2, oracles.contract(T, np.ones(6)) + c @ b, rtol=1e-12)
        assert_allclose(second**2, oracles.contract(T, first) + c @ b, rtol=1e-12)


@pytest.mark.parametrize(
    ("S", "message"),
    [
        (np.ones(3), r"shape \(3,\), not \(3, 3\)"),
        (np.full((3, 3), np.nan), "NaN"),
        (scipy.sparse.eye_array(3) * 1j, "complex"),
        ("S", "real numbers"),
    ],
)
def test_a_bad_preconditioner_is_named(S, message):
    with pytest.raises(InputError, match=f"S of given.*{message}"):
        mtensor.solve(oracles.m_tensor(3, 3), np.ones(3), Given(S))


def test_dense_code_on_a_large_sparse_tensor_is_told_what_to_use():
    class Dense(Splitting):
        def preconditioner(self, N):
            return np.triu(N)

    problem = gallery.problem("sparse", 2001, storage="sparse")
    with pytest.raises(InputError, match=r"scipy\.sparse"):
        mtensor.solve(problem.A, problem.b, Dense())


class HandWrittenJacobi:
    name = "by-hand"

    def steps(self, system, point):
        y = np.empty(system.dim)
        while True:
            np.sqrt(point.x**2 - point.residual / system.diagonal, out=y)
            point = yield y


@pytest.mark.parametrize(
    ("step", "name", "values"),
    [
        (Splitting(r=0), "jacobi-raa", {}),
        (HandWrittenJacobi(), "jacobi-raa", {}),
        (Splitting, "gs-raa", {}),
        (Splitting(omega=1.1), "sor-raa", {"omega": 1.1}),
    ],
)
def test_accelerating_a_splitting_gives_the_papers_method(step, name, values):
    A, b, own = oracles.m_tensor(8, 3), np.ones(8), {"depth": 2, "theta": 0.8}
    expected = iterates(A, b, METHODS[name](**own, **values))
    assert_allclose(iterates(A, b, Accelerated(step, **own)), expected, rtol=1e-9)


def test_a_step_that_needs_the_jacobian_gets_it():
    A, b = oracles.m_tensor(5, 3), np.ones(5)
    found = mtensor.solve(A, b, Accelerated(METHODS["newton"]()))
    assert_allclose(oracles.contract(A, found.x), b, rtol=1e-11)


@pytest.mark.parametrize("name", ["gs-raa", "auto", "homotopy", "anderson-richardson"])
def test_a_step_with_memory_is_refused(name):
    with pytest.raises(InputError, match=f"{name} cannot be accelerated"):
        mtensor.solve(oracles.m_tensor(5, 3), np.ones(5), Accelerated(METHODS[name]()))


def test_pickled_methods_of_the_last_release_take_the_same_steps(root):
    A, b = oracles.m_tensor(5, 3), np.ones(5)
    for name, method in pickle.loads(
        (root / "tests/data/ca8560a/methods.pickle").read_bytes()
    ).items():
        assert_array_equal(iterates(A, b, method), iterates(A, b, name))


def perron_root(T):
    """By the power method, shifted so that it cannot cycle."""
    y = np.ones(len(T))
    for _ in range(20_000):
        last, y = y, oracles.contract(T.clip(0), y ** (1 / (T.ndim - 1))) + 0.05 * y
        scale = y.max()
        if np.abs((y := y / scale) - last).max() < 1e-15:
            break
    return scale - 0.05


@pytest.mark.parametrize("storage", ["dense", "packed", "sparse", "hankel"])
@pytest.mark.parametrize(
    ("method", "radius"),
    [
        (Splitting(r=0), 0.63538796742641),
        (Splitting(), 0.62981055701194),
        (Splitting(omega=0.8), 0.70475468645504),
        ("palpha-sor", 0.62927178669485),
    ],
)
def test_known_radii(storage, method, radius):
    A = gallery.problem("sine", 20, storage=storage).A
    assert iteration_radius(A, method) == pytest.approx(radius, rel=1e-12)


@pytest.mark.parametrize("order", [2, 3, 4])
@pytest.mark.parametrize("storage", ["dense", "sparse"])
def test_radii_and_refusals_follow_the_explicit_tensor(order, storage):
    """Sparse patterns make T reducible, and a signed S can spoil the mixed entries alone."""
    generator, verdicts = np.random.default_rng(order), set()
    for density, size in itertools.product((0.15, 0.5, 1), (0, 0.5, 1, 1.5, -0.01, -0.3) * 2):
        B = generator.random((5,) * order) * (generator.random((5,) * order) < density)
        A = oracles.with_diagonal(B, 1.3 * B.reshape(5, -1).sum(axis=1).max() + 1)
        A *= 10.0 ** generator.integers(-5, 5, 5).reshape(-1, *[1] * (order - 1))
        S, omega = size * upper_part(A), generator.choice([1, 1, 0.7, 1.2])
        T, tensor = explicit(A, S, omega)[0], mtensor.as_tensor(A, storage)
        verdicts.add(T.min() < -1e-12)
        if T.min() < -1e-12:
            with pytest.raises(InputError, match=r"not nonnegative.*T\[") as refusal:
                iteration_radius(tensor, Given(S, omega=omega))
            index = str(refusal.value).partition("T[")[2].partition("]")[0]
            assert T[tuple(map(int, index.split(",")))] < 0
        else:
            T[np.abs(T) < 1e-15] = 0
            found = iteration_radius(tensor, Given(S, omega=omega))
            assert found == pytest.approx(mtensor.spectral_radius(T).value, rel=1e-9, abs=1e-13)
            assert density < 1 or found == pytest.approx(perron_root(T), rel=1e-9)
    assert verdicts == {True, False}


def test_gauss_seidel_on_a_line_has_the_square_of_jacobis_radius():
    line = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(60, 60))
    assert iteration_radius(line, "jacobi-raa", depth=0) == pytest.approx(np.cos(np.pi / 61))
    assert iteration_radius(line, Splitting()) == pytest.approx(np.cos(np.pi / 61) ** 2)
    assert iteration_radius(scipy.sparse.tril(line), Splitting()) == 0


@pytest.mark.parametrize("method", ["newton", "gs-raa"])
def test_only_a_splitting_has_a_radius(method):
    with pytest.raises(InputError, match=f"{method} has no iteration tensor"):
        iteration_radius(oracles.m_tensor(3, 3), method)


@pytest.mark.parametrize("S", [None, -1e-4 * np.eye(120, k=1)])
def test_no_second_dense_tensor_is_formed(S):
    A = gallery.problem("sine", 120).A - 1
    A[(np.arange(120),) * 3] *= 3
    iteration_radius(A, Given(S, omega=0.9))
    tracemalloc.start()
    iteration_radius(A, Given(S, omega=0.9))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < A.nbytes / 4


def test_entries_that_underflow_are_not_taken_for_negative():
    bands = scipy.sparse.diags_array([-0.04, 1.0], offsets=[-1, 0], shape=(300, 300))
    assert iteration_radius(bands, Splitting(omega=0.9)) == pytest.approx(0.1)
