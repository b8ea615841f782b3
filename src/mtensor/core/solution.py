"""A solve returns a `Solution`, with its status and its history."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from mtensor import display
from mtensor.validation import Array


class Status(StrEnum):
    """A status says how a solve ended. Each compares equal to its string."""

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
    UNCERTAIN = "uncertain"


SUCCESSES = (Status.CONVERGED, Status.ROUNDING_FLOOR)
LIMITS = (Status.TIME_LIMIT, Status.MAX_ITER)


class _Iterate(NamedTuple):
    iteration: int
    time: float
    residual: float
    step: str


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """This is the course of a solve, with one entry for the start and one for each iteration.

    Attributes
    ----------
    residual : ndarray
        The stopping criterion.
    time : ndarray
        The seconds since the call.
    step : tuple of str
        How each iterate was found. For the Anderson methods it is "accepted", or the safeguard that
        rejected the step: "negative" or "kappa".

    Examples
    --------
    >>> import mtensor
    >>> history = mtensor.solve([[2, -1], [-1, 2]], [1, 4]).history
    >>> history.to_frame().columns.tolist()
    ['iteration', 'time', 'residual', 'step']
    """

    residual: Array
    time: Array
    step: tuple[str, ...]

    @property
    def accepted(self) -> Array:
        """This is True where the iterate is an accepted Anderson step."""
        return np.array([step == "accepted" for step in self.step])

    def __iter__(self) -> Iterator[_Iterate]:
        return map(
            _Iterate, itertools.count(), self.time.tolist(), self.residual.tolist(), self.step
        )

    def __repr__(self) -> str:
        return display.listing(residual=self.residual, time=self.time, step=self.step)

    def to_frame(self) -> Any:
        """Return a pandas data frame with the columns iteration, time, residual and step."""
        return display.frame(self)


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """This is the result of a solve. Below, ``x*`` is the exact solution.

    Attributes
    ----------
    x : ndarray
        The solution, or the last finite iterate.
    converged : bool
        Whether the status is "converged" or "rounding-floor".
    status : str
        How the solve ended: one of the :ref:`statuses <statuses>`.
    message : str
        The same in words, with what to try.
    iterations : int
        The updates of x.
    passes : int
        How often the whole tensor was read, or a Jacobian as large.
    residual : float
        The stopping criterion at x, or a proven upper bound on it.
    error_bound : float
        A proven bound on the largest ``abs(x[i] / x*[i] - 1)``, rounding included. It is inf where
        no bound can be given.
    norm_error_bound : float
        Likewise on ``max(abs(x - x*)) / max(x*)``. It stays finite when entries are too small for
        float64.
    history : History
        The residual, the time and the kind of step of each iterate.
    linear_solver : str
        What did the last linear solve: "dense-lu", "sparse-lu", "gauss-seidel", "multigrid",
        "krylov", or "" if there was none.
    policy : ndarray or None
        Each row's action, from `solve_bellman`.
    counts : dict
        What the method has counted with ``system.count``, such as its backtracks.

    Examples
    --------
    >>> import mtensor
    >>> solution = mtensor.solve([[2, -1], [-1, 2]], [1, 4])
    >>> print(solution.status, solution.x, solution.iterations)
    converged [2. 3.] 1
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
    counts: dict[str, int] = field(default_factory=dict)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"counts": {}} | state)  # pickles up to release 0.2.0 have none

    def __repr__(self) -> str:
        fields: dict[str, Any] = {"status": self.status, "message": self.message, "x": self.x}
        if self.policy is not None:
            fields["policy"] = self.policy
        fields["error_bound"] = f"{self.error_bound:.2e}"
        if self.norm_error_bound < self.error_bound == math.inf:
            fields["norm_error_bound"] = f"{self.norm_error_bound:.2e}"
        counts: dict[str, Any] = {"iterations": self.iterations, "passes": self.passes}
        if self.counts:
            counts["counts"] = self.counts
        return display.listing(**fields, residual=f"{self.residual:.2e}", **counts)

    def plot(self, against: str = "iteration", ax: Any = None, **style: Any) -> Any:
        """Draw the residual of each iterate. This needs the ``compare`` extra.

        Parameters
        ----------
        against : {"iteration", "time"}
            The horizontal axis.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default pyplot's current axes.
        **style
            Keywords for Matplotlib's ``plot``, such as ``label``.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return display.convergence(self.history, "Residual", against, ax, style)
