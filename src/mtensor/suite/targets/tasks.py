"""Timed work on the other equations, their rivals, and the yardstick of a linear solve."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

import mtensor
from mtensor.errors import UnsupportedError
from mtensor.formats.hypergraphs.edges import Edges
from mtensor.gallery import controlled_diffusion
from mtensor.suite.measure.outcome import Task, columns_of
from mtensor.suite.measure.runner import Subject
from mtensor.suite.measure.store import Row
from mtensor.suite.targets import cluster, entrywise_rivals, harness, linear_rivals, min_form
from mtensor.tensors.homogenized import HomogenizedTensor
from mtensor.tensors.mixed import mixed
from mtensor.validation import Array


def _solve(subject: Subject) -> Task:
    """`solve(A, b)` where it ends at the rounding floor, and so is judged by its bound."""

    def describe(found: Any) -> Row:
        return columns_of(found) | ({} if found.error_bound < 1e-5 else {"status": "inaccurate"})

    return Task(lambda: mtensor.solve(subject.tensor, subject.problem.b), describe)


def _linear_solve(subject: Subject) -> Task:
    name, work = linear_rivals.fastest(subject.tensor, subject.problem.b, subject.reference)
    return Task(work, lambda _: {"status": "timed", "detail": name})


def _wide_solve(subject: Subject) -> Task:
    """`solve(A, b)` where entries underflow, so that it is judged by its bound in norm."""

    def describe(found: Any) -> Row:
        row = columns_of(found) | {"error_bound": found.norm_error_bound}
        return row | ({} if found.norm_error_bound < 1e-9 else {"status": "inaccurate"})

    return Task(lambda: mtensor.solve(subject.tensor, subject.problem.b), describe)


def _entrywise_solve(subject: Subject) -> Task:
    name, work = entrywise_rivals.fastest(subject.tensor, subject.problem.b)
    return Task(work, lambda _: {"status": "timed", "detail": name})


def _plain_solve(subject: Subject) -> Task:
    """The same tensor with b = 1: the unit of a complementarity problem's cost."""
    return Task(lambda: mtensor.solve(subject.tensor, np.ones(subject.tensor.dim)), columns_of)


def _nonnegative(subject: Subject) -> Any:
    if hasattr(subject.tensor, "hypergraph"):
        return subject.tensor.hypergraph
    B = np.abs(subject.tensor.to_dense())
    np.fill_diagonal(B, 0.5)
    return mtensor.as_tensor(B)


def _radius(subject: Subject) -> Task:
    B = _nonnegative(subject)
    return Task(lambda: mtensor.spectral_radius(B), columns_of)


def _power_method(subject: Subject) -> Task:
    """Ng, Qi and Zhou's, on our kernel, with no check of signs and no bound."""
    B = _nonnegative(subject)

    def work() -> Row:
        y = np.ones(B.dim)
        for passes in range(1, 1000):
            value = B.contract(y ** (1 / (B.order - 1)))
            if np.ptp(value / y) <= 1e-12 * (value / y).max():
                return {"status": "solved", "passes": passes}
            y = value / value.max()
        return {"status": "max-iter"}

    return Task(work, dict)


def _scores(hypergraph: Any, work: Callable[[], Any], slow: bool = False) -> Task:
    def describe(scores: Any) -> Row:
        found = np.array([scores[node] for node in hypergraph.nodes])
        exact = mtensor.spectral_radius(hypergraph, tol=0).x
        return {"status": "timed", "error": float(np.abs(found / exact - 1).max())}

    return Task(work, describe, slow)


def _centrality(subject: Subject) -> Task:
    hypergraph = _nonnegative(subject)
    return Task(lambda: mtensor.centrality(hypergraph, 1e-10), lambda _: {"status": "timed"})


def _as_xgi(subject: Subject) -> tuple[Any, Any, Any]:
    try:
        import xgi
    except ImportError:
        raise UnsupportedError("XGI is not installed") from None
    hypergraph = _nonnegative(subject)
    return xgi, hypergraph, xgi.Hypergraph(Edges.of_hypergraph(hypergraph).as_lists())


def _centrality_of_xgi(subject: Subject) -> Task:
    """The conversion is on the clock."""
    _, hypergraph, peer = _as_xgi(subject)
    return _scores(hypergraph, lambda: mtensor.centrality(peer, 1e-10))


def _xgi_centrality(subject: Subject) -> Task:
    xgi, hypergraph, peer = _as_xgi(subject)

    def work() -> Any:
        with warnings.catch_warnings(action="ignore"):
            return xgi.h_eigenvector_centrality(peer, max_iter=100, tol=1e-10)

    return _scores(hypergraph, work, slow=True)


def _actions(subject: Subject) -> tuple[list[Any], list[Array]]:
    return controlled_diffusion(subject.tensor.dim - 1)


def _bellman(subject: Subject) -> Task:
    tensors, sides = _actions(subject)
    return Task(lambda: mtensor.solve_bellman(tensors, sides), columns_of)


def _policy_solve(subject: Subject) -> Task:
    tensors, sides = _actions(subject)
    policy: Any = mtensor.solve_bellman(tensors, sides).policy
    tensor, b = mixed(tensors, policy), np.choose(policy, sides)
    return Task(lambda: mtensor.solve(tensor, b), columns_of)


def _offset(subject: Subject) -> Array:
    """The obstacle problem's q, or a normal one."""
    b = subject.problem.b
    return -b if b.min() < 0 else np.random.default_rng(0).standard_normal(b.size)


def _complementarity(subject: Subject) -> Task:
    q = _offset(subject)
    return Task(lambda: mtensor.solve_complementarity(subject.tensor, q), columns_of)


def _terms(subject: Subject) -> list[Any]:
    """The gallery's terms, or for a mesh a linear one that raises x by about half."""
    if isinstance(subject.tensor, HomogenizedTensor):
        return list(subject.tensor.terms)
    linear = scipy.sparse.diags_array(-subject.problem.b / subject.reference.max())
    return [subject.tensor, mtensor.as_tensor(linear)]


def _polynomial(subject: Subject) -> Task:
    terms = _terms(subject)
    return Task(
        lambda: mtensor.solve_polynomial(terms, subject.problem.b[: terms[0].dim]), columns_of
    )


def _highest_term(subject: Subject) -> Task:
    highest = _terms(subject)[0]
    return Task(lambda: mtensor.solve(highest, subject.problem.b[: highest.dim]), columns_of)


def _min_form(subject: Subject) -> min_form.MinForm:
    if subject.problem.b.min() < 0:
        return min_form.MinForm([subject.tensor], [subject.problem.b], projected=True)
    return min_form.MinForm(*_actions(subject), projected=False)


def _jacobi(subject: Subject) -> Task:
    return Task(_min_form(subject).jacobi, dict)


def _root_finder(subject: Subject) -> Task:
    return Task(_min_form(subject).best_root_finder(), dict)


TASKS: dict[str, Callable[[Subject], Task]] = {
    "solve": _solve,
    "linear-solve": _linear_solve,
    "wide-solve": _wide_solve,
    "entrywise-solve": _entrywise_solve,
    "plain-solve": _plain_solve,
    "spectral-radius": _radius,
    "power-method": _power_method,
    "centrality": _centrality,
    "centrality-of-xgi": _centrality_of_xgi,
    "xgi-centrality": _xgi_centrality,
    "bellman": _bellman,
    "policy-solve": _policy_solve,
    "value-iteration": _jacobi,
    "complementarity": _complementarity,
    "projected-jacobi": _jacobi,
    "scipy-min-form": _root_finder,
    "polynomial": _polynomial,
    "highest-term": _highest_term,
    "dask-solve": cluster.solve,
    "dask-pass": cluster.one_pass,
    "dask-matmul": cluster.matmul,
    "dask-lazy": cluster.lazy_solve,
    "comparison": harness.comparison,
}
