import numpy as np
import oracles
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mtensor
from mtensor.gallery import hypergraph_laplacian, problem
from mtensor.linear import multigrid, sparse
from mtensor.linear.matrix import Scaled
from mtensor.linear.pattern import Pattern
from mtensor.linear.sparse_lu import SparseLU

PATTERNS = [
    *(("network", {"kind": kind}) for kind in ("web", "road", "tree", "directed", "power-law")),
    *(
        ("mesh", {"dims": dims, "kind": kind})
        for dims in (2, 3)
        for kind in ("grid", "unstructured")
    ),
    ("mesh", {"convection": 3}),
    ("mesh", {"decades": 4}),
]


def matrix_of(name, n, **options):
    return problem(name, n, order=2, **options).A.jacobian(np.ones(n))


def analysed(M):
    pattern, ones = Pattern(M), np.ones(M.shape[0])
    return pattern, pattern.assemble(Scaled(M, ones, ones))


@pytest.mark.parametrize(("name", "options"), PATTERNS)
def test_sparse_lu_agrees_with_lapack(name, options):
    M = matrix_of(name, 729, **options) + scipy.sparse.eye_array(729)
    pattern, rows = analysed(M)
    b = np.random.default_rng(0).random(729)
    found = SparseLU.within(pattern, 1e6, 1e9).factor(rows)(b)
    assert_allclose(found, np.linalg.solve(M.toarray(), b), rtol=1e-10)


@settings(max_examples=120)
@given(
    pattern=st.sampled_from(PATTERNS),
    order=st.integers(2, 4),
    mu=st.sampled_from([1, 1e-3, 1e-6]),
    numbering=st.sampled_from(["natural", "shuffled"]),
    first=st.sampled_from([sparse.LU, sparse.MULTIGRID, sparse.KRYLOV]),
    seed=st.integers(0, 99),
)
def test_every_way_gives_a_true_status_and_bound(pattern, order, mu, numbering, first, seed):
    name, options = pattern
    options = options | {"numbering": numbering, "seed": seed}
    M = matrix_of(name, 729, **options, **({"mu": mu} if name == "network" else {}))
    if np.finfo(np.longdouble).eps == np.finfo(float).eps:
        pytest.skip("the reference is refined in extended precision, which this platform lacks")
    c, factors = 0.5 + np.random.default_rng(seed).random(729), scipy.sparse.linalg.splu(M.tocsc())
    x, wide = factors.solve(c).astype(np.longdouble), M.astype(np.longdouble)
    for _ in range(3):
        x += factors.solve((c - wide @ x).astype(float))
    with pytest.MonkeyPatch.context() as patch:
        for stages in ("_MESH", "_NETWORK"):
            patch.setattr(sparse, stages, (sparse.Stage(first, 100), *getattr(sparse, stages)))
        found = mtensor.solve(oracles.lifted(M, order), (c * x ** (order - 2)).astype(float))
    assert found.converged
    assert np.abs(found.x / x - 1).max() <= found.error_bound < 1e-5


@pytest.mark.parametrize(
    ("name", "n", "options", "way"),
    [
        ("mesh", 150**2, {}, "multigrid"),
        ("mesh", 200**2, {"convection": 20}, "multigrid"),
        ("mesh", 25**3, {"dims": 3, "convection": 2}, "multigrid"),
        ("network", 20_000, {"kind": "road"}, "sparse-lu"),
        ("network", 20_000, {"kind": "directed"}, "sparse-lu"),
        ("network", 20_000, {"kind": "power-law"}, "krylov"),
    ],
)
def test_the_way_follows_the_pattern_and_not_the_numbering(name, n, options, way):
    for numbering in ("natural", "shuffled"):
        made = problem(name, n, numbering=numbering, **options)
        found = mtensor.solve(made.A, made.b)
        assert (found.linear_solver, found.converged) == (way, True)
        assert found.passes < 100
        assert found.error_bound < 1e-6


def test_the_pattern_is_analysed_and_the_hierarchy_built_once(monkeypatch):
    calls = []
    for owner, name in ((Pattern, "__init__"), (multigrid, "hierarchy")):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, n=name, f=real: calls.append(n) or f(*a))
    made = problem("mesh", 150**2)
    assert mtensor.solve(made.A, made.b).iterations > 3
    assert calls == ["__init__", "hierarchy"]


def test_set_ups_that_would_run_away_are_refused():
    pattern, _ = analysed(matrix_of("network", 30_000, kind="power-law"))
    assert SparseLU.within(pattern, 4 * pattern.entries, 100 * pattern.entries) is None
    star = hypergraph_laplacian([(0, i) for i in range(1, 30_000)], 1e-3).jacobian(np.ones(30_000))
    assert multigrid.hierarchy(analysed(star)[1], np.ones(30_000)) is None


def test_a_way_that_is_too_slow_is_left(monkeypatch):
    monkeypatch.setattr(sparse, "_MESH", (sparse.Stage(sparse.KRYLOV, 6), *sparse._MESH[1:]))
    made = problem("mesh", 100**2)
    found = mtensor.solve(made.A, made.b)
    assert (found.converged, found.linear_solver) == (True, "multigrid")


@pytest.mark.parametrize(("name", "options"), [PATTERNS[k] for k in (0, 3, 4, 5)])
@pytest.mark.parametrize("order", [2, 3])
def test_certify_decides_large_systems(name, options, order):
    M = matrix_of(name, 10_000, **options)
    assert mtensor.certify(oracles.lifted(M, order)).is_strong_m is True
    weak = M - 0.02 * scipy.sparse.diags_array(M.diagonal())
    assert mtensor.certify(oracles.lifted(weak, order)).is_strong_m is False


def test_a_fan_at_its_rounding_floor_has_not_stagnated():
    A = hypergraph_laplacian([(0, i, i + 1) for i in range(1, 299)], mu=1e-4)
    found = mtensor.solve(A, np.ones(300))
    assert found.status == "rounding-floor"
    assert np.abs(found.x / 100 - 1).max() < found.error_bound < 1e-9
