"""Algorithm 1 against the paper's own statement of it, which has a constrained problem."""

import collections

import mpmath
import numpy as np
import oracles
import pytest

import mtensor

pytestmark = pytest.mark.filterwarnings("ignore::mtensor.ConvergenceWarning")
STEPS = 7


def jacobi_step(A, b, z):
    diagonal = A[(np.arange(len(A)),) * A.ndim]
    degree = A.ndim - 1
    return (z**degree + (b - oracles.contract(A, z)) / diagonal) ** (1 / degree)


def weights(Q):
    """The alpha that makes the norm of Q alpha least and sums to 1, by Lagrange in 50 digits."""
    with mpmath.workdps(50):
        Q = mpmath.matrix(Q.tolist())
        alpha = mpmath.lu_solve(Q.T * Q, mpmath.ones(Q.cols, 1))
        return np.array([float(entry / sum(alpha)) for entry in alpha])


def as_in_the_paper(A, b, z, depth, theta, kappa, safeguard=True):
    """Yields each iterate, how it was found, and the sum of its weights' sizes."""
    mus = [jacobi_step(A, b, z)]
    fs = [mus[0] - z]
    z = mus[0]
    yield z, "", 1.0
    for k in range(1, STEPS):
        mus.append(jacobi_step(A, b, z))
        fs.append(mus[-1] - z)
        count = min(depth, k) + 1
        alpha = weights(np.column_stack(fs[-count:]))
        y = np.column_stack(mus[-count:]) @ alpha
        size = np.abs(alpha).sum()
        if safeguard and (y < 0).any():
            z, label = mus[-1], "negative"
        elif size > kappa:
            z, label = mus[-1], "kappa"
        else:
            z, label = theta * y + (1 - theta) * mus[-1], "accepted"
        yield z, label, size


def problem(seed, order=3):
    """The start is far off, and b is uneven, so that mixing overshoots below 0."""
    rng = np.random.default_rng(seed)
    A = oracles.m_tensor(7, order, seed, gap=(0.1, 1)[seed % 2], density=0.3)
    return A, 10 ** rng.uniform(-6, 0, 7), 10 ** rng.uniform(0, 3, 7)


def ours(A, b, start, **parameters):
    iterates = []
    options = {"x0": start, "tol": 0, "max_iter": STEPS, "callback": iterates.append}
    found = mtensor.solve(A, b, "jacobi-raa", **options, **parameters)
    return iterates, list(found.history.step[1:])


def test_iterates_and_both_safeguards_are_the_papers():
    seen = collections.Counter()
    for seed in range(24):
        given = problem(seed, order=3 + seed // 2 % 2)
        parameters = {"depth": 1 + seed % 3, "theta": (1, 0.6)[seed // 12], "kappa": 3 + seed / 2}
        expected, labels, _ = zip(*as_in_the_paper(*given, **parameters), strict=True)
        iterates, steps = ours(*given, **parameters)
        assert steps == list(labels)
        np.testing.assert_allclose(iterates, expected, rtol=1e-6)
        seen.update(labels)
    assert min(seen[label] for label in ("accepted", "negative", "kappa")) >= 10


@pytest.mark.parametrize("depth", [1, 2, 3])
@pytest.mark.parametrize("seed", range(4))
def test_kappa_bounds_the_sum_of_the_weights_sizes(depth, seed):
    given = problem(seed, order=2)
    _, _, sizes = zip(*as_in_the_paper(*given, depth, 1, np.inf, False), strict=True)
    worst = int(np.argmax(sizes))
    for factor, label in ((1 + 1e-6, "accepted"), (1 - 1e-6, "kappa")):
        _, steps = ours(*given, depth=depth, kappa=factor * sizes[worst], safeguard=False)
        assert steps[1 : worst + 1] == [*["accepted"] * (worst - 1), label]


def test_without_the_safeguard_a_negative_point_is_taken():
    negatives = 0
    for seed in range(1, 16, 2):
        given = problem(seed, order=2)
        expected, _, _ = zip(*as_in_the_paper(*given, 2, 1, 1000, False), strict=True)
        iterates, _ = ours(*given, depth=2, safeguard=False)
        # A negative iterate may end the run.
        np.testing.assert_allclose(iterates, expected[: len(iterates)], rtol=1e-6)
        negatives += np.min(iterates) < 0
    assert negatives >= 3
