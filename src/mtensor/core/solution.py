"""What a solve returns."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from mtensor import display
from mtensor.validation import Array


class Status(StrEnum):
    """How a solve ended. Each compares equal to its string."""

    CONVERGED = "converged"
    ROUNDING_FLOOR = "rounding-floor"
    MAX_ITER = "max-iter"
    DIVERGED = "diverged"
    STAGNATED = "stagnated"
    NEGATIVE_ROOT = "negative-root"
    NOT_POSITIVE = "not-positive"
    SINGULAR = "singular"
    NO_SOLUTION = "no-solution"
    TIME_LIMIT = "time-limit"


SUCCESSES = (Status.CONVERGED, Status.ROUNDING_FLOOR)
LIMITS = (Status.TIME_LIMIT, Status.MAX_ITER)

MESSAGES = {
    Status.CONVERGED: "The residual met the tolerance.",
    Status.ROUNDING_FLOOR: "The residual is as small as rounding allows, though above the "
    "tolerance; error_bound says how accurate x is.",
    Status.MAX_ITER: "The iteration limit was reached. Raise max_iter{auto}.",
    Status.TIME_LIMIT: "The time limit was reached. Raise time_limit{auto}.",
    Status.DIVERGED: "The iterates grew without bound, or beyond the range of float64. "
    "Try another start, a smaller omega or a rescaled system{auto}.",
    Status.STAGNATED: "The residual stopped falling, well above its rounding error, so x is not "
    "a solution. Try another start, or rescale the system{auto}.",
    Status.NEGATIVE_ROOT: "The step asked for the root of a negative number, as a splitting "
    "that is not regular can. Try omega <= 1{auto}.",
    Status.NOT_POSITIVE: "The iteration found a solution with a negative entry, not the "
    "positive one. Try another start{auto}.",
    Status.SINGULAR: "A matrix in the step is singular. Try another start{auto}.",
    Status.NO_SOLUTION: "There is no nonnegative solution. Try solve_complementarity(A, -b), "
    "which allows A x^(l-1) > b where x is 0.",
}


class _Iterate(NamedTuple):
    iteration: int
    time: float
    residual: float
    step: str


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """One entry for the start and one for each iteration.

    `time` is in seconds since the call. `step` says how each iterate was found; for the
    Anderson methods it is "accepted", or the safeguard that fired: "negative" or "kappa".
    """

    residual: Array
    time: Array
    step: tuple[str, ...]

    @property
    def accepted(self) -> Array:
        """True where the iterate is an accepted Anderson step."""
        return np.array([step == "accepted" for step in self.step])

    def __iter__(self) -> Iterator[_Iterate]:
        return map(
            _Iterate, itertools.count(), self.time.tolist(), self.residual.tolist(), self.step
        )

    def __repr__(self) -> str:
        return display.listing(residual=self.residual, time=self.time, step=self.step)

    def to_frame(self) -> Any:
        """A pandas data frame with the columns iteration, time, residual and step."""
        return display.frame(self)


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """The outcome of `solve`.

    `passes` counts reads of the whole tensor. `residual` is the criterion at x, or a proven
    upper bound on it. `error_bound` bounds max |x[i] / x*[i] - 1|, rounding included, and is
    inf where no bound can be given. `norm_error_bound` bounds max |x - x*| / max x* likewise, and
    stays finite when entries are too small for float64. `linear_solver` did the last linear solve:
    "dense-lu", "sparse-lu", "gauss-seidel", "multigrid", "krylov", or "" if there was none.
    `policy` holds each row's action, from `solve_bellman`.
    """

    x: Array
    converged: bool
    status: Status
    message: str
    iterations: int
    passes: int
    residual: float
    error_bound: float
    history: History
    linear_solver: str = ""
    policy: Array | None = None
    norm_error_bound: float = math.inf

    def __repr__(self) -> str:
        fields: dict[str, Any] = {"status": self.status, "message": self.message, "x": self.x}
        if self.policy is not None:
            fields["policy"] = self.policy
        fields["error_bound"] = f"{self.error_bound:.2e}"
        if self.norm_error_bound < self.error_bound == math.inf:
            fields["norm_error_bound"] = f"{self.norm_error_bound:.2e}"
        counts = {"iterations": self.iterations, "passes": self.passes}
        return display.listing(**fields, residual=f"{self.residual:.2e}", **counts)

    def plot(self, against: str = "iteration", ax: Any = None, **style: Any) -> Any:
        """Draw the residual against "iteration" or "time", and return Matplotlib's axes.

        `ax` is the current axes by default. Further keywords, such as `label`, go to its `plot`.
        """
        return display.convergence(self.history, "Residual", against, ax, style)
