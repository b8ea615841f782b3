"""Each criterion on each equation that takes one, and each message against its state."""

import itertools

import numpy as np
import oracles
import pytest

import mtensor
from mtensor.core.stopping import CRITERIA

pytestmark = pytest.mark.filterwarnings("ignore::mtensor.ConvergenceWarning")
SIDES = {
    "positive": [1, 2, 3, 4],
    "with zeros": [1, 0, 3, 0],
    "wide": [1, 1e-14, 3, 1e-12],
    "mixed signs": [1, -0.01, 3, 4],
    "other units": [1e-3, 2e-3, 3e-3, 4e-3],
}


def by_definition(criterion, terms, b, x, start):
    def residual(x):
        return sum(oracles.contract(term, x) for term in terms) - b

    diagonal = terms[0][(np.arange(len(b)),) * terms[0].ndim]
    r = residual(x)
    return {
        "relative": np.abs(r / np.where(b != 0, b, diagonal * x ** (terms[0].ndim - 1))).max(),
        "row-scaled": np.linalg.norm(r / diagonal),
        "absolute": np.linalg.norm(r),
        "normwise": np.linalg.norm(r) / np.linalg.norm(b),
        "reduction": np.linalg.norm(r) / np.linalg.norm(residual(start)),
    }[criterion]


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("method", ["auto", "gs-raa", "newton"])
@pytest.mark.parametrize("x0", [None, [1.0, 2, 3, 2]])
def test_the_residual_is_the_criterion_of_the_users_own_equation(criterion, method, x0):
    A = oracles.dominant(4, 3, 0, density=1)
    lower = -0.1 * np.random.default_rng(0).random((4, 4))
    start = np.ones(4) if x0 is None else np.array(x0)
    options = {"criterion": criterion, "x0": x0, "tol": 1e-7}
    for name, is_polynomial in itertools.product(SIDES, (False, True)):
        b = np.array(SIDES[name], dtype=float)
        if not is_polynomial:
            terms = [A]
            solution = "maximal" if b.min() < 0 else None
            found = mtensor.solve(A, b, method, solution=solution, **options)
        elif b.min() >= 0:
            terms = [A, lower]
            found = mtensor.solve_polynomial(terms, b, method, **options)
        else:
            continue
        expected = by_definition(criterion, terms, b, found.x, start)
        if found.status == "converged":
            assert expected <= 1e-7, name
        if expected > 1e-12 and found.status != "rounding-floor" and name != "wide":
            # A residual that was enclosed without a pass is an upper bound.
            assert 0.99 * expected <= found.residual, name
            assert found.residual <= (1e-7 if method == "auto" else 1.01 * expected), name
        assert found.iterations < 60, name


def endings():
    """Results of all kinds, each with the options that it was given."""
    rng = np.random.default_rng(0)
    methods = [("auto", {}), ("sor", {"omega": 1.9}), ("gs-raa", {}), ("newton", {})]
    for gap, criterion, tol in itertools.product(
        (1, 1e-12), ("relative", "absolute"), (1e-12, 0.1)
    ):
        A = mtensor.gallery.problem("near-singular", n=6, gap=gap, seed=0).A
        for (method, parameters), decades in itertools.product(methods, (0, 6)):
            b = 10 ** rng.uniform(-decades, decades, 6)
            options = {"criterion": criterion, "tol": tol, "max_iter": 150} | parameters
            yield mtensor.solve(A, b, method, **options), options | {"method": method, "x0": None}
            del options["criterion"]
            found = mtensor.solve_complementarity(A, np.cos(np.arange(6)) * b, method, **options)
            yield found, options | {"method": method, "criterion": "relative"}


def test_no_message_contradicts_its_result_or_advises_what_cannot_be_done():
    statuses = set()
    for found, options in endings():
        statuses.add(found.status)
        message = found.message
        claims = {
            "met the tolerance": found.residual <= options["tol"],
            "above the tolerance": found.residual > options["tol"],
            " error_bound says": found.error_bound < np.inf,
            "norm_error_bound says": found.norm_error_bound < np.inf,
            "the relative criterion": options["criterion"] != "relative",
            "a smaller tol": found.residual <= options["tol"],
            "omega": "omega" in options,
            "another start": "x0" in options,
            'method="auto"': options["method"] != "auto",
        }
        for words, is_true in claims.items():
            assert is_true or words not in message, (message, options)
    assert statuses >= {"converged", "rounding-floor", "uncertain", "max-iter", "negative-root"}
