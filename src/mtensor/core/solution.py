"""What a solve returns."""

import math
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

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


SUCCESSES = (Status.CONVERGED, Status.ROUNDING_FLOOR)

MESSAGES = {
    Status.CONVERGED: "The residual met the tolerance.",
    Status.ROUNDING_FLOOR: "The residual is as small as rounding allows, though above the "
    "tolerance; error_bound says how accurate x is.",
    Status.MAX_ITER: "The iteration limit was reached. Raise max_iter{auto}.",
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


@dataclass(frozen=True, eq=False)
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


@dataclass(frozen=True, eq=False)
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
    history: History = field(repr=False)
    linear_solver: str = ""
    policy: Array | None = None
    norm_error_bound: float = math.inf
