"""Papers in this field compare with these three methods. They use only what a plug-in can.

Their sources were not at hand, so these are this project's versions. Below, F = A x^(l-1) - b and
y = x^[l-1]. A method whose generator returns has stagnated.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import scipy.sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import LinearOperator, splu

from mtensor.core.protocol import Method, Point, Steps, System, span
from mtensor.errors import UnsupportedError
from mtensor.validation import Array, number, positive

# An operator is formed a column at a time up to this n, at which its matrix takes 32 MB.
_FORMED_DIM = 2000
# After so many trials a step is shorter than rounding can resolve.
_MOST_TRIALS = 60
# Levenberg-Marquardt judges a step by rho, the actual fall over the predicted one. It accepts it
# if rho > 1e-4. It takes 4 mu if rho < 0.25, and max(mu / 4, 1e-8) if rho > 0.75.
_ACCEPTED = 1e-4
_POOR = 0.25
_GOOD = 0.75
_MU_FACTOR = 4
_LEAST_MU = 1e-8


@dataclass(frozen=True)
class Majorization(Method):
    """Solves M(A) s = -F with one factorisation, and takes y + alpha s."""

    name = "majorization"
    latex_name = "Majorization"
    grid: ClassVar = {"alpha": span(0.1, 1)}
    alpha: float = 1.0

    def __post_init__(self) -> None:
        number(positive(self.alpha, "alpha"), "alpha", 0, 1)

    def steps(self, system: System, point: Point) -> Steps:
        solve = _factored(_with_entries(system, system.majorization()))
        while solve is not None:
            y = point.x**system.degree - self.alpha * solve(point.residual)
            # For b >= 0 the exact y is nonnegative, so only rounding is cut off.
            point = yield system.root(np.maximum(y, 0))


@dataclass(frozen=True)
class SmoothingNewton(Method):
    """Newton's method on H(t, y) = (t, F / y + t y), with a line search that keeps y positive.

    It follows the quadratically convergent method of He, Ling, Qi and Zhou. That is meant for
    b > 0, and for data of size 1, so A and b are divided by the largest of b and the diagonal.

    References
    ----------
    H. He, C. Ling, L. Qi and G. Zhou, A globally and quadratically convergent algorithm for solving
    multilinear systems with M-tensors, J. Sci. Comput. 76 (2018).
    """

    name = "smoothing-newton"
    latex_name = "Smoothing Newton"
    needs_jacobian = True
    delta: float = 0.5
    gamma: float = 0.8
    sigma: float = 0.2

    def __post_init__(self) -> None:
        for name, most in (("delta", 0.99), ("gamma", 0.99), ("sigma", 0.49)):
            number(positive(getattr(self, name), name), name, 0, most)

    def steps(self, system: System, point: Point) -> Steps:
        scale = max(system.diagonal.max(), system.b.max())
        degree = system.degree
        t = t_bar = 2 / (5 * self.gamma)
        decrease = 2 * self.sigma * (1 - self.gamma * t_bar)

        def smoothed(t: float, at: Point) -> tuple[Array, float]:
            """Return the second part of H, and psi = ||H||^2."""
            y = at.x**degree
            H = at.residual / (scale * y) + t * y
            return H, t**2 + H @ H

        system.count("backtracks", 0)
        while point.x.min() > 0:
            y = point.x**degree
            (H, psi) = smoothed(t, point)
            dt = self.gamma * min(1, psi) * t_bar - t
            # The rows of Newton's system are multiplied by scale * y.
            slope = _with_entries(system, point.jacobian) * (point.x / (degree * y))
            solve = _factored(_plus_diagonal(slope, scale * t * y - point.residual / y))
            if solve is None:
                return
            dy = solve(-scale * y * (H + dt * y))
            for length in self.delta ** np.arange(_MOST_TRIALS):
                if (moved := y + length * dy).min() > 0:
                    trial = system.evaluate(system.root(moved), jacobian=True)
                    if smoothed(t + length * dt, trial)[1] <= (1 - decrease * length) * psi:
                        break
                system.count("backtracks")
            else:
                return
            t += length * dt
            point = yield trial


@dataclass(frozen=True)
class LevenbergMarquardt(Method):
    """Solves (J^T J + mu f / (1 + f) I) s = -J^T F with f = ||F||. Nothing keeps x positive.

    References
    ----------
    D. W. Marquardt, An algorithm for least-squares estimation of nonlinear parameters,
    J. Soc. Indust. Appl. Math. 11 (1963).
    """

    name = "levenberg-marquardt"
    latex_name = "Levenberg-Marquardt"
    needs_jacobian = True
    mu: float = 1.0

    def __post_init__(self) -> None:
        positive(self.mu, "mu")

    def steps(self, system: System, point: Point) -> Steps:
        mu = self.mu
        system.count("backtracks", 0)
        while True:
            J = _with_entries(system, point.jacobian)
            F = point.residual
            normal = J.T @ J
            gradient = J.T @ F
            f = np.linalg.norm(F)
            for _ in range(_MOST_TRIALS):
                damping = np.full(system.dim, mu * f / (1 + f))
                if (solve := _factored(_plus_diagonal(normal, damping))) is None:
                    return
                s = solve(-gradient)
                trial = system.evaluate(point.x + s, jacobian=True)
                model = F + J @ s
                rho = (f**2 - trial.residual @ trial.residual) / (f**2 - model @ model)
                if not rho >= _POOR:
                    mu *= _MU_FACTOR
                elif rho > _GOOD:
                    mu = max(mu / _MU_FACTOR, _LEAST_MU)
                if rho > _ACCEPTED:
                    break
                system.count("backtracks")
            else:
                return
            point = yield trial


def _with_entries(system: System, matrix: Any) -> Any:
    """Return an array or a sparse array, also from an operator."""
    if not isinstance(matrix, LinearOperator):
        return matrix
    if system.dim > _FORMED_DIM:
        raise UnsupportedError(f"this method forms its matrix, and only up to n = {_FORMED_DIM}")
    system.count("products", system.dim)
    return np.column_stack([matrix @ unit for unit in np.eye(system.dim)])


def _plus_diagonal(matrix: Any, diagonal: Array) -> Any:
    is_dense = isinstance(matrix, np.ndarray)
    return matrix + (np.diag(diagonal) if is_dense else scipy.sparse.diags_array(diagonal))


def _factored(matrix: Any) -> Callable[[Array], Array] | None:
    """Return v -> matrix^-1 v, or None if the matrix is singular."""
    if not isinstance(matrix, np.ndarray):
        try:
            return splu(scipy.sparse.csc_array(matrix)).solve
        except RuntimeError:
            return None
    # LAPACK itself, since SciPy's wrappers take longer than a small solve.
    factors, pivots, is_singular = lapack.dgetrf(matrix)
    return None if is_singular else lambda v: lapack.dgetrs(factors, pivots, v)[0]
