"""What is proved and returned rests on this solve alone, and no method can change it."""

import copy
import pickle

import numpy as np
import oracles
import pytest
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

import mtensor

pytestmark = pytest.mark.filterwarnings("ignore::mtensor.ConvergenceWarning")


def spoil(array):
    values = array.data if scipy.sparse.issparse(array) else array
    values *= 1 + 1e-3 * np.cos(np.arange(values.size)).reshape(values.shape)


SPOILERS = {
    "x": lambda system, point: spoil(point.x),
    "value": lambda system, point: np.copyto(point.value, system.b),
    "residual": lambda system, point: point.residual.fill(0),
    "jacobian": lambda system, point: spoil(point.jacobian),
    "b": lambda system, point: np.copyto(system.b, point.value),
    "diagonal": lambda system, point: system.diagonal.fill(1e-30),
}


class Spoiling(mtensor.Method):
    """Takes Jacobi's steps, and then changes what it was given and ends."""

    name = "spoiling"
    needs_jacobian = True

    def __init__(self, spoiler, count, takes_trials):
        self.spoiler = spoiler
        self.count = count
        self.takes_trials = takes_trials

    def steps(self, system, point):
        for _ in range(self.count):
            x = system.root(point.x**system.degree - point.residual / system.diagonal)
            point = yield system.evaluate(x, jacobian=True) if self.takes_trials else x
        self.spoiler(system, point)


def record(found):
    return found.x.tolist(), found.status, found.error_bound, found.residual


@pytest.mark.parametrize("part", SPOILERS)
@pytest.mark.parametrize("count", [0, 3, 47])
@pytest.mark.parametrize("takes_trials", [False, True])
@pytest.mark.parametrize("storage", ["dense", "sparse"])
def test_a_method_that_changes_its_arguments_changes_no_result(part, count, takes_trials, storage):
    A = oracles.m_tensor(4, 3)
    b = np.array([1, 2, 1e-6, 3])
    clean, spoiled = (
        mtensor.solve(oracles.stored(A, storage), b, Spoiling(spoiler, count, takes_trials), tol=0)
        for spoiler in (lambda system, point: None, SPOILERS[part])
    )
    assert record(spoiled) == record(clean)
    assert oracles.true_error(A, b, spoiled.x) <= spoiled.error_bound


class InPlace(mtensor.Method):
    name = "in-place"

    def steps(self, system, point):
        scale = system.diagonal
        scale /= 0.9
        while True:
            x, residual = point.x, point.residual
            residual /= scale
            x[:] = system.root(x**system.degree - residual)
            point = yield x


@pytest.mark.parametrize("equation", ["solve", "maximal", "polynomial", "bellman", "complement"])
def test_a_method_that_works_in_place_solves_every_equation(equation):
    A, other = oracles.dominant(4, 3, 0), oracles.dominant(4, 3, 1)
    b = np.array([1, 2, -0.01, 3])
    solve = {
        "solve": lambda method: mtensor.solve(A, abs(b), method, criterion="row-scaled"),
        "maximal": lambda method: mtensor.solve(A, b, method, solution="maximal"),
        "polynomial": lambda method: mtensor.solve_polynomial([A, -np.eye(4)], abs(b), method),
        "bellman": lambda method: mtensor.solve_bellman([A, other], [abs(b)] * 2, method=method),
        "complement": lambda method: mtensor.solve_complementarity(A, -b, method),
    }[equation]
    found, reference = solve(InPlace()), solve("auto")
    assert found.converged
    assert np.abs(found.x / reference.x - 1).max() <= found.error_bound + reference.error_bound


@pytest.mark.parametrize("storage", ["sparse", "hypergraph"])
def test_a_method_cannot_change_the_tensor_through_a_jacobians_pattern(storage):
    tensor = mtensor.HypergraphTensor([(0, 1, 2), (1, 2, 3), (3, 0)]).laplacian(1)
    if storage == "sparse":
        tensor = mtensor.as_tensor(oracles.m_tensor(4, 3), "sparse")
    x = np.arange(1.0, 5)
    before = tensor.jacobian(x).toarray()

    def renumber(system, point):
        point.jacobian.sum_duplicates()
        point.jacobian.indices[:] = 0

    mtensor.solve(tensor, x, Spoiling(renumber, 1, False))
    assert np.array_equal(tensor.jacobian(x).toarray(), before)


def chain(n):
    return 2 * np.eye(n) - 0.5 * np.eye(n, k=1) - 0.5 * np.eye(n, k=-1)


@pytest.mark.parametrize("n", [4, 7, 40])
def test_an_operator_whose_diagonal_has_grown_is_refused(n):
    rng = np.random.default_rng(n)
    for _ in range(30):
        M = chain(n)
        solver = mtensor.Solver(mtensor.Operator(M.__matmul__, 2, n, 2))
        assert solver.solve(np.ones(n)).converged
        # The row's sum stays, so this cannot be seen at an x whose entries are equal.
        i, j = rng.choice(n, 2, replace=False)
        M[i, [i, j]] += np.array([1, -1]) * (1e3 if n == 40 else 1e-3)
        with pytest.raises(mtensor.InputError, match=f"row {i} .* the diagonal is wrong"):
            solver.solve(np.ones(n))


def test_a_solver_forms_an_operators_matrix_in_each_solve():
    M = chain(6)
    J = LinearOperator((6, 6), M.__matmul__, dtype=float)
    solver = mtensor.Solver(mtensor.Operator(M.__matmul__, 2, 6, 2, jacobian=lambda x: J))
    solver.solve(np.ones(6))
    M -= 0.5 * np.eye(6, k=1) + 0.5 * np.eye(6, k=-1)
    found = solver.solve(np.ones(6))
    assert (found.status, found.iterations) == ("converged", 1)
    assert oracles.true_error(M, np.ones(6), found.x) <= found.error_bound


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))]
)
@pytest.mark.parametrize("storage", ["dense", "fortran", "packed", "sparse"])
@pytest.mark.parametrize(("n", "order"), [(150, 2), (6, 3)])
def test_a_solver_can_be_copied_and_pickled(clone, storage, n, order):
    A = chain(n) if order == 2 else oracles.m_tensor(n, order)
    solver = mtensor.Solver(oracles.stored(A, storage))
    b = np.linspace(1, 2, n)
    x = solver.solve(b).x
    least = solver.solve_complementarity(1.5 - b).x
    twin = clone(solver)
    np.testing.assert_allclose(twin.solve(b).x, x, rtol=1e-12)
    np.testing.assert_allclose(twin.solve_complementarity(1.5 - b).x, least, rtol=1e-12)
    np.testing.assert_allclose(solver.solve(b).x, x, rtol=1e-12)


def test_a_pickle_holds_a_dense_tensor_once():
    A = oracles.m_tensor(20, 3)
    assert len(pickle.dumps(mtensor.Solver(A))) < 1.1 * A.nbytes
