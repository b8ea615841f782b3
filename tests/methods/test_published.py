import functools

import numpy as np
import oracles
import pytest

import mtensor
from mtensor.suite.campaigns.paper import published

CELLS = published.cells().query("n <= 200").to_dict("records")
problem = functools.cache(mtensor.gallery.problem)


@pytest.mark.parametrize("cell", CELLS, ids="{0[example]}-{0[n]}-{0[method]}-{0[depth]}".format)
def test_a_published_cell(cell):
    made = problem(cell["example"], cell["n"])
    depth = cell["depth"] if cell["table"] == 2 else None
    values = published.parameters(cell["example"], cell["method"], depth)
    found = mtensor.solve(
        made.A, made.b, cell["method"], x0=made.x0, tol=1e-11, criterion="row-scaled", **values
    )
    slack = {"exact": 0, "random": 1, "ill-conditioned": 2}[cell["expect"]]
    assert found.converged
    assert abs(published.iterations(cell["method"], found.iterations) - cell["it"]) <= slack
    if cell["expect"] == "exact":
        r = (oracles.contract(made.A, found.x) - made.b) / np.einsum("iii->i", made.A)
        assert np.linalg.norm(r) == pytest.approx(cell["res"], rel=0.02, abs=2e-15)


def test_the_criterion_in_the_papers_text_gives_other_counts():
    made = problem("sine", 200)
    found = mtensor.solve(
        made.A, made.b, "jacobi-raa", depth=0, x0=made.x0, tol=1e-11, criterion="absolute"
    )
    assert found.iterations == 61
