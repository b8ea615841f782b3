"""Solve A_l x^(l-1) + ... + A_2 x = b.

If A_l is a strong M-tensor and no other term has a positive entry, the homogenized tensor is a
Z-tensor. It is strong: if A_l w^(l-1) > 0, the highest term outweighs the others at a large enough
multiple of w. So the theory, the methods and the bounds of `solve` all hold.
"""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from mtensor.compiled import largest
from mtensor.core.entries import checked_point
from mtensor.core.loop import warn_unless_converged, working_on
from mtensor.core.protocol import Method
from mtensor.core.solution import Solution
from mtensor.core.stopping import first_residual, norm
from mtensor.core.system import TINY, Point, System, Work
from mtensor.equations.common import (
    NO_LIMIT,
    NO_PROGRESS,
    Callback,
    Rule,
    checked_rule,
    method_and_clock,
    unstarted,
    with_note_on_others,
    witness_from,
    zero_solution,
)
from mtensor.equations.minimal import solve_minimal
from mtensor.errors import InputError, NotStrongError
from mtensor.proofs.certificate import checked_diagonal
from mtensor.tensors import Tensor, as_tensor
from mtensor.tensors.base import Linearization, check_block, entry_name
from mtensor.tensors.homogenized import HomogenizedTensor
from mtensor.validation import Array

_OUTSIDE = (
    "The highest term must be a strong M-tensor, and the others may have no positive entry. "
    "Otherwise there may be several solutions, or none."
)
# The multiple of the witness that serves as the start is found to this relative accuracy.
_START_ACCURACY = 1e-3


class Term(NamedTuple):
    """A term is a tensor, with the name that errors call it by."""

    tensor: Tensor
    name: str


def solve_polynomial(
    tensors: Any,
    b: Any,
    method: str | Method = "auto",
    *,
    x0: Any = None,
    tol: float = 1e-12,
    criterion: str = "relative",
    max_iter: int = 1000,
    callback: Callback | None = None,
    time_limit: float | None = NO_LIMIT,
    progress: bool = NO_PROGRESS,
    **parameters: Any,
) -> Solution:
    """Solve :math:`A_l x^{l-1} + ... + A_3 x^2 + A_2 x = b` for a nonnegative b.

    The highest term must be a strong M-tensor, and the others may have no positive entry. For b > 0
    this finds the one positive solution, and otherwise the minimal nonnegative one.

    Parameters
    ----------
    tensors : list of tensors
        The terms, in any order and any storage.
    b : array_like
        The right side.
    x0 : array_like, optional
        The start. By default an upper bound on the solution.
    method, tol, criterion, max_iter, callback, time_limit, progress, **parameters
        As for `solve`.

    Returns
    -------
    Solution
        Its x has n entries. A pass reads every term once.

    Raises
    ------
    NotStrongError
        If a term is outside that class. The message names the term and the entry.

    Examples
    --------
    >>> import mtensor
    >>> mtensor.solve_polynomial([[[-1]], [[[1]]]], [6]).x  # x^2 - x = 6
    array([3.])
    """
    stepper, clock = method_and_clock(solve_polynomial, method, parameters, time_limit, progress)
    rule = checked_rule(tol, max_iter, callback, criterion, clock)
    solution = solve_terms(sorted_terms(tensors), b, stepper, x0, rule, callback)
    warn_unless_converged(solution)
    return solution


def sorted_terms(tensors: Any, names: Sequence[str] | None = None) -> list[Term]:
    """Return the terms, from the highest order to the lowest."""
    if not isinstance(tensors, list | tuple) or not tensors:
        raise InputError("tensors must be a list with one tensor for each term")
    terms = []
    for k, given in enumerate(tensors):
        name = names[k] if names else f"tensors[{k}]"
        with _blaming(name):
            terms.append(Term(as_tensor(given), name))
    terms.sort(key=lambda term: -term.tensor.order)
    highest, *lower = terms
    for tensor, name in lower:
        if tensor.dim != highest.tensor.dim:
            dims = f"{tensor.dim}, but {highest.name} has dimension {highest.tensor.dim}"
            raise InputError(f"{name} has dimension {dims}")
        if tensor.order == highest.tensor.order:
            both = f"{highest.name} and {name} both have the highest order, {tensor.order}"
            raise InputError(f"{both}; add them into one tensor")
    return terms


def solve_terms(
    terms: list[Term], b: Any, method: Method, x0: Any, rule: Rule, callback: Callback | None
) -> Solution:
    b = terms[0].tensor.vector(b, "b", nonnegative=True)
    start = None if x0 is None else terms[0].tensor.vector(x0, "x0", nonnegative=True)
    with working_on(terms[0].tensor):
        system = homogenized(terms, b, rule.accuracy, method, Work(rule.clock))
        if system.guess is None:
            solution = unstarted(system, rule)
        elif not b.any():
            solution = with_note_on_others(zero_solution(system, rule), system.degree)
        else:
            report = None if callback is None else lambda x: callback(x[:-1])
            tau = system.guess.x[-1]
            # The criteria are those of the user's equation, which has no row for t.
            system.work.norm_of_b = norm(b)
            if rule.criterion == "reduction":
                first = np.append(np.ones(b.size) if start is None else start, tau)
                system.work.first_residual = first_residual(system, first)
            if start is not None:
                start = np.append(start, tau)
            solution = solve_minimal(system, method, start, rule, False, report)
    return dataclasses.replace(solution, x=solution.x[:-1].copy())


def homogenized(
    terms: list[Term], b: Array, accuracy: float, method: Method, work: Work | None = None
) -> System:
    """Check the terms, and return the system with t. Without a witness it has no guess."""
    terms = [Term(tensor.starting_at(None), name) for tensor, name in terms]
    highest, *lower = terms
    with _blaming(highest.name, highest.tensor):
        diagonal = checked_diagonal(highest.tensor)
    tensor = HomogenizedTensor.scaled_for([term.tensor for term in terms], b, diagonal)
    system = System(tensor, np.append(b, tensor.source), tensor.diagonal(), accuracy, work)
    alone = System(highest.tensor, b, diagonal, work=system.work)
    jacobian = method.starts_with_jacobian(system)
    with _blaming(highest.name, highest.tensor):
        points = [checked_point(alone, np.ones(b.size), jacobian)]
    points += [_checked_lower(term, jacobian) for term in lower]
    with _blaming(highest.name, highest.tensor):
        witness = witness_from(alone, points[0])
    if witness is None:
        return system
    parts = [Linearization(point.value, point.jacobian) for point in points]
    if witness is not points[0].x:
        system.work.reads += 1
        parts = [Linearization(term.contract(witness), None) for term in tensor.terms]
    system.guess = _upper_bound(system, tensor, witness, parts)
    if not largest(system.guess.value) < np.inf:
        raise InputError("the terms overflow float64 at an upper bound on x; rescale the unknowns")
    # Doubling x would leave every row positive. Halving t does the same, and cannot overflow.
    system.witness = np.append(system.guess.x[:-1], tensor.tau / 2)
    return system


def _checked_lower(term: Term, jacobian: bool) -> Point:
    """Return the term at x = 1. This read is part of the pass over the highest term."""
    tensor = term.tensor
    diagonal = term.tensor.diagonal()
    with _blaming(term.name, tensor):
        is_valid = (diagonal <= 0) & (diagonal > -np.inf)
        if not is_valid.all():
            index = [is_valid.argmin()] * tensor.order
            value = diagonal[is_valid.argmin()]
            check_block(np.array([index]), np.array([value]))
            raise NotStrongError(f"{entry_name(index)} = {value:g} (indices from 0) is positive")
        alone = System(tensor, np.zeros(tensor.dim), diagonal)
        try:
            return checked_point(alone, np.ones(tensor.dim), jacobian)
        except NotStrongError as error:
            cause = f"{error._entry} is positive" if error._entry else "it has positive entries"
            raise NotStrongError(cause) from None


def _upper_bound(
    system: System, tensor: HomogenizedTensor, witness: Array, parts: list[Linearization]
) -> Point:
    """Return a multiple of the witness at which every row reaches b.

    `parts` are the terms there.
    """
    degrees = [term.order - 1 for term in tensor.terms]
    s = _multiple([part.value for part in parts], degrees, system.b[:-1])
    x = np.append(s * witness, tensor.tau)
    if (witness != 1).any():
        return system.evaluate(x)
    # This saves a pass. The products by s take the place of those by x, which were exact.
    scaled = [
        Linearization(s**k * value, None if matrix is None else s ** (k - 1) * matrix)
        for (value, matrix, _), k in zip(parts, degrees, strict=True)
    ]
    return system.point(x, *tensor.combined(x, scaled)[:2])


def _multiple(values: list[Array], degrees: list[int], b: Array) -> float:
    """Return an s for which the sum of value * s^degree reaches b.

    Only the first value is positive.

    Each other term, and b, is given its largest ratio c to the first in any row. The root of
    s^(l-1) = sum of c s^degree is then approached from below, in logarithms.
    """
    margins = np.log(values[0])
    powers = [0, *degrees[1:]]
    sides = [b, *(-value for value in values[1:])]
    logs = [float((np.log(np.maximum(side, TINY)) - margins).max()) for side in sides]
    log_s = logs[0] / degrees[0]
    before = -math.inf
    while log_s - before > _START_ACCURACY / degrees[0]:
        exponents = [c + power * log_s for c, power in zip(logs, powers, strict=True)]
        before = log_s
        log_s = np.logaddexp.reduce(exponents) / degrees[0]
    return np.exp(log_s + _START_ACCURACY)


@contextmanager
def _blaming(name: str, tensor: Tensor | None = None) -> Iterator[None]:
    term = name if tensor is None else f"{name}, the term of order {tensor.order}"
    try:
        yield
    except NotStrongError as error:
        raise NotStrongError(f"{term}: {error}. {_OUTSIDE}") from None
    except InputError as error:
        raise type(error)(f"{term}: {error}") from None
