"""The system during one run, and its points."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mtensor.compiled import extremes, largest
from mtensor.core.solution import Status
from mtensor.linear.choice import Linear
from mtensor.linear.matrix import Scaled, Singular, Solver
from mtensor.tensors.base import Linearization, Matrix, Tensor
from mtensor.tensors.restricted import principal
from mtensor.validation import Array


class Breakdown(Exception):
    """A method cannot take another step; the run ends with this status."""

    def __init__(self, status: Status, cause: str = "") -> None:
        self.status, self.cause = status, cause


class Point(NamedTuple):
    """An iterate x, with value = A x^(l-1), residual = value - b and, on request, J(x)."""

    x: Array
    value: Array
    residual: Array
    jacobian: Matrix = None
    # A bound on the value's error, where that is not a contraction's.
    radius: Array | None = None


def is_positive(u: Array) -> bool:
    low, high = extremes(u)
    return low > 0 and high < np.inf


class Work(Linear):
    """The reads of the tensor and the linear solves of one call, shared by its subsystems."""

    reads = 0


class System:
    """A x^degree = b. Every read of the tensor goes through here, and counts.

    For a user's method: `b`, `diagonal`, `dim`, `degree`, `apply`, `majorization` and `root`.
    `accuracy` is the relative residual beyond which a linear solve would be wasted. `witness` is
    an x > 0 with A x^(l-1) > 0, given where b has negative entries.
    """

    def __init__(
        self,
        tensor: Tensor,
        b: Array,
        diagonal: Array,
        accuracy: float = 0.0,
        work: Work | None = None,
        witness: Array | None = None,
    ) -> None:
        self.tensor, self.b, self.diagonal, self.accuracy = tensor, b, diagonal, accuracy
        self.dim, self.degree = tensor.dim, tensor.order - 1
        self.witness = witness
        self.work = Work() if work is None else work

    @property
    def passes(self) -> int:
        return self.work.reads + self.work.products

    def apply(self, x: Array) -> Array:
        """A x^(l-1)."""
        self.work.reads += 1
        return self.tensor.contract(np.ascontiguousarray(x, dtype=np.float64))

    def majorization(self) -> Matrix:
        """The matrix of a[i, j, ..., j], as a fresh ndarray or SciPy sparse array."""
        return self.tensor.majorization()

    def root(self, y: Array) -> Array:
        """The x with x^[l-1] = y. A negative y ends the solve with the status negative-root."""
        if y.min() < 0:
            raise Breakdown(Status.NEGATIVE_ROOT)
        return self.positive_root(y)

    def positive_root(self, y: Array) -> Array:
        return np.sqrt(y) if self.degree == 2 else y ** (1 / self.degree)

    def evaluate(self, x: Array, jacobian: bool = False, check: bool = False) -> Point:
        """One pass. With `check`, it also checks the entries, for free where the kernel can."""
        if check and (counted := self._count_signs(x)) is not None:
            self.work.reads += 1
            if counted.signs != self._expected_signs() or not largest(counted.value) < np.inf:
                self.work.reads += 1
                self._check_entries()
            return self.point(x, counted.value, counted.jacobian)
        if check:
            self._check_entries()
        if not jacobian:
            return self.point(x, self.apply(x))
        self.work.reads += 1
        return self.point(x, *self.tensor.linearize(x)[:2])

    def _count_signs(self, x: Array) -> Linearization | None:
        return self.tensor.count_signs(x, negatives=False)

    def _expected_signs(self) -> int:
        """Only the diagonal of a Z-tensor has positive entries."""
        return int(np.count_nonzero(self.diagonal > 0))

    def _check_entries(self) -> None:
        self.tensor.check_entries()

    def point(
        self, x: Array, value: Array, jacobian: Matrix = None, radius: Array | None = None
    ) -> Point:
        return Point(x, value, value - self.b, jacobian, radius)

    def restricted(self, support: Array) -> tuple["System", Callable[[Array], Array]]:
        """The principal subsystem on a mask, and the map that pads its vectors with zeros."""
        indices = np.flatnonzero(support)
        tensor = self.tensor if support.all() else principal(self.tensor, indices)

        def padded(x: Array) -> Array:
            full = np.zeros(self.dim)
            full[indices] = x
            return full

        parts = self.b[indices], self.diagonal[indices]
        witness = None if self.witness is None else self.witness[indices]
        return System(tensor, *parts, self.accuracy, self.work, witness), padded

    def linearized(self, point: Point) -> Point:
        return self.evaluate(point.x, jacobian=True) if point.jacobian is None else point

    def diagonal_term(self, x: Array) -> Array:
        return self.diagonal * x**self.degree

    def row_sizes(self, x: Array, residual: Array) -> Array:
        """What the relative criterion divides by: b, or the diagonal term where b is 0."""
        if np.count_nonzero(self.b) == self.dim:
            return self.b
        return np.where(self.b != 0, self.b, np.abs(self.diagonal_term(x)) + 5e-324)

    def magnitude(self, point: Point) -> Array:
        """abs(A) x^(l-1), for x >= 0 and entries of one sign off the diagonal."""
        term = self.diagonal_term(point.x)
        return np.abs(term) + np.abs(term - point.value)

    def rounding(self, point: Point) -> Array:
        """A bound on the error of point.value, for x >= 0."""
        if point.radius is not None:
            return point.radius
        return self.tensor.rounding(point.x, self.magnitude(point)) + self._underflow(point.x)

    def worst_residual(self, point: Point) -> Array:
        """The largest that the true residual can be."""
        return np.abs(point.residual) + self.rounding(point)

    def _underflow(self, x: Array) -> float:
        """A product that underflows loses up to 2^-1074, which later factors of x may magnify.

        If a product of entries of x underflows, an entry of A does so, and nothing is known.
        """
        least, most = extremes(x)
        least = least or np.min(x, where=x > 0, initial=1.0)
        if 0 < least < 1e-306 ** (1 / self.degree):
            return np.inf
        return 1e-307 * np.float64(max(most, 1)) ** self.degree

    def solver(self, matrix: Scaled, dominant_scale: Array | None = None) -> Solver:
        try:
            return self.work.solver(matrix, dominant_scale)
        except Singular:
            raise Breakdown(Status.SINGULAR) from None

    def relative_solver(
        self, point: Point, shift: float | Array = 0.0, held: Array | None = None
    ) -> Solver:
        """K u = the change of A x^(l-1), relative to d y, when y = x^[l-1] changes by y u.

        K is I less a nonnegative matrix, whatever the scaling of the rows and columns of A. It gets
        `shift` on its diagonal. The rows in the mask `held`, where x is 0, are the identity's.
        """
        rows, columns = (1 / self.degree) / self.diagonal_term(point.x), point.x
        if held is not None:
            rows, shift = np.where(held, 0.0, rows), np.where(held, 1.0, shift)
        matrix = Scaled(point.jacobian, rows, columns, shift)
        if self.witness is None:
            return self.solver(matrix)
        return self.solver(
            matrix, np.where(columns > 0, self.witness / columns, 1.0) ** self.degree
        )
