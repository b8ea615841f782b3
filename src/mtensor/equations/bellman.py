"""`solve_bellman`: in each row, the min or the max over k of (A_k x^(l-1) - b_k)_i is 0.

With G_i(x) the min or max of (A_k x^(l-1))_i / b_k,i, that is G(x) = 1. G is homogeneous, and
G_i falls as any other entry of x rises, which is all that the scaling bound needs.
"""

import dataclasses
import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from mtensor.core.loop import warn_unless_converged, working_on
from mtensor.core.protocol import Method, Step, Steps
from mtensor.core.solution import SUCCESSES, Solution
from mtensor.core.system import Breakdown, Point, System, Work, is_positive
from mtensor.equations.common import Callback, Rule, checked_rule, copying, run_method
from mtensor.errors import InputError, NotStrongError
from mtensor.methods import make_method
from mtensor.proofs import bounds
from mtensor.proofs.certificate import checked_diagonal, decide, proves_strong, require_strong
from mtensor.tensors import as_tensor
from mtensor.tensors.base import UNIT_ROUNDOFF
from mtensor.tensors.mixed import mixed
from mtensor.validation import Array, choice, vector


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
    **parameters: Any,
) -> Solution:
    """Policy iteration. Action k has the tensor tensors[k] and the right side b_k > 0.

    `policy[i]` in the result is the action of row i, counted from 0. An iteration is one policy,
    whose system `method` solves. If a policy's rows are not a strong M-tensor, this raises
    `NotStrongError`, whose attribute `policy` is that choice.

    >>> found = solve_bellman([[[2, -1], [0, 1]], [[1, 0], [-1, 4]]], [[1, 1], [3, 3]])
    >>> found.x, found.policy
    (array([3. , 1.5]), array([1, 1]))
    """
    rule, inner = checked_rule(tol, max_iter, callback), make_method(method, parameters)
    with np.errstate(all="ignore"):
        actions = _actions(tensors, right_hand_sides, rule)
    system = _Bellman(actions, choice(sense, "sense", ("min", "max")))
    x = np.ones(system.dim) if x0 is None else vector(x0, "x0", system.dim, nonnegative=True)
    with working_on(system.tensor):
        iteration = _PolicyIteration(inner, rule)
        start = system.evaluate(x if is_positive(x) else np.ones(system.dim), check=True)
        run = rule.run(system, start, copying(callback))
        status = run.iterate(iteration, rule.max_iter)
        system.improve(rule.tol)
        bound = bounds.error_bound(system, run.point, status in SUCCESSES, rule.accuracy)
    found = run.solution(run.point.x, status, bound, inner)
    found = dataclasses.replace(found, policy=system.policy)
    warn_unless_converged(found)
    return found


@contextmanager
def _blaming(action: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"action {action}: {error}") from None


def _actions(tensors: Any, sides: Any, rule: Rule) -> list[System]:
    try:
        tensors, sides = list(tensors), list(sides)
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
    work = Work()
    for k, (A, side) in enumerate(zip(tensors, sides, strict=True)):
        with _blaming(k):
            tensor = as_tensor(A)
            if actions and tensor.shape != actions[0].tensor.shape:
                raise InputError(f"its shape is {tensor.shape}, not {actions[0].tensor.shape}")
            b = vector(side, "b", tensor.dim)
            if b.min() <= 0:
                raise InputError(f"b[{(i := (b <= 0).argmax())}] = {b[i]:g} must be positive")
            actions.append(System(tensor, b, checked_diagonal(tensor), rule.accuracy, work))
    return actions


class _Bellman(System):
    """The value is b G(x), for the b of the current policy; the Jacobian is that policy's."""

    def __init__(self, actions: list[System], sense: str) -> None:
        first = actions[0]
        super().__init__(first.tensor, first.b, first.diagonal, first.accuracy, first.work)
        self._actions, self._sign = actions, 1 if sense == "min" else -1
        self.policy = np.zeros(self.dim, int)
        self._ratios = self._radii = np.empty(0)

    def evaluate(self, x: Array, jacobian: bool = False, check: bool = False) -> Point:
        ratios, radii = np.empty((2, len(self._actions), self.dim))
        for k, action in enumerate(self._actions):
            with _blaming(k):
                point = action.evaluate(x, check=check)
            ratios[k] = self._sign * point.value / action.b
            radii[k] = action.rounding(point) / action.b + 8 * UNIT_ROUNDOFF * np.abs(ratios[k])
        self._ratios, self._radii, best = ratios, radii, ratios.min(axis=0)
        radius = np.maximum(
            best - (ratios - radii).min(axis=0), (ratios + radii).min(axis=0) - best
        )
        matrix = self.chosen().evaluate(x, jacobian=True).jacobian if jacobian else None
        return self.point(x, self._sign * best * self.b, matrix, 1.001 * radius * self.b)

    def improve(self, tol: float) -> None:
        """A row keeps its action unless, at the last x, another is better by more than rounding."""
        rows = np.arange(self.dim)
        kept = (self._ratios - self._radii)[self.policy, rows] - tol / 2
        best = self._ratios.argmin(axis=0)
        self.policy = np.where((self._ratios + self._radii)[best, rows] < kept, best, self.policy)

    def chosen(self) -> System:
        """The policy's own equation."""
        actions, masks = self._actions, [self.policy == k for k in range(len(self._actions))]
        b = np.select(masks, [action.b for action in actions])
        diagonal = np.select(masks, [action.diagonal for action in actions])
        tensor = mixed([action.tensor for action in actions], self.policy)
        return System(tensor, b, diagonal, self.accuracy / 4, self.work)

    def adopt(self, chosen: System) -> None:
        self.tensor, self.b, self.diagonal = chosen.tensor, chosen.b, chosen.diagonal


class _PolicyIteration(Method):
    def __init__(self, inner: Method, rule: Rule) -> None:
        self._inner = inner
        self._rule = rule._replace(tol=rule.tol / 4, max_iter=max(rule.max_iter, 1000))

    def steps(self, system: Any, point: Point) -> Steps:
        # Exact arithmetic never returns to a policy; this makes sure that rounding does not.
        seen = set()
        while True:
            system.improve(4 * self._rule.tol)
            if (key := hashlib.sha1(system.policy).digest()) in seen:
                return
            seen.add(key)
            chosen = system.chosen()
            x = self._solve(chosen, point.x, system.policy)
            system.adopt(chosen)
            point = yield Step(x, "policy")

    def _solve(self, chosen: System, x: Array, policy: Array) -> Array:
        try:
            run, status = run_method(chosen, self._inner, x, self._rule, strength=True)
            if not proves_strong(chosen, run.point):
                require_strong(decide(chosen, chosen.evaluate(np.ones(chosen.dim))))
        except NotStrongError as error:
            shown = np.array2string(policy, threshold=20, separator=", ")
            refusal = NotStrongError(f"with the policy {shown} (an action for each row), {error}")
            refusal.policy = policy
            raise refusal from None
        if status not in SUCCESSES:
            raise Breakdown(status, "The solve for a policy failed.")
        return run.point.x
