import numpy as np
import oracles
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mtensor
from mtensor.methods import make_method
from mtensor.methods.splitting import PowerStep
from mtensor.suite.campaigns.paper import published
from mtensor.suite.campaigns.paper import theorem_runs as theorem
from mtensor.suite.campaigns.paper.theorem import judge
from mtensor.suite.contest.built_problem import BuiltProblem


@pytest.mark.parametrize("example", published.EXAMPLES)
@pytest.mark.parametrize("method", published.ACCELERATED)
def test_the_derivative_of_g_against_finite_differences(example, method):
    built = BuiltProblem(mtensor.gallery.problem(example, 12))
    x, values = built.reference, published.parameters(example, method, 0)

    def g(z):
        with pytest.warns(mtensor.ConvergenceWarning):
            return mtensor.solve(built.tensor, np.ones(12), method, x0=z, max_iter=1, **values).x

    differences = [(g(x + step) - g(x - step)) / 2e-6 for step in 1e-6 * np.eye(12)]
    splitting = PowerStep(make_method(method, values).plain_step(), built.system)
    slope = theorem.derivative(built.system, splitting, x)
    assert_allclose(slope, np.transpose(differences), atol=1e-8)


@pytest.fixture(scope="module")
def points():
    return pd.DataFrame(theorem.measure_all(published.EXAMPLES, 20, 0))


def test_starts_are_placed_in_or_outside_the_set(points):
    assert points[points.start != "paper"].inside.all()
    for example, own in points[points.start == "paper"].groupby("example"):
        problem = mtensor.gallery.problem(example, 20)
        value = oracles.contract(problem.A, problem.x0)
        assert set(own.inside) == {0 < value.min() <= value.max() <= 1}


def test_the_verdict_follows_the_data(points):
    assert judge(points).verdict == "Holds"
    assert judge(points.assign(norm=points.norm / 3)).verdict == "Fails"
    assert judge(points.assign(omega=1.2)).verdict == "Says nothing here"
