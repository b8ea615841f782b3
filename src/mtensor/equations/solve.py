"""Solve A x^(l-1) = b."""

from collections.abc import Callable
from typing import Any

from mtensor.compiled import extremes
from mtensor.core.loop import warn_unless_converged, working_on
from mtensor.core.protocol import Method
from mtensor.core.solution import Solution
from mtensor.core.stopping import first_residual
from mtensor.equations.common import (
    NO_LIMIT,
    NO_PROGRESS,
    checked_rule,
    find_witness,
    method_and_clock,
    unstarted,
    zero_solution,
)
from mtensor.equations.maximal import solve_maximal
from mtensor.equations.minimal import solve_minimal
from mtensor.equations.set_up import set_up_of
from mtensor.errors import InputError
from mtensor.validation import Array, choice

_SOLUTIONS = ("minimal", "maximal")
_FOR_THE_MAXIMAL = 'For that, ask for solution="maximal" (--solution maximal).'


def solve(
    A: Any,
    b: Any,
    method: str | Method = "auto",
    *,
    x0: Any = None,
    tol: float = 1e-12,
    criterion: str = "relative",
    max_iter: int = 1000,
    callback: Callable[[Array], Any] | None = None,
    check: bool = True,
    solution: str | None = None,
    time_limit: float | None = NO_LIMIT,
    progress: bool = NO_PROGRESS,
    **parameters: Any,
) -> Solution:
    """Solve :math:`A x^{l-1} = b` for a strong M-tensor A and a nonnegative b.

    For b > 0 this finds the one positive solution, and otherwise the minimal nonnegative one.
    Entries too small for float64 come back as 0.

    Parameters
    ----------
    A : tensor
        Anything that `as_tensor` takes.
    b : array_like
        The right side, as a row, a column or a one-dimensional array.
    method : str or Method
        The name of a :ref:`built-in method <built-in-methods>`, or a `Method` object. The default
        needs no parameters.
    x0 : array_like, optional
        The start. By default all ones, or an upper bound if b has zeros or spans many decades. On a
        dense tensor, "auto" takes a start that follows b.
    tol : float
        The solve stops once the criterion is at most this.
    criterion : {"relative", "row-scaled", "absolute", "normwise", "reduction"}
        The size of the residual :math:`r = A x^{l-1} - b` that must meet `tol`.

        - "relative" is the largest :math:`|r_i| / b_i`.
        - "row-scaled" is the 2-norm of r / d, where d is the diagonal.
        - "absolute" is the 2-norm of r.
        - "normwise" is the 2-norm of r over that of b.
        - "reduction" is the 2-norm of r over its value at x0, or at all ones without an x0.
    max_iter : int
        The iteration limit.
    callback : callable, optional
        It is called with a copy of each new iterate.
    check : bool
        False skips the proof that A is a strong M-tensor. The bounds then assume it.
    solution : {"minimal", "maximal"}, optional
        "maximal" allows b of any sign, and finds the maximal nonnegative solution or ends with the
        status no-solution. It takes a start of its own unless b > 0.
    time_limit : float, optional
        After so many seconds no further iteration begins, and the status is time-limit.
    progress : bool
        Whether the residual is printed to stderr as it falls.
    **parameters
        The :ref:`method's own parameters <built-in-methods>`, such as ``depth`` or ``omega``.

    Returns
    -------
    Solution
        If the solve does not converge, it holds the last finite iterate, and a `ConvergenceWarning`
        is given.

    Raises
    ------
    InputError
        If the input cannot be used. Its subclass `NotStrongError` says that A is no strong
        M-tensor.

    Examples
    --------
    >>> import mtensor
    >>> import numpy as np
    >>> A = np.zeros((2, 2, 2))
    >>> A[0, 0, 0], A[1, 1, 1], A[1, 0, 0] = 1, 1, -1
    >>> mtensor.solve(A, [9, 16]).x
    array([3., 5.])
    """
    stepper, clock = method_and_clock(solve, method, parameters, time_limit, progress)
    rule = checked_rule(tol, max_iter, callback, criterion, clock)
    set_up = set_up_of(A)
    tensor = set_up.tensor
    b = tensor.vector(b, "b")
    least = extremes(b)[0]
    is_maximal = solution is not None and choice(solution, "solution", _SOLUTIONS) == "maximal"
    if least < 0 and not is_maximal:
        i = (b < 0).argmax()
        raise InputError(
            f"b[{i}] = {b[i]:g} is negative; b must be nonnegative, unless you ask for "
            'solution="maximal" (--solution maximal)'
        )
    start = None if x0 is None else tensor.vector(x0, "x0", nonnegative=True)
    with working_on(tensor):
        system = set_up.system(b, rule, start)
        if criterion == "reduction":
            system.work.first_residual = first_residual(system, start)
        if least > 0 or (b.any() and not is_maximal):
            result = solve_minimal(system, stepper, start, rule, check, callback, _FOR_THE_MAXIMAL)
        elif b.any():
            system.witness = find_witness(system, check)
            if system.witness is None:
                result = unstarted(system, rule)
            else:
                result = solve_maximal(system, stepper, rule, callback)
        else:
            if check:
                find_witness(system, check_entries=True)
            result = zero_solution(system, rule)
    warn_unless_converged(result)
    return result
