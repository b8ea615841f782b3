"""Calls of the library that a target times as they are, and the yardsticks for them."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

import mtensor
from mtensor.errors import UnsupportedError
from mtensor.formats.hypergraphs.edges import Edges
from mtensor.gallery import controlled_diffusion
from mtensor.suite.campaigns.targets import entrywise_rivals, linear_rivals, small_rivals
from mtensor.suite.campaigns.targets.cells import RULE
from mtensor.suite.contest.equations.radius import nonnegative_part
from mtensor.suite.contest.outcome import Task
from mtensor.suite.contest.subject import Subject
from mtensor.suite.experiment.cells import Row
from mtensor.tensors.homogenized import HomogenizedTensor
from mtensor.tensors.mixed import mixed


def columns_of(found: Any) -> Row:
    """Of a `Solution`, whose status rests on its proven bound."""
    return {
        "status": "solved" if found.converged else str(found.status),
        "it": found.iterations,
        "passes": found.passes,
        "res": found.residual,
        "error_bound": found.error_bound,
    }


def solve(subject: Subject) -> Task:
    """`solve(A, b)` where it ends at the rounding floor, and so is judged by its bound."""

    def judge(found: Any) -> Row:
        return columns_of(found) | ({} if found.error_bound < 1e-5 else {"status": "inaccurate"})

    return Task(lambda: mtensor.solve(subject.tensor, subject.problem.b), judge)


def linear_solve(subject: Subject) -> Task:
    name, work = linear_rivals.fastest(subject.tensor, subject.problem.b, subject.reference)
    return Task(work, lambda _: {"status": "timed", "detail": name})


def solve_array(subject: Subject) -> Task:
    """`solve(A, b)` on the bare array, so that the checks of the arguments are on the clock."""
    A, b = subject.tensor.to_dense(), subject.problem.b
    return Task(lambda: mtensor.solve(A, b), columns_of)


def scipy_in_y(subject: Subject) -> Task:
    name, work = small_rivals.fastest(subject.tensor, subject.problem.b, RULE.tol)
    return Task(work, lambda _: {"status": "timed", "detail": name})


def wide_solve(subject: Subject) -> Task:
    """`solve(A, b)` where entries underflow, so that it is judged by its bound in norm."""

    def judge(found: Any) -> Row:
        row = columns_of(found) | {"error_bound": found.norm_error_bound}
        return row | ({} if found.norm_error_bound < 1e-9 else {"status": "inaccurate"})

    return Task(lambda: mtensor.solve(subject.tensor, subject.problem.b), judge)


def entrywise_solve(subject: Subject) -> Task:
    name, work = entrywise_rivals.fastest(subject.tensor, subject.problem.b)
    return Task(work, lambda _: {"status": "timed", "detail": name})


def plain_solve(subject: Subject) -> Task:
    """The same tensor with b = 1: the unit of a complementarity problem's cost."""
    return Task(lambda: mtensor.solve(subject.tensor, np.ones(subject.tensor.dim)), columns_of)


def _scores(hypergraph: Any, work: Callable[[], Any]) -> Task:
    exact = mtensor.spectral_radius(hypergraph, tol=0).x

    def judge(scores: Any) -> Row:
        found = np.array([scores[node] for node in hypergraph.nodes])
        return {"status": "timed", "error": float(np.abs(found / exact - 1).max())}

    return Task(work, judge)


def centrality(subject: Subject) -> Task:
    hypergraph = nonnegative_part(subject)
    return Task(lambda: mtensor.centrality(hypergraph, 1e-10))


def _as_xgi(subject: Subject) -> tuple[Any, Any, Any]:
    try:
        import xgi
    except ImportError:
        raise UnsupportedError("XGI is not installed") from None
    hypergraph = nonnegative_part(subject)
    return xgi, hypergraph, xgi.Hypergraph(Edges.of_hypergraph(hypergraph).as_lists())


def centrality_of_xgi(subject: Subject) -> Task:
    """The conversion is on the clock."""
    _, hypergraph, peer = _as_xgi(subject)
    return _scores(hypergraph, lambda: mtensor.centrality(peer, 1e-10))


def xgi_centrality(subject: Subject) -> Task:
    xgi, hypergraph, peer = _as_xgi(subject)

    def work() -> Any:
        with warnings.catch_warnings(action="ignore"):
            return xgi.h_eigenvector_centrality(peer, max_iter=100, tol=1e-10)

    return _scores(hypergraph, work)


def policy_solve(subject: Subject) -> Task:
    tensors, sides = controlled_diffusion(subject.tensor.dim - 1)
    policy: Any = mtensor.solve_bellman(tensors, sides).policy
    tensor, b = mixed(tensors, policy), np.choose(policy, sides)
    return Task(lambda: mtensor.solve(tensor, b), columns_of)


def _terms(subject: Subject) -> list[Any]:
    """The gallery's terms, or for a mesh a linear one that raises x by about half."""
    if isinstance(subject.tensor, HomogenizedTensor):
        return list(subject.tensor.terms)
    linear = scipy.sparse.diags_array(-subject.problem.b / subject.reference.max())
    return [subject.tensor, mtensor.as_tensor(linear)]


def polynomial(subject: Subject) -> Task:
    terms = _terms(subject)
    return Task(
        lambda: mtensor.solve_polynomial(terms, subject.problem.b[: terms[0].dim]), columns_of
    )


def highest_term(subject: Subject) -> Task:
    highest = _terms(subject)[0]
    return Task(lambda: mtensor.solve(highest, subject.problem.b[: highest.dim]), columns_of)
