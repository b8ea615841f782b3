"""Take the step of a tensor splitting, with any preconditioner.

With N the row-scaled majorization matrix, P = I + S, P N = D - L - U and E = (D - r L) / omega:

    g(x) = (x^[l-1] + E^-1 P (b - A x^(l-1)) / d)^[1/(l-1)]

This is the paper's (1.4) without forming F or P A.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import scipy.sparse
from scipy.linalg.blas import dtrsv
from scipy.sparse.linalg import LinearOperator, splu

from mtensor.core.protocol import Breakdown, Method, Point, Steps, System, span
from mtensor.core.solution import Status
from mtensor.errors import InputError, UnsupportedError
from mtensor.tensors.base import UNIT_ROUNDOFF, Matrix
from mtensor.tensors.units import UNDERFLOW
from mtensor.validation import Array, number, positive, real_array

# A preconditioner that cannot take a sparse N gets a dense copy up to here, which is 32 MB.
_DENSE_COPY_DIM = 2000


@dataclass(frozen=True)
class Splitting(Method):
    """The AOR splitting, preconditioned by P = I + S. Subclass it, and define `preconditioner`.

    The class itself has S = 0, and so by default is Gauss-Seidel.

    Parameters
    ----------
    omega : float
        The relaxation parameter.
    r : float, optional
        The acceleration parameter. None means omega, which is SOR, and 0 is Jacobi.

    References
    ----------
    D. Liu, W. Li and S.-W. Vong, The tensor splitting with application to solve multi-linear
    systems, J. Comput. Appl. Math. 330 (2018).

    Examples
    --------
    >>> import mtensor
    >>> import scipy.sparse
    >>> class UpperTriangle(mtensor.Splitting):
    ...     name = "upper-triangle"
    ...
    ...     def preconditioner(self, N):
    ...         return -scipy.sparse.triu(N, 1)
    >>> mtensor.solve([[2, -1], [-1, 2]], [1, 2], UpperTriangle()).iterations
    1
    """

    name = "splitting"
    omega: float = field(default=1.0, kw_only=True)
    r: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        positive(self.omega, "omega")
        if self.r is not None:
            number(self.r, "r")

    def preconditioner(self, N: Matrix) -> Matrix | None:
        """Return S as an array or a SciPy sparse matrix, or None for S = 0.

        N holds a[i, j, ..., j] / a[i, i, ..., i], and is yours to overwrite. It is a SciPy
        sparse array if the tensor is sparse, and else an ndarray.
        """
        return None

    def steps(self, system: System, point: Point) -> Steps:
        g = PowerStep(self, system)
        while True:
            y = g(point)
            try:
                x = system.root(y)
            except Breakdown:
                x = system.root(g.without_rounded_negatives(point, y))
            point = yield x


@dataclass(frozen=True)
class Jacobi(Splitting):
    """Jacobi's splitting, without acceleration."""

    name = "jacobi"
    latex_name = "Jacobi"
    # As class variables, these are no parameters.
    omega: ClassVar[float] = 1.0  # type: ignore[misc]
    r: ClassVar[float] = 0.0  # type: ignore[misc]


@dataclass(frozen=True)
class GaussSeidel(Splitting):
    """The Gauss-Seidel splitting, without acceleration."""

    name = "gauss-seidel"
    latex_name = "Gauss-Seidel"
    omega: ClassVar[float] = 1.0  # type: ignore[misc]
    r: ClassVar[float] = 1.0  # type: ignore[misc]


@dataclass(frozen=True)
class SOR(Splitting):
    """The SOR splitting, without acceleration."""

    name = "sor"
    latex_name = "SOR"
    grid: ClassVar = {"omega": span(1, 2)}
    r: ClassVar[None] = None  # type: ignore[misc]


def acceleration(splitting: Splitting) -> float:
    return splitting.omega if splitting.r is None else splitting.r


def _is_preconditioned(splitting: Splitting) -> bool:
    """Say so from the class alone, so that a plain splitting is spared N or its copy."""
    return type(splitting).preconditioner is not Splitting.preconditioner


class PowerStep:
    """This is the map from a point to g(x)^[l-1]."""

    def __init__(self, splitting: Splitting, system: System) -> None:
        self._system = system
        d = system.diagonal
        omega = splitting.omega
        r = acceleration(splitting)
        # From a residual v, this gives E^-1 P v / d.
        self._correction: Callable[[Array], Array]
        if r == 0 and not _is_preconditioned(splitting):
            # Plain Jacobi needs no majorization matrix, so it runs on any storage.
            gain = omega / d
            self._correction = lambda v: gain * v
            return

        N = scaled_majorization(system)
        S = checked_preconditioner(splitting, N)
        if S is None:
            solve = _lower_solver(N, r)
            self._correction = lambda v: omega * solve(v / d)
            return

        times_S = _product_with(S)
        S_times_N = times_S(N) if isinstance(N, np.ndarray) else S @ N
        solve = _lower_solver(N + S_times_N, r)

        def correction(v: Array) -> Array:
            scaled = v / d
            return omega * solve(scaled + times_S(scaled))

        self._correction = correction

    def __call__(self, point: Point) -> Array:
        return point.x**self._system.degree - self._correction(point.residual)

    def without_rounded_negatives(self, point: Point, y: Array) -> Array:
        """Return the step y, with 0 for each negative entry that rounding explains.

        A regular splitting has y >= 0, but y is a difference, and may be far smaller than its
        terms. With E^-1 P >= 0, the correction carries the bound on the residual's error along.
        """
        system = self._system
        sizes = point._replace(x=np.abs(point.x))
        terms = system.magnitude(sizes) + np.abs(system.b)
        # The triangular solve errs as a change of n roundings in each entry of E would.
        error = system.rounding(sizes) + 2 * (system.dim + 4) * UNIT_ROUNDOFF * terms
        noise = np.abs(self._correction(error)) + UNDERFLOW
        return np.where(y < -noise, y, np.maximum(y, 0))


def scaled_majorization(system: System) -> Matrix:
    N = system.majorization()
    if isinstance(N, LinearOperator):
        raise UnsupportedError("a splitting needs the majorization matrix's entries, not a product")
    if isinstance(N, np.ndarray):
        N /= system.diagonal[:, None]
        return N
    return (scipy.sparse.diags_array(1 / system.diagonal) @ N).tocsr()


def checked_preconditioner(splitting: Splitting, N: Matrix) -> Matrix | None:
    """Return the splitting's S, which is sparse wherever N is."""
    if not _is_preconditioned(splitting):
        return None
    S = _call_preconditioner(splitting, N)
    name = f"the preconditioner S of {splitting.name}"
    if S is None:
        return None
    is_sparse = scipy.sparse.issparse(S)
    if not is_sparse:
        S = real_array(S, name)
    if S.shape != N.shape:
        raise InputError(f"{name} has shape {S.shape}, not {N.shape}")
    is_sparse = is_sparse or not isinstance(N, np.ndarray)
    if is_sparse and not isinstance(S, scipy.sparse.csr_array):
        S = scipy.sparse.csr_array(S)
    if not np.isfinite(real_array(S.data if is_sparse else S, name)).all():
        raise InputError(f"{name} holds NaN or infinity")
    return S if S.dtype == np.float64 else S.astype(np.float64)


def _call_preconditioner(splitting: Splitting, N: Matrix) -> Matrix | None:
    """Return the method's S. One that fails on a small sparse N is given an ndarray instead."""
    try:
        return splitting.preconditioner(N.copy())
    except (TypeError, ValueError, IndexError, AttributeError) as error:
        if isinstance(N, np.ndarray):
            raise
        if N.shape[0] > _DENSE_COPY_DIM:
            raise InputError(
                f"the preconditioner of {splitting.name} failed on a sparse N of {N.shape[0]} "
                f"rows ({error}); build S with scipy.sparse, whose triu and tril take both forms"
            ) from error
    return splitting.preconditioner(N.toarray())


def _product_with(S: Matrix) -> Callable[[Array], Array]:
    """Return v -> S v. If S has one entry a row, as most do, indexing beats SciPy's call."""
    if isinstance(S, np.ndarray) or (S.indptr != np.arange(S.shape[0] + 1)).any():
        return lambda v: S @ v
    values = S.data
    columns = S.indices.astype(np.intp, copy=False)
    return lambda v: (values if v.ndim == 1 else values[:, None]) * v[columns]


def _lower_solver(matrix: Matrix, r: float) -> Callable[[Array], Array]:
    """Return v -> (D - r L)^-1 v, where matrix = D - L - U. A dense matrix is overwritten."""
    diagonal = matrix.diagonal().copy()
    if not diagonal.all():
        raise Breakdown(Status.SINGULAR)
    if r == 0:
        return lambda v: v / diagonal
    if isinstance(matrix, np.ndarray):
        matrix = np.ascontiguousarray(matrix)
        np.fill_diagonal(matrix, diagonal / r)
        return lambda v: dtrsv(matrix.T, v / r, trans=1, overwrite_x=True)
    lower = r * scipy.sparse.tril(matrix, -1) + scipy.sparse.diags_array(diagonal)
    return splu(lower.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0, panel_size=1).solve


def __getattr__(name: str) -> Any:
    """Pickles and plug-ins of earlier releases look for the paper's preconditioners here."""
    if name not in ("Pmax", "PalphaSOR", "PbetaSOR", "PAOR"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from mtensor.methods import preconditioned

    return getattr(preconditioned, name)
