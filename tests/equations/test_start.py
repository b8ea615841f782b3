"""Where `auto` starts, and what that saves. Passes are counted, and no time is taken."""

import numpy as np
import oracles
import pytest

import mtensor
from mtensor.equations import minimal, small

pytestmark = pytest.mark.filterwarnings("ignore::mtensor.ConvergenceWarning")


def start_of(A, b, method="auto"):
    return mtensor.solve(A, b, method, max_iter=0).x


@pytest.mark.parametrize("order", [3, 4, 5])
@pytest.mark.parametrize("layout", "CF")
@pytest.mark.parametrize("dtype", [np.float64, np.int16])
def test_the_model_is_exact_where_all_entries_are_alike(order, layout, dtype):
    n = 8
    A = oracles.with_diagonal(np.ones((n,) * order), 2 * n ** (order - 1)).astype(
        dtype, order=layout
    )
    b = np.linspace(0.1, 1, n)
    # The model links each row to itself too, by one entry in n^(l-1).
    assert start_of(A, b) == pytest.approx(mtensor.solve(A, b).x, rel=3e-3)


def test_other_methods_and_an_even_right_side_start_from_ones():
    A = mtensor.gallery.problem("random", 10).A
    assert start_of(A, np.ones(10)).tolist() == [1] * 10
    for method in ("newton-y", "newton", "sor-raa"):
        assert start_of(A, np.linspace(1, 2, 10), method).tolist() == [1] * 10


def test_a_sample_that_promises_no_solution_gives_ones():
    A = oracles.with_diagonal(np.zeros((8, 8, 8)), 1)
    A[4, 0, 0] = -5
    assert start_of(A, np.arange(1, 9)).tolist() == [1] * 8


@pytest.mark.parametrize("name", ["random", "sine"])
@pytest.mark.parametrize("layout", "CF")
def test_a_uniform_right_side_takes_at_most_four_passes(name, layout):
    A = np.asarray(mtensor.gallery.problem(name, 120).A, order=layout)
    for seed in range(8):
        found = mtensor.solve(A, np.random.default_rng(seed).random(120))
        assert found.converged
        assert found.passes <= 4
        assert found.error_bound < 1e-11


def test_a_small_entry_of_b_does_not_end_the_compiled_path(watch):
    outcomes = watch(small, "solve_small")
    A = mtensor.gallery.problem("random", 12).A
    b = np.linspace(1e-3, 1, 12)
    found = mtensor.solve(A, b)
    assert outcomes == [found]
    assert oracles.true_error(A, b, found.x) <= found.error_bound


def test_a_start_that_nearly_solves_a_wide_right_side_takes_the_plain_form(watch):
    descents = watch(minimal, "descend")
    problem = mtensor.gallery.problem("gravity", 200)
    found = mtensor.solve(problem.A, problem.b, x0=problem.x0)
    assert descents == []
    wide = mtensor.solve(problem.A, problem.b, x0=np.ones(200))
    assert descents == [wide]
    assert np.abs(found.x / wide.x - 1).max() <= found.error_bound + wide.error_bound < 1e-9
