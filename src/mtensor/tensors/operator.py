"""An `Operator` is a tensor that is known only through the user's functions."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from mtensor.errors import InputError, UnsupportedError
from mtensor.tensors.base import Linearization, Matrix, Tensor
from mtensor.validation import Array, integer, real_array, vector

# Up to here the pattern is found by a call of `apply` for each unknown.
_PROBED_DIM = 200
# Up to here the diagonal is checked in that way, which every solve then pays for.
_CHECKED_DIM = 32
# The user's function and the user's diagonal may differ by this share through rounding.
_SLACK = 1e-6
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class Operator(Tensor):
    """This is a matrix-free tensor, known only through your function.

    The entries cannot be inspected. Bounds and certificates assume that none off the diagonal is
    positive, that ``diagonal`` is right, and that ``apply`` rounds no worse than a dense
    contraction. Each solve probes the first two.

    Parameters
    ----------
    apply : callable
        Takes x and returns :math:`A x^{l-1}`.
    order, dim : int
        The number l of indices, and the number n of unknowns.
    diagonal : float or array_like
        The entries a[i, i, ..., i].
    jacobian : callable, optional
        Takes x and returns an array, a sparse array or a LinearOperator. Without it, central
        differences stand in.
    majorization : array or sparse array, optional
        The matrix of a[i, j, ..., j], which the Gauss-Seidel, SOR and preconditioned methods need.

    Examples
    --------
    >>> import mtensor
    >>> T = mtensor.Operator(lambda x: 9 * x**2 - x.sum() ** 2, order=3, dim=2, diagonal=8)
    >>> T.apply([1, 1])
    array([5., 5.])
    """

    storage = "operator"

    def __init__(
        self,
        apply: Callable[[Array], Any],
        order: int,
        dim: int,
        diagonal: Any,
        *,
        jacobian: Callable[[Array], Matrix] | None = None,
        majorization: Matrix | None = None,
    ) -> None:
        if not callable(apply) or not (jacobian is None or callable(jacobian)):
            raise InputError("apply and jacobian must be functions of x")
        self.order = integer(order, "order", 2)
        self.dim = integer(dim, "dim", 1)
        diagonal = real_array(diagonal, "diagonal")
        if diagonal.ndim == 0:
            diagonal = np.full(self.dim, diagonal)
        self._diagonal = vector(diagonal, "diagonal", self.dim)
        self._apply = apply
        self._jacobian = jacobian
        self._majorization = majorization

    def depth(self) -> int:
        """Return an assumed depth: that of a running sum over each trailing mode in turn."""
        return (self.order - 1) * self.dim

    def needs_blas_threads(self) -> bool:
        return True

    def vouches_for_jacobian(self) -> bool:
        return False

    def contract(self, x: Array) -> Array:
        value = real_array(self._apply(x.copy()), "the result of apply")
        if value.shape not in ((self.dim,), (self.dim, 1)):
            raise InputError(f"apply returned shape {value.shape}, not ({self.dim},)")
        return value.astype(np.float64).ravel()

    def linearize(self, x: Array) -> Linearization:
        if self._jacobian is not None:
            jacobian = self._square(self._jacobian(x.copy()), "jacobian")
            return Linearization(self.contract(x), jacobian)
        if self.order == 2:
            matrix = LinearOperator(self.shape, lambda v: self.contract(v.ravel()), dtype=float)
            return Linearization(self.contract(x), matrix)
        scale = np.where(x == 0, np.abs(x).max() or 1.0, np.abs(x))
        # Central differences are exact up to order 3, so only higher orders need a short step.
        length = 0.5 if self.order <= 3 else 1e-5

        def product(v: Array) -> Array:
            v = v.ravel()
            step = length / (np.abs(v / scale).max() or 1.0)
            return (self.contract(x + step * v) - self.contract(x - step * v)) / (2 * step)

        jacobian = LinearOperator((self.dim, self.dim), product, dtype=np.float64)
        jacobian.passes_per_product = 2
        return Linearization(self.contract(x), jacobian)

    def diagonal(self) -> Array:
        return self._diagonal.copy()

    def majorization(self) -> Matrix:
        if self._majorization is None:
            raise UnsupportedError(
                "this method needs the majorization matrix a[i, j, ..., j]: "
                "pass majorization= to Operator, or use auto or jacobi-raa"
            )
        return self._square(self._majorization, "majorization")

    def nonzeros(self) -> Iterator[tuple[Array, Array]]:
        raise UnsupportedError("a matrix-free operator cannot list its entries")

    def coupling(self, support: Array | None = None) -> Matrix:
        """Try each j in turn: a matrix shows its column, a tensor what a huge x_j changes."""
        if self.dim > _PROBED_DIM:
            return self.ring(support)
        x = np.ones(self.dim) if support is None else support
        if self.order == 2:
            return np.column_stack([self.contract(e) != 0 for e in np.diag(x)])
        huge = 1e100 ** (1 / (self.order - 1))
        plain = self.contract(x)
        return np.column_stack([self.contract(x + huge * e) != plain for e in np.diag(x)])

    def knows_its_pattern(self) -> bool:
        # A term that is small enough hides in the rounding of its row, however huge x_j is.
        return self.order == 2 or self.dim > _PROBED_DIM

    def check_entries(self) -> None:
        self._probe(1)

    def check_nonnegative(self) -> None:
        if self._diagonal.min() < 0:
            raise InputError(f"diagonal[{self._diagonal.argmin()}] is negative")
        self._probe(-1)

    def _probe(self, sign: int) -> None:
        """Probe what can be probed: a wrong order, sign or diagonal would make every bound false.

        The rounding error of a row is bounded through its diagonal entry. One that is stated too
        small shows at an x that is larger in this row than in those that it is linked to. So the
        two probes have distinct entries, in opposite orders.
        """
        spread = np.arange(self.dim) * _GOLDEN_RATIO % 1
        for x in (1 - spread / 2, (1 + spread) / 2):
            value = vector(self.contract(x), "apply(x)", self.dim)
            term = self._diagonal * x ** (self.order - 1)
            slack = _SLACK * (np.abs(term) + np.abs(value))
            if (np.abs(self.contract(2 * x) / 2 ** (self.order - 1) - value) > slack).any():
                raise InputError(f"apply is not homogeneous of degree order - 1 = {self.order - 1}")
            _check_sign(sign, value - term, slack)
        if self.dim <= _CHECKED_DIM:
            entries = [self.contract(unit)[i] for i, unit in enumerate(np.eye(self.dim))]
            slack = _SLACK * (np.abs(self._diagonal) + np.abs(value))
            _check_sign(sign, entries - self._diagonal, slack)

    def _square(self, matrix: Matrix, name: str) -> Matrix:
        if scipy.sparse.issparse(matrix):
            matrix = scipy.sparse.csr_array(matrix, dtype=np.float64, copy=True)
        elif not isinstance(matrix, LinearOperator):
            matrix = real_array(matrix, name).astype(np.float64, order="C")
        if matrix.shape != (self.dim, self.dim):
            raise InputError(f"{name} has shape {matrix.shape}, not {(self.dim, self.dim)}")
        return matrix


def _check_sign(sign: int, off_diagonal: Array, slack: Array) -> None:
    """Raise if what a row's value has beyond its diagonal term has this sign."""
    if (excess := sign * off_diagonal > slack).any():
        relation, wrong = ("exceeds", "positive") if sign > 0 else ("is below", "negative")
        raise InputError(
            f"row {excess.argmax()} of apply(x) {relation} its diagonal term: "
            f"the diagonal is wrong, or an off-diagonal entry is {wrong}"
        )
