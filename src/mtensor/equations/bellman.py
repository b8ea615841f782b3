"""Solve a Bellman equation: each row's min or max over k of (A_k x^(l-1) - b_k)_i is 0."""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from mtensor.core.entries import checked_point
from mtensor.core.loop import warn_unless_converged, working_on
from mtensor.core.protocol import Method, name_of
from mtensor.core.solution import SUCCESSES, Solution
from mtensor.core.system import Breakdown, Point, System, Work, is_positive, padded
from mtensor.core.wide import WideSystem
from mtensor.equations.common import (
    NO_LIMIT,
    NO_PROGRESS,
    Callback,
    Rule,
    checked_rule,
    copying,
    is_wide,
    method_and_clock,
    noted,
    plain_or_wide,
    unstarted,
    with_note_on_others,
    zero_solution,
)
from mtensor.equations.policies import Bellman, Policy, PolicyIteration, WideBellman
from mtensor.equations.wide import WideSolve, with_note_on_zeros
from mtensor.errors import InputError
from mtensor.proofs import bounds
from mtensor.proofs.certificate import checked_diagonal
from mtensor.tensors import as_tensor
from mtensor.validation import Array, choice


def solve_bellman(
    tensors: Any,
    right_hand_sides: Any,
    sense: str = "min",
    method: str | Method = "auto",
    *,
    x0: Any = None,
    tol: float = 1e-12,
    max_iter: int = 1000,
    callback: Callback | None = None,
    time_limit: float | None = NO_LIMIT,
    progress: bool = NO_PROGRESS,
    **parameters: Any,
) -> Solution:
    """Solve a Bellman equation by policy iteration.

    In each row i, the least or the largest over k of :math:`(A_k x^{l-1} - b_k)_i` is to be 0.
    If a right side has zeros, the solution is the minimal one.

    Parameters
    ----------
    tensors : list of tensors
        The tensor A_k of each action.
    right_hand_sides : list of array_like
        The right side b_k >= 0 of each action.
    sense : {"min", "max"}
        Whether the least or the largest is 0.
    method : str or Method
        The method that solves the system of each policy.
    x0, tol, max_iter, callback, time_limit, progress, **parameters
        As for `solve`. An iteration is one policy.

    Returns
    -------
    Solution
        Its ``policy[i]`` is the action of row i, counted from 0.

    Raises
    ------
    NotStrongError
        If the rows of a policy are no strong M-tensor. Its attribute ``policy`` is that choice.

    Examples
    --------
    >>> import mtensor
    >>> tensors = [[[2, -1], [0, 1]], [[1, 0], [-1, 4]]]
    >>> found = mtensor.solve_bellman(tensors, [[1, 1], [3, 3]])
    >>> found.x, found.policy
    (array([3. , 1.5]), array([1, 1]))
    """
    inner, clock = method_and_clock(solve_bellman, method, parameters, time_limit, progress)
    rule = checked_rule(tol, max_iter, callback, clock=clock)
    with np.errstate(all="ignore"):
        actions = _actions(tensors, right_hand_sides, rule)
    sign = 1 if choice(sense, "sense", ("min", "max")) == "min" else -1
    dim = actions[0].dim
    x = np.ones(dim) if x0 is None else actions[0].tensor.vector(x0, "x0", nonnegative=True)
    with working_on(actions[0].tensor):
        starts = []
        for k, action in enumerate(actions):
            with _blaming(k):
                starts.append(checked_point(action, x if is_positive(x) else np.ones(dim)))

        def plain() -> Solution:
            return _solve_plainly(actions, sign, inner, starts, rule, callback)

        def wide() -> Solution:
            return _solve_widely(actions, sign, rule, callback)

        if not all(action.b.all() for action in actions):
            solution = wide()
            if not inner.is_newton_in_y:
                solution = noted(
                    solution, f"(With zeros in b, Newton stood in for {name_of(inner)}.)"
                )
        elif inner.is_newton_in_y:
            solution = plain_or_wide(plain, wide, any(map(is_wide, actions)), rule)
        else:
            solution = plain()
    warn_unless_converged(solution)
    return solution


def _solve_plainly(
    actions: list[System],
    sign: int,
    inner: Method,
    starts: list[Point],
    rule: Rule,
    callback: Callback | None,
) -> Solution:
    dim = actions[0].dim
    policy = Policy(actions, sign, np.zeros(dim, int), np.arange(dim))
    system = Bellman(policy, inner)
    run = rule.run(system, system.combined(starts), copying(callback))
    status = run.iterate(PolicyIteration(rule), rule.max_iter)
    system.improve(run.point.x, rule.tol)
    bound = bounds.error_bound(system, run.point, status in SUCCESSES, rule.accuracy)
    solution = run.solution(run.point.x, status, bound, inner)
    return dataclasses.replace(solution, policy=policy.choices)


def _solve_widely(
    actions: list[System], sign: int, rule: Rule, callback: Callback | None
) -> Solution:
    support, choices = _support(actions, sign)
    whole = Policy(actions, sign, choices, np.arange(support.size))
    if not support.any():
        return dataclasses.replace(zero_solution(whole.system(), rule), policy=choices)
    policy = whole.restricted(support)
    try:
        first = policy.witnessed(np.ones(policy.rows.size))
    except Breakdown:
        return dataclasses.replace(unstarted(whole.system(), rule), policy=choices)
    system = WideBellman(policy, first, WideSystem.framed(first).frame)
    report = None if callback is None else lambda x: callback(padded(x, support))
    solution = WideSolve(
        system, lambda above: PolicyIteration(rule), rule, report=report
    ).solution()
    solution = with_note_on_zeros(solution, system, np.ones(system.dim, bool))
    solution = dataclasses.replace(solution, x=padded(solution.x, support), policy=choices)
    return solution if support.all() else with_note_on_others(solution, system.degree)


def _support(actions: list[System], sign: int) -> tuple[Array, Array]:
    """Return where the minimal solution is positive, and a policy that is right elsewhere.

    An action pushes a row up if its b is positive, or the support reaches it. For min one such
    action is enough, and for max it takes all.
    """
    pushed = np.array([action.b > 0 for action in actions])
    combined = np.any if sign > 0 else np.all
    support = combined(pushed, axis=0)
    size = 0
    while size < support.sum() < support.size:
        size = support.sum()
        for k, action in enumerate(actions):
            if sign > 0:
                support, passes = action.tensor.closure(support)
            else:
                pushed[k] |= action.tensor.reached(support)
                passes = 1
            action.work.reads += passes
        support = support | combined(pushed, axis=0)
    # The best action at x = 0 has the largest b / d for min, and the least for max.
    sizes = np.array([np.log2(action.b) - np.log2(action.diagonal) for action in actions])
    return support, np.where(support, (sign * sizes).argmax(axis=0), pushed.argmin(axis=0))


@contextmanager
def _blaming(action: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"action {action}: {error}") from None


def _actions(tensors: Any, sides: Any, rule: Rule) -> list[System]:
    try:
        tensors = list(tensors)
        sides = list(sides)
    except TypeError:
        raise InputError(
            "tensors and right_hand_sides must be lists, one entry an action"
        ) from None
    if len(tensors) != len(sides) or not tensors:
        raise InputError(
            f"there are {len(tensors)} tensors and {len(sides)} right sides: "
            f"action {min(len(tensors), len(sides))} needs one of each"
        )
    actions: list[System] = []
    work = Work(rule.clock)
    for k, (A, side) in enumerate(zip(tensors, sides, strict=True)):
        with _blaming(k):
            tensor = as_tensor(A)
            if actions and tensor.shape != actions[0].tensor.shape:
                raise InputError(f"its shape is {tensor.shape}, not {actions[0].tensor.shape}")
            b = tensor.vector(side, "b", nonnegative=True)
            actions.append(System(tensor, b, checked_diagonal(tensor), rule.accuracy, work))
    return actions
