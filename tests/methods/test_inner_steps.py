"""Trial points and counters, and the rivals that are written on them."""

import pickle

import numpy as np
import oracles
import pytest
from numpy.testing import assert_allclose

import mtensor
from mtensor import ConvergenceWarning, InputError, gallery, solve

A, B = oracles.m_tensor(5, 3), np.arange(1.0, 6)


class Newton(mtensor.Method):
    """`handed` makes what is yielded from the trial point."""

    needs_jacobian = True

    def __init__(self, handed=lambda trial: trial, jacobian=True):
        self.handed, self.jacobian = handed, jacobian

    def steps(self, system, point):
        while True:
            x = point.x - np.linalg.solve(point.jacobian, point.residual)
            trial = system.evaluate(x.tolist(), jacobian=self.jacobian)
            system.count("inner", 3)
            point = yield self.handed(trial)


def test_a_trial_point_costs_one_pass_and_counts_are_summed():
    found, plain = solve(A, B, Newton(), tol=1e-9), solve(A, B, "newton", tol=1e-9)
    assert found.iterations == plain.iterations
    assert found.passes <= plain.passes + 1
    assert found.counts == {"inner": 3 * found.iterations}
    assert oracles.true_error(A, B, found.x) <= found.error_bound < 1e-9
    methods = [
        Newton(),
        *(
            {"method": m, "label": str(k)}
            for k, m in enumerate([Newton(lambda trial: trial.x), Newton(jacobian=False)])
        ),
    ]
    frame = mtensor.compare(gallery.Problem(A, B), methods, progress=False).frame
    steps = frame.it[0]
    assert frame.passes.tolist() == [steps + 1, 2 * steps + 1, 2 * steps + 1]
    assert frame.count_inner.tolist() == [3 * steps] * 3


def forged(trial):
    trial.value[:], trial.residual[:] = B, 0
    return trial


def moved(trial):
    trial.x[:] *= 1.001
    return trial


@pytest.mark.filterwarnings("ignore::mtensor.ConvergenceWarning")
@pytest.mark.parametrize("handed", [forged, moved, lambda trial: trial._replace(x=2 * trial.x)])
def test_a_point_that_the_method_has_changed_is_not_believed(handed):
    found = solve(A, B, Newton(handed), max_iter=2)
    assert found.residual == pytest.approx(np.abs(oracles.contract(A, found.x) / B - 1).max())
    assert not found.converged


def test_no_bound_rests_on_a_jacobian_that_the_method_has_held():
    class Spoils(mtensor.Method):
        def steps(self, system, point):
            trial = system.evaluate(1.0001 * exact, jacobian=True)
            trial.jacobian[:] *= 1e6
            yield trial

    b = np.eye(5)[0]
    exact = solve(A, b).x
    assert solve(A, b, Spoils(), tol=1e-3).error_bound >= 0.99e-4


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda system: system.evaluate([1, 2]), "real vectors of length 5"),
        (lambda system: system.count("a\n"), "printable text"),
        (lambda system: system.count("a", 0.5), "the count of a must be an integer"),
    ],
)
def test_misuse_is_named(misuse, message):
    class Misuses(mtensor.Method):
        def steps(self, system, point):
            yield misuse(system)

    with pytest.raises(InputError, match=message):
        solve(A, B, Misuses())


def test_an_old_solution_has_no_counts(root):
    assert (
        pickle.loads((root / "tests/data/v1/results.pickle").read_bytes())["solution"].counts == {}
    )


def first_step(method, **values):
    with pytest.warns(ConvergenceWarning):
        return solve(A, B, method, max_iter=1, **values).x


def test_the_rivals_first_steps_follow_their_formulas():
    e = np.ones(5)
    F, J = oracles.contract(A, e) - B, oracles.jacobian(A, e)
    M = np.einsum("ijj->ij", A)
    assert_allclose(first_step("majorization", alpha=0.5) ** 2, 1 - 0.5 * np.linalg.solve(M, F))
    f = np.linalg.norm(F)
    step = np.linalg.solve(J.T @ J + f / (1 + f) * np.eye(5), -J.T @ F)
    assert_allclose(first_step("levenberg-marquardt"), e + step)

    def H(z):
        residual = (oracles.contract(A, np.sqrt(z[1:])) - B) / max(A.max(), B.max())
        return np.r_[z[0], residual / z[1:] + z[0] * z[1:]]

    z = np.r_[0.5, e]
    slope = np.transpose([H(z + 1e-20j * unit).imag / 1e-20 for unit in np.eye(6)])
    dz = np.linalg.solve(slope, 0.8 * min(1, H(z) @ H(z)) * 0.5 * np.eye(6)[0] - H(z))
    lengths = (first_step("smoothing-newton") ** 2 - 1) / dz[1:]
    assert_allclose(lengths, 0.5 ** np.round(-np.log2(lengths[0])))


@pytest.mark.parametrize("method", ["smoothing-newton", "levenberg-marquardt"])
def test_the_newton_type_rivals_are_quick_near_singularity(method):
    problem = {"problem": "random", "order": "3:5", "n": 8, "factor": 1.01}
    problem |= {"rhs": "random", "scale": "largest"}
    frame = mtensor.compare(problem, method, criterion="absolute", progress=False).frame
    assert set(frame.status) == {"solved"}
    assert frame.it.max() <= 17


@pytest.mark.parametrize(
    ("method", "values", "rate", "twin"),
    [
        ("jacobi", {}, 0.635388009333, "jacobi-raa"),
        ("gauss-seidel", {}, 0.629815111920, "gs-raa"),
        ("sor", {"omega": 1.3}, 0.516533230247, "sor-raa"),
    ],
)
def test_the_plain_splittings_and_their_local_rates(method, values, rate, twin):
    sine = gallery.problem("sine", 20)
    assert mtensor.local_rate(sine.A, sine.b, method, **values) == pytest.approx(rate, abs=1e-11)
    residuals = solve(sine.A, sine.b, method, **values).history.residual
    assert residuals[-12] / residuals[-13] == pytest.approx(rate, rel=1e-3)
    assert_allclose(residuals, solve(sine.A, sine.b, twin, depth=0, **values).history.residual)


@pytest.mark.parametrize("omega", [1.02, 1.5, 1.95])
def test_the_local_rate_under_convection_is_youngs(omega):
    M = 2 * np.eye(60) - 0.1 * np.eye(60, k=-1) - 1.9 * np.eye(60, k=1)
    mu = 0.19**0.5 * np.cos(np.pi / 61)
    young = np.abs(np.roots([1, 2 * (omega - 1) - (omega * mu) ** 2, (omega - 1) ** 2])).max()
    assert mtensor.local_rate(M, np.ones(60), "sor", omega=omega) == pytest.approx(young, abs=1e-6)


def test_there_is_no_local_rate_at_a_zero():
    with pytest.raises(InputError, match="has a zero"):
        mtensor.local_rate(np.eye(2), [1, 0], "sor")


@pytest.mark.parametrize("method", ["auto", "sor"])
@pytest.mark.parametrize("b", [B, np.eye(5)[0]])
def test_the_normwise_criteria(method, b):
    x0 = np.full(5, 3.0)
    for criterion, unit in (("normwise", b), ("reduction", oracles.contract(A, x0) - b)):
        found = solve(A, b, method, x0=x0, criterion=criterion, tol=1e-9)
        size = np.linalg.norm(oracles.contract(A, found.x) - b) / np.linalg.norm(unit)
        assert size <= 1e-9 < found.history.residual[-2]
        # Where auto saves its last pass, it reports an upper bound.
        assert size - 1e-14 <= found.residual <= (1e-9 if method == "auto" else size + 1e-14)
