"""A `System` holds the equations during one run, and evaluates them at points."""

import copy
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse

from mtensor.compiled import extremes, ordered_kernel
from mtensor.core.clock import Clock
from mtensor.core.solution import Status
from mtensor.errors import InputError
from mtensor.linear.choice import Linear
from mtensor.linear.matrix import LinearSolver, Scaled, Singular
from mtensor.tensors.base import Matrix, Tensor
from mtensor.tensors.restricted import principal
from mtensor.validation import Array, integer

# The least positive float64. Added to a divisor, it makes 0 / 0 equal 0.
TINY = 5e-324
# A line search yields one of its last few trial points. An earlier one is evaluated again.
_KEPT_TRIALS = 8


class Breakdown(Exception):
    """A method cannot take another step; the run ends with this status."""

    def __init__(self, status: Status, cause: str = "") -> None:
        self.status = status
        self.cause = cause


class Point(NamedTuple):
    """A point holds x, value = A x^(l-1), residual = value - b and, on request, J(x)."""

    x: Array
    value: Array
    residual: Array
    jacobian: Matrix = None
    # A bound on the value's error, where that is not a contraction's.
    radius: Array | None = None
    # From `System.evaluate_partly`: the matrix M of a `PartialContraction`, with M x = value.
    partial: Matrix = None


def detach_pattern(matrix: Matrix) -> None:
    """Give a sparse matrix from a pass its own indices, which it has shared with the tensor."""
    if isinstance(matrix, scipy.sparse.csr_array):
        matrix.indices = matrix.indices.copy()
        matrix.indptr = matrix.indptr.copy()


def is_positive(u: Array) -> bool:
    low, high = extremes(u)
    return low > 0 and high < np.inf


def root(y: Array, degree: int) -> Array:
    """Return y^(1 / degree) for y >= 0, to within 3 roundings.

    `y ** (1 / 3)` errs by about |ln y| / 3 roundings, because 1 / 3 is itself rounded.
    """
    if degree == 2:
        return np.sqrt(y)
    if degree < 2:
        return np.positive(y)
    if degree == 3:
        x = np.cbrt(y, order="C")
        _refine_cube_roots(x.reshape(-1), np.ravel(y))
        return x
    fractions, exponents = np.frexp(y)
    whole, rest = np.divmod(exponents, degree)
    return np.ldexp(np.ldexp(fractions, rest) ** (1 / degree), whole)


@ordered_kernel
def _refine_cube_roots(x: Array, y: Array) -> None:
    """Take one Newton step, which leaves under 2 roundings. GNU's cbrt errs by over 3."""
    for i in range(x.size):
        if 0 < x[i] < np.inf:
            x[i] -= (x[i] - y[i] / (x[i] * x[i])) / 3


def padded(part: Array, support: Array) -> Array:
    """Return the vector that is `part` on the mask `support`, and 0 elsewhere."""
    whole = np.zeros(support.size)
    whole[support] = part
    return whole


class Work(Linear):
    """The reads of the tensor and the linear solves of one call, shared by its subsystems."""

    def __init__(self, clock: Clock | None = None) -> None:
        super().__init__()
        self.begin(clock)

    def begin(self, clock: Clock | None) -> None:
        """Count from zero for another call. The linear solvers' set-up stays."""
        self.reads = 0
        self.products = 0
        self.last_solver = ""
        self._clock = clock
        # Whether sweeps did not suffice in an earlier call, which has paid for Newton's set-up.
        self.has_earlier_set_up = self.has_sparse_set_up()
        # What a method has counted.
        self.counts: dict[str, int] = {}
        # The 2-norm of the residual at the user's start, if the criterion needs it.
        self.first_residual = 0.0
        # The 2-norm of the user's b, if the system has a further row.
        self.norm_of_b: float | None = None
        self.forget_operators()

    def is_out_of_time(self) -> bool:
        return self._clock is not None and self._clock.is_up()


class System:
    """This is A x^degree = b. Every read of the tensor goes through here, and counts.

    For a user's method: `b`, `diagonal`, `dim`, `degree`, `apply`, `evaluate`, `count`,
    `majorization` and `root`.

    `accuracy` is the relative residual beyond which a linear solve would be wasted. `witness` is
    an x > 0 with A x^(l-1) > 0, once one is known. `guess` is a better start than all ones.
    """

    guess: Point | None = None
    # The witness of an earlier call. The tensor may have changed since, so it is checked again.
    likely_witness: Array | None = None
    # In a copy `for_a_method`: the x and the value of its latest trial points, out of its reach.
    trials: deque[tuple[Array, Array]] | None = None

    def __init__(
        self,
        tensor: Tensor,
        b: Array,
        diagonal: Array,
        accuracy: float = 0.0,
        work: Work | None = None,
        witness: Array | None = None,
    ) -> None:
        self.tensor = tensor
        self.b = b
        self.diagonal = diagonal
        self.accuracy = accuracy
        self.dim = tensor.dim
        self.degree = tensor.order - 1
        self.witness = witness
        self.work = Work() if work is None else work

    @property
    def passes(self) -> int:
        return self.work.reads + self.work.products

    def for_a_method(self) -> Self:
        """Return a copy whose b and diagonal a method may change. Its passes still count here."""
        lent = copy.copy(self)
        lent.b = self.b.copy()
        lent.diagonal = self.diagonal.copy()
        lent.trials = deque(maxlen=_KEPT_TRIALS)
        return lent

    def apply(self, x: Array) -> Array:
        """Return A x^(l-1)."""
        self.work.reads += 1
        return self.tensor.contract(np.ascontiguousarray(x, dtype=np.float64))

    def majorization(self) -> Matrix:
        """Return the matrix of a[i, j, ..., j], as a fresh ndarray or SciPy sparse array."""
        return self.tensor.majorization()

    def root(self, y: Array) -> Array:
        """Return the x with x^[l-1] = y.

        A negative y ends the solve with the status negative-root.
        """
        if y.min() < 0:
            raise Breakdown(Status.NEGATIVE_ROOT)
        return root(y, self.degree)

    def evaluate(self, x: Array, jacobian: bool = False) -> Point:
        """Return the point x, in one pass. A method that yields it pays for no second."""
        if self.trials is not None:
            x = self.checked_iterate(x)
        self.work.reads += 1
        if jacobian:
            point = self.point(x, *self.tensor.linearize(x)[:2])
        else:
            point = self.point(x, self.tensor.contract(np.ascontiguousarray(x, dtype=np.float64)))
        if self.trials is not None:
            self.trials.append((x.copy(), point.value.copy()))
            detach_pattern(point.jacobian)
        return point

    def checked_iterate(self, x: Any) -> Array:
        """Return a copy of a method's vector. The kernels check no length."""
        x = np.asarray(x)
        if x.shape != (self.dim,) or x.dtype.kind == "c":
            raise InputError(f"a method must yield and evaluate real vectors of length {self.dim}")
        return x.astype(np.float64)

    def count(self, name: str, k: int = 1) -> None:
        """Add k to a counter, such as of inner iterations, which the result then holds."""
        if name not in (counts := self.work.counts):
            if not (isinstance(name, str) and name.strip() and name.isprintable()):
                raise InputError(f"a counter needs a name of printable text, not {name!r}")
            counts[name] = 0
        counts[name] += integer(k, f"the count of {name}", 0)

    def evaluate_partly(self, x: Array) -> Point:
        """Return the point x from one pass that contracts the last mode apart from the others."""
        self.work.reads += 1
        value, matrix, rounding_factor = self.tensor.contract_partly(x)
        point = self.point(x, value)._replace(partial=matrix)
        if rounding_factor == 1:
            return point
        return point._replace(radius=rounding_factor * self.rounding(point._replace(x=np.abs(x))))

    def point(
        self, x: Array, value: Array, jacobian: Matrix = None, radius: Array | None = None
    ) -> Point:
        return Point(x, value, value - self.b, jacobian, radius)

    def point_near(self, point: Point, x: Array, value: Array, radius: Array) -> Point:
        """Return the point x, from an enclosure of its value that was worked out at another."""
        return self.point(x, value, None, radius)

    def dense_product(self, point: Point) -> Callable[[Array], Array] | None:
        """Return v -> J(x) (x v), if the point has a dense Jacobian on which a bound may rest."""
        if not (isinstance(point.jacobian, np.ndarray) and self.tensor.vouches_for_jacobian()):
            return None
        return lambda v: point.jacobian.dot(point.x * v)

    def linearized(self, point: Point) -> Point:
        return self.evaluate(point.x, jacobian=True) if point.jacobian is None else point

    def restricted(self, support: Array) -> "System":
        """Return the principal subsystem on a mask."""
        whole = support.all()
        tensor = self.tensor if whole else principal(self.tensor, np.flatnonzero(support))
        witness = None if self.witness is None else self.witness[support]
        parts = self.b[support], self.diagonal[support]
        part = System(tensor, *parts, self.accuracy, self.work, witness)
        if self.guess is not None:
            part.guess = self.guess if whole else part.evaluate(self.guess.x[support])
        return part

    def diagonal_term(self, x: Array) -> Array:
        return self.diagonal * x**self.degree

    def row_sizes(self, x: Array, residual: Array) -> Array:
        """Return what the relative criterion divides by: b, or the diagonal term where b is 0."""
        if np.count_nonzero(self.b) == self.dim:
            return self.b
        return np.where(self.b != 0, self.b, np.abs(self.diagonal_term(x)) + TINY)

    def in_users_units(self, x: Array, residual: Array) -> Array:
        return residual

    def magnitude(self, point: Point) -> Array:
        """Return abs(A) x^(l-1), for x >= 0 and entries of one sign off the diagonal."""
        term = self.diagonal_term(point.x)
        return np.abs(term) + np.abs(term - point.value)

    def rounding(self, point: Point) -> Array:
        """Return a bound on the error of point.value, for x >= 0."""
        if point.radius is not None:
            return point.radius
        return self.tensor.rounding(point.x, self.magnitude(point)) + self.underflow(point.x)

    def underflow(self, x: Array) -> float:
        return self.tensor.underflow(x)

    def worst_residual(self, point: Point) -> Array:
        """Return the largest that the true residual can be."""
        return np.abs(point.residual) + self.rounding(point)

    def tangent(self, point: Point) -> Scaled:
        """Return K, where K u is the change of A x^(l-1) over d y when y = x^[l-1] changes by y u.

        K is I less a nonnegative matrix, whatever the scaling of the rows and columns of A.
        """
        rows = (1 / self.degree) / self.diagonal_term(point.x)
        return Scaled(point.jacobian, rows, point.x, is_constant=self.degree == 1)

    def solver(self, matrix: Scaled, dominant_scale: Array | None = None) -> LinearSolver:
        try:
            return self.work.solver(matrix, dominant_scale)
        except Singular:
            raise Breakdown(Status.SINGULAR) from None
