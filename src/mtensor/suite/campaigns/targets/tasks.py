"""A target times these calls of the library as they are, and those that they are set against."""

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
from mtensor.suite.contest.built_problem import BuiltProblem
from mtensor.suite.contest.equations.radius import nonnegative_part
from mtensor.suite.contest.outcome import Task
from mtensor.suite.experiment.cells import Row
from mtensor.tensors.homogenized import HomogenizedTensor
from mtensor.tensors.mixed import mixed


def columns_of(solution: Any) -> Row:
    """Return the columns of a `Solution`, whose status rests on its proven bound."""
    return {
        "status": "solved" if solution.converged else str(solution.status),
        "it": solution.iterations,
        "passes": solution.passes,
        "res": solution.residual,
        "error_bound": solution.error_bound,
    }


def solve(built: BuiltProblem) -> Task:
    """Time `solve(A, b)` where it ends at the rounding floor, and judge it by its bound."""

    def judge(solution: Any) -> Row:
        return columns_of(solution) | (
            {} if solution.error_bound < 1e-5 else {"status": "inaccurate"}
        )

    return Task(lambda: mtensor.solve(built.tensor, built.problem.b), judge)


def linear_solve(built: BuiltProblem) -> Task:
    name, work = linear_rivals.fastest(built.tensor, built.problem.b, built.reference)
    return Task(work, lambda _: {"status": "timed", "detail": name})


def solve_array(built: BuiltProblem) -> Task:
    """Time `solve(A, b)` on the bare array, so that its checks of arguments are on the clock."""
    A = built.tensor.to_dense()
    b = built.problem.b
    return Task(lambda: mtensor.solve(A, b), columns_of)


def scipy_in_y(built: BuiltProblem) -> Task:
    name, work = small_rivals.fastest(built.tensor, built.problem.b, RULE.tol)
    return Task(work, lambda _: {"status": "timed", "detail": name})


def wide_solve(built: BuiltProblem) -> Task:
    """Time `solve(A, b)` where entries underflow, and judge it by its bound in norm."""

    def judge(solution: Any) -> Row:
        row = columns_of(solution) | {"error_bound": solution.norm_error_bound}
        return row | ({} if solution.norm_error_bound < 1e-9 else {"status": "inaccurate"})

    return Task(lambda: mtensor.solve(built.tensor, built.problem.b), judge)


def entrywise_solve(built: BuiltProblem) -> Task:
    name, work = entrywise_rivals.fastest(built.tensor, built.problem.b)
    return Task(work, lambda _: {"status": "timed", "detail": name})


def plain_solve(built: BuiltProblem) -> Task:
    """Time the same tensor with b = 1, which is the unit of a complementarity problem's cost."""
    return Task(lambda: mtensor.solve(built.tensor, np.ones(built.tensor.dim)), columns_of)


def _scores(hypergraph: Any, work: Callable[[], Any]) -> Task:
    exact = mtensor.spectral_radius(hypergraph, tol=0).x

    def judge(scores: Any) -> Row:
        vector = np.array([scores[node] for node in hypergraph.nodes])
        return {"status": "timed", "error": float(np.abs(vector / exact - 1).max())}

    return Task(work, judge)


def centrality(built: BuiltProblem) -> Task:
    hypergraph = nonnegative_part(built)
    return Task(lambda: mtensor.centrality(hypergraph, 1e-10))


def _as_xgi(built: BuiltProblem) -> tuple[Any, Any, Any]:
    try:
        import xgi
    except ImportError:
        raise UnsupportedError("XGI is not installed") from None
    hypergraph = nonnegative_part(built)
    return xgi, hypergraph, xgi.Hypergraph(Edges.of_hypergraph(hypergraph).as_lists())


def centrality_of_xgi(built: BuiltProblem) -> Task:
    """The conversion is on the clock."""
    _, hypergraph, peer = _as_xgi(built)
    return _scores(hypergraph, lambda: mtensor.centrality(peer, 1e-10))


def xgi_centrality(built: BuiltProblem) -> Task:
    xgi, hypergraph, peer = _as_xgi(built)

    def work() -> Any:
        with warnings.catch_warnings(action="ignore"):
            return xgi.h_eigenvector_centrality(peer, max_iter=100, tol=1e-10)

    return _scores(hypergraph, work)


def policy_solve(built: BuiltProblem) -> Task:
    tensors, sides = controlled_diffusion(built.tensor.dim - 1)
    policy: Any = mtensor.solve_bellman(tensors, sides).policy
    tensor = mixed(tensors, policy)
    b = np.choose(policy, sides)
    return Task(lambda: mtensor.solve(tensor, b), columns_of)


def _terms(built: BuiltProblem) -> list[Any]:
    """Return the gallery's terms, or for a mesh a linear one that raises x by about half."""
    if isinstance(built.tensor, HomogenizedTensor):
        return list(built.tensor.terms)
    linear = scipy.sparse.diags_array(-built.problem.b / built.reference.max())
    return [built.tensor, mtensor.as_tensor(linear)]


def polynomial(built: BuiltProblem) -> Task:
    terms = _terms(built)
    return Task(
        lambda: mtensor.solve_polynomial(terms, built.problem.b[: terms[0].dim]), columns_of
    )


def highest_term(built: BuiltProblem) -> Task:
    highest = _terms(built)[0]
    return Task(lambda: mtensor.solve(highest, built.problem.b[: highest.dim]), columns_of)
