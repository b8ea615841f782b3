"""Find the spectral radius of a splitting's iteration tensor, and that of its derivative."""

import warnings
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from mtensor.core.eigen import width
from mtensor.core.protocol import Method, System, name_of
from mtensor.equations.common import checked_rule
from mtensor.equations.solve import solve
from mtensor.equations.spectral import eigenpair
from mtensor.errors import ConvergenceWarning, InputError
from mtensor.methods import make_method
from mtensor.methods.anderson import RelaxedAnderson
from mtensor.methods.splitting import (
    Splitting,
    acceleration,
    checked_preconditioner,
    scaled_majorization,
)
from mtensor.proofs.certificate import checked_diagonal
from mtensor.tensors import as_tensor
from mtensor.tensors.base import UNIT_ROUNDOFF, as_array, entry_name
from mtensor.tensors.iteration import IterationTensor
from mtensor.validation import Array, require_memory

# The most n x n matrices that are held at once.
_MATRICES = 12
# A radius is given only if it is known to this share, which is more digits than papers print.
_WIDEST_INTERVAL = 1e-7
# A double eigenvalue, as at SOR's best omega, has only half the digits.
_SURE_RATE = 1e-6
# Each evens out up to sixteen decades of the eigenvectors.
_MOST_BALANCINGS = 12


def iteration_radius(A: Any, method: str | Method, **parameters: Any) -> float:
    """Find the spectral radius of a splitting's iteration tensor :math:`T = M(E)^{-1} F`.

    Here P A = E - F. T is never formed, but n x n matrices are, even for a sparse A.

    Parameters
    ----------
    A : tensor
        Anything that `as_tensor` takes, with a positive diagonal and no other positive entry.
    method : Splitting or str
        A splitting, or the name of one. An accelerated method at depth 0 is its splitting.
    **parameters
        The method's own parameters, such as ``depth`` or ``omega``.

    Returns
    -------
    float
        The radius, to seven digits or more.

    Raises
    ------
    InputError
        If T has a negative entry, so that its radius is no Perron root. The entry is named.
        Likewise if the radius cannot be found to seven digits.

    Examples
    --------
    >>> import mtensor
    >>> round(mtensor.iteration_radius([[2, -1], [-1, 2]], mtensor.Splitting()), 12)
    0.25
    """
    splitting = _splitting_of(make_method(method, parameters))
    tensor = as_tensor(A)
    n = tensor.dim
    require_memory(_MATRICES * 8 * n**2, f"the iteration tensor at dimension {n}")
    system = System(tensor, np.ones(n), checked_diagonal(tensor))
    tensor.check_entries()
    with np.errstate(all="ignore"):
        T = IterationTensor(tensor.entrywise() or tensor, *_correction(splitting, system))
        negative = T.negative_entry()
    if negative is not None:
        index, value = negative
        raise InputError(
            f"the iteration tensor of {splitting.name} is not nonnegative, so its spectral radius "
            f"is no Perron root: T{entry_name(index)[1:]} = {value:.3g} (indices from 0). "
            "That is so with omega > 1, r > omega, or an S that more than cancels an entry"
        )
    pair = eigenpair(T, -1, checked_rule(1e-12, 1000, None))
    if not width(pair.lower, pair.upper) <= _WIDEST_INTERVAL:
        raise InputError(
            f"the radius of {splitting.name} lies between {pair.lower:.6g} and {pair.upper:.6g}, "
            "and cannot be found more exactly. That is so if its eigenvector spans hundreds of "
            "decades, as under strong convection; balance A by a diagonal similarity first"
        )
    return float(pair.value)


def local_rate(A: Any, b: Any, method: str | Method, **parameters: Any) -> float:
    """Find the factor by which a splitting's error falls in each step, near the solution.

    This is the spectral radius of the derivative of the step there. Unlike `iteration_radius`, it
    is defined for any omega. It takes the eigenvalues of a dense n x n matrix.

    Parameters
    ----------
    A, b
        As for `solve`. The solution must be positive.
    method, **parameters
        As for `iteration_radius`.

    Returns
    -------
    float
        The rate, without a proven interval. Above 1, the splitting does not converge.

    Raises
    ------
    InputError
        If the solution has a zero, or if rounding changes the rate in its sixth digit.

    Examples
    --------
    >>> import mtensor
    >>> problem = mtensor.gallery.problem("sine", 20)
    >>> round(mtensor.local_rate(problem.A, problem.b, "sor", omega=1.3), 6)
    0.516533
    """
    splitting = _splitting_of(make_method(method, parameters))
    tensor = as_tensor(A)
    n = tensor.dim
    require_memory(_MATRICES * 8 * n**2, f"the derivative of a step at dimension {n}")
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        solution = solve(tensor, b, tol=0.0)
    if not (solution.converged and solution.x.min() > 0):
        why = (
            "has a zero, where the step has no derivative"
            if solution.converged
            else "was not found"
        )
        raise InputError(f"there is no local rate, as the solution {why}")
    system = System(tensor, np.ones(n), tensor.diagonal())
    C = _correction(splitting, system)[0]
    x = solution.x
    with np.errstate(all="ignore"):
        # In relative changes of y = x^[l-1], so that the units of x do not matter.
        slope = as_array(tensor.linearize(x).jacobian) * (x / system.degree)
        derivative = np.eye(n) - (C @ slope) / x[:, None] ** system.degree
    if not np.isfinite(derivative).all():
        raise InputError("there is no local rate in float64, as x spans too many decades")
    for _ in range(_MOST_BALANCINGS):
        # The transpose has the same eigenvalues, and meets other rounding errors.
        (rate, right) = _dominant(derivative)
        (again, left) = _dominant(derivative.T)
        if abs(rate - again) <= _SURE_RATE * max(rate, 1):
            return rate
        # An eigenvalue is well conditioned in the scale in which its two vectors are alike.
        scale = np.sqrt(right / left)
        derivative = derivative * scale / scale[:, None]
    raise InputError(
        f"the local rate of {splitting.name} came out as both {rate:.6g} and {again:.6g}. Its "
        "matrix is too far from normal, as under strong convection"
    )


def _dominant(matrix: Array) -> tuple[float, Array]:
    """Return the spectral radius, and the sizes of its vector's resolved entries."""
    values, vectors = np.linalg.eig(matrix)
    k = np.abs(values).argmax()
    return float(abs(values[k])), np.maximum(np.abs(vectors[:, k]), UNIT_ROUNDOFF)


def _splitting_of(method: Method) -> Splitting:
    if isinstance(method, RelaxedAnderson):
        if method.depth:
            raise InputError(
                f"{method.name} has no iteration tensor, as it mixes earlier steps; "
                "with depth=0 it is its plain splitting"
            )
        method = method.plain_step()
    if not isinstance(method, Splitting) or type(method).steps is not Splitting.steps:
        raise InputError(f"{name_of(method)} has no iteration tensor, as it is not a Splitting")
    return method


def _correction(splitting: Splitting, system: System) -> tuple[Array, Array]:
    """Return C = E^-1 P diag(d)^-1, so that T = I - C A, and a bound on its entries' error.

    The inverse of a triangular matrix is bounded by that of its comparison matrix, which has
    the same sums without their cancellation (Higham, Accuracy and Stability, section 8.2).
    """
    n = system.dim
    r = acceleration(splitting)
    N = scaled_majorization(system)
    S = checked_preconditioner(splitting, N)
    N = as_array(N)
    P = np.eye(n) if S is None else np.eye(n) + as_array(S)
    PN = P @ N
    sizes = np.abs(P) @ np.abs(N)
    if not PN.diagonal().all():
        raise InputError(f"{splitting.name} cannot take a step: P N has a zero on its diagonal")
    lower = np.diag(PN.diagonal()) + r * np.tril(PN, -1)
    comparison = np.diag(np.abs(PN.diagonal())) - abs(r) * np.abs(np.tril(PN, -1))
    scale = splitting.omega / system.diagonal
    C = solve_triangular(lower, P, lower=True) * scale
    # E's entries carry the rounding of the product P N, which may have cancelled.
    errors = np.diag(sizes.diagonal()) + abs(r) * np.tril(sizes, -1)
    bound = solve_triangular(comparison, np.abs(P) * scale + errors @ np.abs(C), lower=True)
    return C, 2 * (n + 2) * UNIT_ROUNDOFF * bound
