"""Pose the eigenvalue problem as a system that the iteration loop can run.

It is posed for a Z-tensor Z, whose least eigenvalue is wanted; a nonnegative B is taken as
Z = -B. For any x > 0 that eigenvalue lies between the least and the largest of the ratios
(Z x^(l-1))_i / x_i^(l-1) (Collatz and Wielandt). For x >= 0, the largest on x's support is still
above it.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mtensor import display
from mtensor.compiled import extremes
from mtensor.core.solution import History, Status
from mtensor.core.stopping import Monitor
from mtensor.core.system import Point, System, Work
from mtensor.linear.matrix import LinearSolver, Scaled
from mtensor.tensors.base import UNIT_ROUNDOFF, Matrix, Tensor
from mtensor.validation import Array

# A radius stands for about so many roundings. This puts a spread in radii on the monitor's scale.
_USUAL_ROUNDINGS = 30


@dataclass(frozen=True, eq=False, repr=False)
class Eigenpair:
    """This is the result of `spectral_radius` and `smallest_eigenvalue`.

    Attributes
    ----------
    value : float
        The eigenvalue.
    lower : float
        A proven lower bound on it, rounding included.
    upper : float
        A proven upper bound, likewise.
    x : ndarray
        The eigenvector, which is nonnegative and sums to 1. For a reducible tensor it is the vector
        of the deciding block, with zeros elsewhere.
    error_bound : float
        A proven bound on the relative error of each entry of x. It is inf for a reducible tensor,
        and where x would underflow.
    converged : bool
        As `Solution.converged`.
    status : str
        As `Solution.status`.
    message : str
        As `Solution.message`.
    iterations : int
        The updates of x.
    passes : int
        As `Solution.passes`.
    history : History
        Its residual is the relative width of the interval.

    Examples
    --------
    >>> import mtensor
    >>> pair = mtensor.spectral_radius([[0, 1], [4, 0]])
    >>> print(f"{pair.lower:.10f} {pair.upper:.10f}")
    2.0000000000 2.0000000000
    """

    value: float
    lower: float
    upper: float
    x: Array
    error_bound: float
    converged: bool
    status: Status
    message: str
    iterations: int
    passes: int
    history: History

    def __repr__(self) -> str:
        names = ("status", "message", "value", "lower", "upper", "x")
        fields = {name: getattr(self, name) for name in names}
        counts = {"iterations": self.iterations, "passes": self.passes}
        return display.listing(**fields, error_bound=f"{self.error_bound:.2e}", **counts)

    def plot(self, against: str = "iteration", ax: Any = None, **style: Any) -> Any:
        """Draw the interval's relative width, as `Solution.plot` draws the residual."""
        return display.convergence(
            self.history, "Relative width of the interval", against, ax, style
        )


class Ratios(NamedTuple):
    centre: Array
    radius: Array

    @property
    def interval(self) -> tuple[float, float]:
        low, _ = extremes(self.centre - self.radius)
        _, high = extremes(self.centre + self.radius)
        return (low, high) if low <= high else (-math.inf, math.inf)


def width(low: float, high: float) -> float:
    """Return the width of an interval, relative to its larger end."""
    if low == high:
        return 0.0
    return (high - low) / max(abs(low), abs(high)) if high - low < math.inf else math.inf


class EigenSystem(System):
    """This poses the eigenvalue problem of Z = sign * tensor.

    A point's residual is the relative width of its interval, in each row.

    `ceiling` is an upper end for the interval that is known already.
    """

    def __init__(
        self, tensor: Tensor, sign: int, work: Work | None = None, ceiling: float = math.inf
    ) -> None:
        super().__init__(tensor, np.ones(tensor.dim), tensor.diagonal(), work=work)
        self.sign = sign
        self._ceiling = ceiling

    def power(self, x: Array) -> Array:
        return x ** self.tensor.degree_in_x()

    def diagonal_term(self, x: Array) -> Array:
        return self.diagonal * self.power(x)

    def point(
        self, x: Array, value: Array, jacobian: Matrix = None, radius: Array | None = None
    ) -> Point:
        point = Point(x, value, value, jacobian, radius)
        point = point._replace(radius=self.rounding(point))
        low, high = self.ratios(point).interval
        return point._replace(residual=self.b * width(low, min(high, self._ceiling)))

    def worst_residual(self, point: Point) -> Array:
        return point.residual

    def ratios(self, point: Point) -> Ratios:
        y = self.power(point.x)
        centre = self.sign * point.value / y
        # The power, the division, and adding the radius each round.
        return Ratios(centre, 1.001 * self.rounding(point) / y + 6 * UNIT_ROUNDOFF * np.abs(centre))

    def shifted(
        self, point: Point, low: float, held: int | None = None
    ) -> tuple[LinearSolver, Array]:
        """Return a solver for K - low I with its rows divided by some sizes, and those sizes.

        K u is the change of Z x^(l-1), relative to y, when y changes by y u. The row and the column
        `held` are the identity's.
        """
        y = self.power(point.x)
        columns = point.x.copy()
        sizes = self.magnitude(point) / y + abs(low)
        rows = self.sign / (self.degree * y * sizes)
        shift = -low / sizes
        if held is not None:
            rows[held] = 0
            columns[held] = 0
            shift[held] = 1
        return self.solver(Scaled(point.jacobian, rows, columns, shift)), sizes


class EigenMonitor(Monitor):
    def __init__(self, system: EigenSystem, tol: float) -> None:
        super().__init__(system, "relative", tol)
        self._ratios = system.ratios

    def _noise(self, point: Point) -> float:
        """Return the spread of the ratios in roundings, or inf if no number is near them all."""
        centre, radius = self._ratios(point)
        if not radius.max() < math.inf:
            return math.inf
        if not (centre - 2 * radius).max() <= (centre + 2 * radius).min():
            return math.inf
        surest = radius.argmin()
        spread = np.abs(centre - centre[surest]) / (radius + radius[surest])
        return float(_USUAL_ROUNDINGS * UNIT_ROUNDOFF * spread.max())
