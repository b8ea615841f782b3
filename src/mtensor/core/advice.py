"""Word the message of a `Solution`, which says how the run ended and what can be tried."""

import math
from typing import NamedTuple

from mtensor.core.protocol import Method, parameters
from mtensor.core.solution import Status

CONVERGED = "The residual met the tolerance."
_AT_THE_FLOOR = "The residual is as small as rounding allows, though above the tolerance"
_BEYOND_FLOAT64 = "too ill-conditioned for float64, or rests on entries too small for it"
_FACTS = {
    Status.MAX_ITER: "The iteration limit was reached.",
    Status.TIME_LIMIT: "The time limit was reached.",
    Status.DIVERGED: "The iterates grew without bound, or are no longer finite numbers.",
    Status.STAGNATED: "The iteration could get no further, and x is not shown to be a solution.",
    Status.NEGATIVE_ROOT: "The step asked for the root of a negative number, as a splitting that "
    "is not regular can.",
    Status.NOT_POSITIVE: "The iteration found a solution with a negative entry, not the positive "
    "one.",
    Status.SINGULAR: "A matrix in the step is singular.",
    Status.NO_SOLUTION: "There is no nonnegative solution.",
}


class Ending(NamedTuple):
    """This is the state in which a run has ended."""

    status: Status
    criterion: str
    meets_tol: bool
    error_bound: float
    norm_error_bound: float
    # Whether the user can choose where the run begins.
    takes_a_start: bool


def message(ending: Ending, method: Method) -> str:
    """Say what happened, and advise only what this method and this equation allow."""
    if ending.status is Status.CONVERGED:
        return CONVERGED
    if ending.status is Status.ROUNDING_FLOOR:
        return f"{_AT_THE_FLOOR}; {_accuracy(ending)}."
    if ending.status is Status.UNCERTAIN:
        return _uncertain(ending, method)
    if ending.status is Status.NO_SOLUTION:
        remedy = "Try solve_complementarity(A, -b), which allows A x^(l-1) > b where x is 0."
    elif ending.status is Status.MAX_ITER:
        remedy = f"Raise max_iter{method.alternative}."
    elif ending.status is Status.TIME_LIMIT:
        remedy = f"Raise time_limit{method.alternative}."
    else:
        remedy = f"Try {' or '.join(_remedies(ending, method))}{method.alternative}."
    return f"{_FACTS[ending.status]} {remedy}"


def _accuracy(ending: Ending) -> str:
    if ending.error_bound < math.inf:
        return "error_bound says how accurate x is"
    if ending.norm_error_bound < math.inf:
        return "norm_error_bound says how accurate x is"
    return "no bound on the error could be proved"


def _uncertain(ending: Ending, method: Method) -> str:
    doubt = "x may be far from the solution: see norm_error_bound"
    if not ending.meets_tol:
        return f"{_AT_THE_FLOOR}, and {doubt}. The system is {_BEYOND_FLOAT64}."
    remedy = "a smaller tol"
    if ending.criterion != "relative":
        remedy = f"the relative criterion with {remedy}"
    return (
        f"The residual met the tolerance, but {doubt}. Try {remedy}{method.alternative}. "
        f"If that fails too, the system is {_BEYOND_FLOAT64}."
    )


def _remedies(ending: Ending, method: Method) -> list[str]:
    """Return what may help a method that has gone astray."""
    remedies = []
    # An accelerated method has the parameters of its step too.
    omega = parameters(getattr(method, "step", method)).get("omega")
    if isinstance(omega, int | float):
        if omega > 1:
            remedies.append("omega <= 1")
        elif ending.status in (Status.DIVERGED, Status.NEGATIVE_ROOT):
            remedies.append("a smaller omega")
    if ending.takes_a_start:
        remedies.append("another start")
    if ending.status in (Status.DIVERGED, Status.STAGNATED) or not remedies:
        remedies.append("a rescaled system")
    return remedies
