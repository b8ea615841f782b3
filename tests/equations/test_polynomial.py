import itertools
import tracemalloc
from fractions import Fraction

import dask.array as da
import numpy as np
import oracles
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import mtensor
from mtensor import gallery, solve_polynomial
from mtensor.methods import METHODS
from mtensor.tensors.homogenized import HomogenizedTensor
from mtensor.tensors.units import powers_in_units

STORAGES = ("dense", "fortran", "packed", "sparse", "operator")


def system(n=5, order=4, seed=0, weight=1.0, gap=1.0):
    """The highest term is not diagonally dominant."""
    generator = np.random.default_rng(seed)
    lower = [-weight * generator.random((n,) * k) for k in range(order - 1, 1, -1)]
    return [oracles.m_tensor(n, order, seed, gap), *lower], generator.uniform(0.5, 2, n)


def assert_proven(terms, b, found, most=1e-11):
    assert found.converged
    assert found.x.shape == b.shape
    assert oracles.true_error(terms, b, found.x) <= found.error_bound < most


@pytest.mark.parametrize("order", [3, 4])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_solves_the_gallerys_family(method, order):
    problem = gallery.problem("polynomial", 4, order=order)
    assert [term.ndim for term in problem.A] == list(range(order, 1, -1))
    found = solve_polynomial(problem.A, problem.b, method)
    assert_proven(problem.A, problem.b, found)
    residual = sum(oracles.contract(term, found.x) for term in problem.A) - problem.b
    assert np.abs(residual).max() < 2e-12


@pytest.mark.parametrize("shift", range(len(STORAGES)))
def test_terms_come_in_any_order_and_any_storage(shift):
    terms, b = system()
    stored = [oracles.stored(A, STORAGES[(shift + 2 * k) % 5]) for k, A in enumerate(terms)]
    assert_proven(terms, b, solve_polynomial(list(itertools.permutations(stored))[shift], b))


def test_hankel_dask_and_hypergraph_terms():
    laplacian = mtensor.HypergraphTensor([[0, 1, 2, 3], [2, 3, 4], [0, 4]]).laplacian(0.5)
    lower = [mtensor.HankelTensor(-np.arange(13.0), 0, 3), da.from_array(-np.eye(5), 2)]
    terms = [mtensor.as_tensor(term).to_dense() for term in (laplacian, *lower)]
    found = solve_polynomial([laplacian, *lower], np.ones(5))
    assert oracles.true_error(terms, np.ones(5), found.x) < 1e-12
    assert found.converged


@pytest.mark.parametrize("weight", [1e-30, 1e-3, 1e3, 1e30])
@pytest.mark.parametrize("gap", [1.0, 1e-4])
def test_the_bound_holds_whichever_term_leads(weight, gap):
    terms, b = system(4, weight=weight, gap=gap)
    assert_proven(terms, b, solve_polynomial(terms, b), most=1e-8)


@pytest.mark.parametrize("tol", [1e-2, 1e-6])
@pytest.mark.parametrize("method", ["auto", "sor-raa", "pmax", "newton", "homotopy"])
def test_a_loose_solve_reports_the_residual_and_the_error_of_its_own_x(method, tol):
    terms, b = system(4, weight=0.3)
    found = solve_polynomial(terms, b, method, tol=tol, x0=[100, 200, 300, 400])
    assert oracles.true_error(terms, b, found.x) <= found.error_bound
    residual = sum(oracles.contract(term, found.x) for term in terms) - b
    assert np.abs(residual / b).max() <= found.residual + 1e-10 <= tol + 1e-10


@pytest.mark.parametrize("unit", [1e-90, 1e-8, 1e8, 1e90])
def test_other_units_scale_the_solution(unit):
    terms, b = system()
    scaled = [term / unit ** (term.ndim - 1) for term in terms]
    found = solve_polynomial(scaled, b)
    assert_proven(scaled, b, found)
    assert_allclose(found.x, unit * solve_polynomial(terms, b).x, rtol=1e-11)


@pytest.mark.parametrize("storage", ["dense", "sparse"])
@pytest.mark.parametrize("method", ["auto", "gs-raa"])
def test_zeros_in_b_give_the_minimal_solution(storage, method):
    # x0^2 = 4, x1^2 = x0, x2^2 = x1^2, x3^2 = 8 x2, and x4^2 = x4, which 1 solves too.
    A, M = oracles.with_diagonal(np.zeros((5, 5, 5)), 1), np.zeros((5, 5))
    A[2, 1, 1], M[1, 0], M[3, 2], M[4, 4] = -1, -1, -8, -1
    terms = [mtensor.as_tensor(term, storage) for term in (A, M)]
    found = solve_polynomial(terms, [4, 0, 0, 0, 0], method)
    assert_allclose(found.x, [2, 2**0.5, 2**0.5, 2**1.75, 0], rtol=1e-11)
    assert found.error_bound < 1e-10
    assert_array_equal(solve_polynomial(terms, np.zeros(5)).x, 0)


def test_a_point_source_that_decays_over_many_decades():
    # x_i^2 = x_(i-1)^2 / 1e4 + 1e-200 x_(i-1): the linear term takes over near 1e-196.
    n = 300
    shift = scipy.sparse.eye_array(n, k=-1)
    A = oracles.powered(scipy.sparse.eye_array(n) - 1e-4 * shift, 3)
    found, expected = solve_polynomial([A, -1e-200 * shift], np.eye(n)[0]), [1.0]
    while len(expected) < n:
        expected.append(expected[-1] * (1e-4 + 1e-200 / expected[-1]) ** 0.5)
    assert found.converged
    assert_allclose(found.x, expected, rtol=1e-11)


def test_a_mesh_keeps_its_solver_and_is_not_copied_dense():
    mesh = gallery.problem("mesh", 70**2)
    plain = mtensor.solve(mesh.A, mesh.b)
    lower = scipy.sparse.diags_array(-mesh.b / plain.x.max())
    tracemalloc.start()
    found = solve_polynomial([lower, mesh.A], mesh.b)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.linear_solver == plain.linear_solver
    assert peak < mesh.b.size**2
    assert found.error_bound < 1e-9
    assert_allclose(mesh.A.apply(found.x) + lower @ found.x, mesh.b, rtol=1e-9)


def test_a_dominant_system_takes_no_pass_beyond_its_iterations():
    problem, iterates = gallery.problem("polynomial", 20), []
    found = solve_polynomial(problem.A, problem.b, callback=iterates.append)
    assert found.passes <= found.iterations + 1
    assert_array_equal(iterates[-1], found.x)


@pytest.mark.parametrize("storage", ["dense", "packed", "sparse"])
@pytest.mark.parametrize("entry", [(1, 1), (2, 0)])
def test_a_positive_entry_in_a_lower_term_is_named(storage, entry):
    terms, b = system()
    terms[2][entry] = 0.5
    with pytest.raises(mtensor.NotStrongError, match="there may be several solutions") as caught:
        solve_polynomial([mtensor.as_tensor(A, storage) for A in terms[::-1]], b)
    assert f"tensors[0], the term of order 2: A[{entry[0]}, {entry[1]}] = 0.5" in str(caught.value)


def test_other_faults_name_their_term():
    (A, B, M), b = system()
    with_nan = B.copy()
    with_nan[1, 2, 3] = np.nan
    for terms, words in (
        ([M, oracles.m_tensor(5, 3, gap=-0.1)], r"tensors\[1\].* not a strong .*several"),
        ([M, -A], r"tensors\[1\], the term of order 4: .*A\[0, 0, 0, 0\].*several"),
        ([A, with_nan], r"tensors\[1\], the term of order 3: A\[1, 2, 3\] = nan"),
        ([A, M[:4, :4]], r"tensors\[1\] has dimension 4"),
        ([A, M, A], r"tensors\[0\] and tensors\[2\] both have the highest order"),
        ([A, b], r"tensors\[1\]: a tensor needs order 2"),
        (A, "must be a list"),
    ):
        with pytest.raises(mtensor.InputError, match=words):
            solve_polynomial(terms, b)
    with pytest.raises(mtensor.InputError, match="solve_polynomial takes such a list"):
        mtensor.solve([A, M], b)


def test_a_solution_beyond_float64_is_refused():
    with pytest.raises(mtensor.InputError, match="overflow float64"):
        solve_polynomial([np.full((1, 1, 1), 1e-200), [[-1e200]]], [1])


@pytest.mark.parametrize("seed", range(5))
def test_the_rounding_bounds_cover_the_exact_value(seed):
    terms, _ = system(4, seed=seed, gap=1e-9)
    tensor = HomogenizedTensor([mtensor.as_tensor(A) for A in terms], tau=0.25, source=2.0)
    x = np.random.default_rng(seed).uniform(0.1, 3, 5)
    ratio = Fraction(x[-1]) * 4
    parts = [np.array(oracles.exact_contract(A, x[:-1])) * ratio ** (4 - A.ndim) for A in terms]
    exact = [*sum(parts), 2 * ratio**3]
    term, units = tensor.diagonal() * x**3, np.arange(5)
    magnitude = 2 * term - tensor.contract(x)
    errors = [abs(Fraction(v) - e) for v, e in zip(tensor.contract(x), exact, strict=True)]
    assert (errors <= tensor.rounding(x, magnitude)).all()
    found = tensor.in_units(x, units, jacobian=True)
    errors = [abs(Fraction(found.value[i]) - exact[i] / 2**i) for i in range(5)]
    assert (errors <= found.relative * np.ldexp(magnitude, -units) + found.absolute).all()
    # Euler's identity for a homogeneous map.
    assert_allclose(tensor.jacobian(x) @ x, 3 * np.array(exact, float), rtol=1e-10)
    assert_allclose(found.jacobian.sum(axis=1), 3 * found.value, rtol=1e-10)
    assert_allclose(found.value[-1:], powers_in_units(tensor.diagonal()[-1:], x[-1:], 3, 4))


def test_a_comparison_runs_the_family_and_a_users_own_terms():
    terms, b = system()
    own = {"problem": gallery.Problem(terms, b), "name": "own"}
    problems = [{"problem": "polynomial", "n": 6, "storage": "sparse"}, own]
    frame = mtensor.compare(problems, ["auto", "gs-raa"], repeats=1, progress=False).frame
    assert frame.status.tolist() == ["solved"] * 4
    assert sorted(frame.n) == [5, 5, 6, 6]
