"""What a method sees (`System`, `Point`) and what it hands back (the next x)."""

import dataclasses
from collections.abc import Generator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mtensor.core.solution import Status
from mtensor.errors import InputError
from mtensor.tensors.base import Matrix, Tensor
from mtensor.validation import Array


class Breakdown(Exception):
    """A method cannot take another step; the solve ends with this status."""

    def __init__(self, status: Status) -> None:
        self.status = status


class Point(NamedTuple):
    """An iterate x, with value = A x^(l-1), residual = value - b and, on request, J(x)."""

    x: Array
    value: Array
    residual: Array
    jacobian: Matrix = None


class Step(NamedTuple):
    """The next x, with a word for the history on how it was found."""

    x: Array
    label: str = ""
    # Whether the loop may judge x from the last Jacobian, and so save the closing pass.
    predictable: bool = False


Steps = Generator[Array | Step, Point, None]


class System:
    """A x^degree = b during one solve. Every read of the tensor goes through here, and counts.

    For a user's method: `b`, `diagonal`, `dim`, `degree`, `apply`, `majorization` and `root`.
    """

    def __init__(self, tensor: Tensor, b: Array, diagonal: Array, unchecked: bool = False) -> None:
        self.tensor, self.b, self.diagonal = tensor, b, diagonal
        self.dim, self.degree = tensor.dim, tensor.order - 1
        self.passes = 0
        self.unchecked = unchecked
        # Whether the loop evaluates the Jacobian along with each iterate.
        self.with_jacobian = False
        # What the linear solver has learnt: that GMRES fails, and a Jacobian formed in full.
        self.krylov_failed = False
        self.formed: tuple[Matrix, Array] | None = None

    def apply(self, x: Array) -> Array:
        """A x^(l-1)."""
        self.passes += 1
        return self.tensor.contract(np.ascontiguousarray(x, dtype=np.float64))

    def majorization(self) -> Matrix:
        """The matrix of a[i, j, ..., j], as a fresh ndarray or SciPy sparse array."""
        return self.tensor.majorization()

    def root(self, y: Array) -> Array:
        """The x with x^[l-1] = y. A negative y ends the solve with the status negative-root."""
        if y.min() < 0:
            raise Breakdown(Status.NEGATIVE_ROOT)
        return np.sqrt(y) if self.degree == 2 else y ** (1 / self.degree)

    def evaluate(self, x: Array, jacobian: bool = False) -> Point:
        """One pass. The first also checks the entries, for free where the kernel can."""
        unchecked, self.unchecked = self.unchecked, False
        fused = unchecked and self.tensor.counts_signs
        if unchecked and not fused:
            self.tensor.check_entries()
        if not (jacobian or fused):
            value = self.apply(x)
            return Point(x, value, value - self.b)
        self.passes += 1
        value, matrix, positives = self.tensor.linearize(x)
        if fused and (positives != self.dim or not np.isfinite(value).all()):
            self.passes += 1
            self.tensor.check_entries()
        return Point(x, value, value - self.b, matrix)

    def diagonal_term(self, x: Array) -> Array:
        return self.diagonal * x**self.degree

    def magnitude(self, point: Point) -> Array:
        """abs(A) x^(l-1), for a Z-tensor and x >= 0."""
        return np.abs(2 * self.diagonal_term(point.x) - point.value)

    def rounding(self, point: Point) -> Array:
        """A bound on the rounding error in point.value."""
        # The last term covers underflow, which the relative bound does not.
        return self.tensor.rounding(point.x, self.magnitude(point)) + 1e-305


class Method:
    """Base class of methods. A subclass is a frozen dataclass whose fields are its parameters.

    `steps` is a generator: it yields the next x and receives it back, evaluated, as a `Point`.
    The loop in `solve` does the counting, timing and stopping.
    """

    name: ClassVar[str]
    needs_jacobian: ClassVar[bool] = False
    # Values of each parameter for the search to try.
    grid: ClassVar[Mapping[str, Sequence[Any]]] = {}

    def steps(self, system: System, point: Point) -> Steps:
        raise InputError(f"{type(self).__name__} must define steps(self, system, point)")


def parameters(method: Any) -> dict[str, Any]:
    """The parameters of a method object, or the defaults of a method class."""
    if not dataclasses.is_dataclass(method):
        return {}
    return {field.name: getattr(method, field.name, None) for field in dataclasses.fields(method)}


def span(first: float, last: float, step: float = 0.1) -> tuple[float, ...]:
    """MATLAB's first:step:last."""
    count = round((last - first) / step) + 1
    return tuple(round(first + k * step, 10) + 0.0 for k in range(count))
