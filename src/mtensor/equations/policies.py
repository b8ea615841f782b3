"""Pose a Bellman equation as a system for the iteration loop, and iterate over its policies.

A row's residual is the min, or the max, of its actions' residuals, each over a positive scale.
"""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from mtensor.core.loop import Run
from mtensor.core.protocol import Method, Step, Steps
from mtensor.core.solution import SUCCESSES, Status
from mtensor.core.stopping import Monitor
from mtensor.core.system import Breakdown, Point, System
from mtensor.core.wide import LARGEST_VALUE, Frame, WideSystem
from mtensor.equations.common import Rule, run_method, witness_from
from mtensor.errors import NotStrongError
from mtensor.methods.descent import Descent
from mtensor.proofs.certificate import decide, proves_strong, require_strong
from mtensor.tensors.base import UNIT_ROUNDOFF
from mtensor.tensors.mixed import mixed
from mtensor.validation import Array

# A policy's own solve leaves this share of the tolerance.
_INNER_SHARE = 0.25
# An action is kept if it is worse than another by no more than this share of the tolerance.
_KEPT_SHARE = 0.5


class Scores(NamedTuple):
    """Action k in row i scores centres[k, i] +- radii[k, i]. The least is the best."""

    centres: Array
    radii: Array

    def least(self) -> tuple[Array, Array]:
        """Return each row's least score, and a bound on its error."""
        best = self.centres.min(axis=0)
        low = (self.centres - self.radii).min(axis=0)
        high = (self.centres + self.radii).min(axis=0)
        return best, 1.001 * np.maximum(best - low, high - best)


class Policy:
    """A policy has an action for each row of the whole equation, in `choices`.

    `actions` have some `rows`.
    """

    def __init__(self, actions: list[System], sign: int, choices: Array, rows: Array) -> None:
        self.actions = actions
        self.sign = sign
        self.choices = choices
        self.rows = rows

    def restricted(self, support: Array) -> "Policy":
        actions = [action.restricted(support) for action in self.actions]
        return Policy(actions, self.sign, self.choices, self.rows[support])

    def improve(self, scores: Scores, slack: Array | float) -> None:
        """Change a row's action if another is better by more than rounding and `slack`."""
        (centres, radii) = scores
        current = self.choices[self.rows]
        rows = np.arange(self.rows.size)
        best = centres.argmin(axis=0)
        better = (centres + radii)[best, rows] < (centres - radii)[current, rows] - slack
        self.choices[self.rows] = np.where(better, best, current)

    def system(self) -> System:
        """Return the policy's own equation."""
        actions = self.actions
        choices = self.choices[self.rows]
        masks = [choices == k for k in range(len(actions))]
        b = np.select(masks, [action.b for action in actions])
        diagonal = np.select(masks, [action.diagonal for action in actions])
        tensor = mixed([action.tensor for action in actions], choices)
        return System(tensor, b, diagonal, _INNER_SHARE * actions[0].accuracy, actions[0].work)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Name the policy in the error, if its rows are not a strong M-tensor."""
        try:
            yield
        except NotStrongError as error:
            shown = np.array2string(self.choices, threshold=20, separator=", ")
            refusal = NotStrongError(f"with the policy {shown} (an action for each row), {error}")
            refusal.policy = self.choices.copy()
            raise refusal from None

    def witnessed(self, guess: Array) -> System:
        """Return the policy's own equation, with a witness that is sought from `guess`."""
        system = self.system()
        with self.blamed():
            system.witness = witness_from(system, system.evaluate(guess))
        if system.witness is None:
            raise Breakdown(Status.STAGNATED, "A policy could not be shown to be strong.")
        return system


class Bellman(System):
    """This is a Bellman equation with b > 0. Its value is b G(x), for the b of the last policy.

    G_i(x) is the min or max of (A_k x^(l-1))_i / b_k,i. It is homogeneous, and falls as any other
    entry of x rises, which is all that the scaling bound needs.
    """

    def __init__(self, policy: Policy, inner: Method) -> None:
        first = policy.actions[0]
        super().__init__(first.tensor, first.b, first.diagonal, first.accuracy, first.work)
        self.policy = policy
        self._inner = inner

    def evaluate(self, x: Array, jacobian: bool = False) -> Point:
        matrix = super().evaluate(x, jacobian=True).jacobian if jacobian else None
        point = self.combined([action.evaluate(x) for action in self.policy.actions])
        return point._replace(jacobian=matrix)

    def dense_product(self, point: Point) -> None:
        """Return None, as one policy's Jacobian says nothing of the other actions."""

    def combined(self, points: list[Point]) -> Point:
        """Return the equation's point, from each action's point at one x."""
        sign = self.policy.sign
        (ratios, radii) = np.empty((2, len(points), self.dim))
        for k, (action, point) in enumerate(zip(self.policy.actions, points, strict=True)):
            ratios[k] = sign * point.value / action.b
            radii[k] = action.rounding(point) / action.b + 8 * UNIT_ROUNDOFF * np.abs(ratios[k])
        self._scores = Scores(ratios, radii)
        best, radius = self._scores.least()
        return self.point(points[0].x, sign * best * self.b, None, radius * self.b)

    def improve(self, x: Array, tol: float) -> None:
        """Improve the policy by the scores at x, which was the last point evaluated."""
        self.policy.improve(self._scores, _KEPT_SHARE * tol)

    def solve_policy(self, x: Array, rule: Rule) -> tuple[Run, Status]:
        system = self.policy.system()
        with self.policy.blamed():
            run, status = run_method(system, self._inner, x, rule, strength=True)
            if not proves_strong(system, run.point):
                require_strong(decide(system, system.evaluate(np.ones(system.dim))))
        if status in SUCCESSES:
            self.tensor = system.tensor
            self.b = system.b
            self.diagonal = system.diagonal
        return run, status


class WideBellman(WideSystem):
    """This is a Bellman equation with b >= 0 and any range, in the units of the last policy.

    A score is a residual over its action's diagonal term. The ends of a bracket hold the solution
    between them, by the argument of the scaling bound.
    """

    def __init__(self, policy: Policy, solved: System, frame: Frame) -> None:
        super().__init__(solved, frame)
        self.policy = policy
        self._has_solved = False
        self._actions = [WideSystem(action, frame) for action in policy.actions]

    def restricted(self, support: Array) -> "WideBellman":
        solved = self.plain.restricted(support)
        frame = self.frame.on(support)
        return WideBellman(self.policy.restricted(support), solved, frame)

    @property
    def has_floor(self) -> bool:
        return any(action.has_floor for action in self._actions)

    def evaluate(self, x: Array, jacobian: bool = False) -> Point:
        matrix = super().evaluate(x, jacobian=True).jacobian if jacobian else None
        points = [action.evaluate(x) for action in self._actions]
        return self._combined(points)._replace(jacobian=matrix)

    def dense_product(self, point: Point) -> None:
        """Return None, as one policy's Jacobian says nothing of the other actions."""

    def without_floor(self, x: Array) -> Point:
        return self._combined([action.without_floor(x) for action in self._actions])

    def _combined(self, points: list[Point]) -> Point:
        x = points[0].x
        sign = self.policy.sign
        centres, radii = np.empty((2, len(points), self.dim))
        for k, (action, point) in enumerate(zip(self._actions, points, strict=True)):
            term = action.diagonal_term(x) + (x == 0)
            centres[k] = np.clip(sign * point.residual / term, -LARGEST_VALUE, LARGEST_VALUE)
            radii[k] = action.rounding(point) / term + 8 * UNIT_ROUNDOFF * np.abs(centres[k])
        self._scores = Scores(centres, radii)
        (best, radius) = self._scores.least()
        term = self.diagonal_term(x)
        residual = sign * best * term
        source = np.minimum(self.source(x), LARGEST_VALUE)
        return Point(x, source + residual, residual, None, radius * term)

    def improve(self, x: Array, tol: float) -> None:
        """Improve the policy by the scores at x, which was the last point evaluated."""
        if not self._has_solved:
            return  # the start has an arbitrary size, and says nothing about the policy
        sizes = np.minimum(self.row_sizes(x, x) / self.diagonal_term(x), 1)
        self.policy.improve(self._scores, _KEPT_SHARE * tol * sizes)

    def solve_policy(self, x: Array, rule: Rule) -> tuple[Run, Status]:
        assert self.witness is not None
        system = WideSystem(self.policy.witnessed(self.witness), self.frame)
        monitor = Monitor(system, rule.criterion, rule.tol, costly_steps=True)
        run = Run(system, monitor, system.evaluate(x, jacobian=True), rule.clock)
        status = run.iterate(Descent(), rule.max_iter)
        if status in SUCCESSES:
            super().__init__(system.plain, self.frame)
            self._has_solved = True
        return run, status


class PolicyIteration(Method):
    alternative = ""
    shares_the_proofs_arrays = True

    def __init__(self, rule: Rule) -> None:
        self._tol = rule.tol
        self._inner_rule = rule.inner()._replace(tol=_INNER_SHARE * rule.tol)

    def steps(self, system: Any, point: Point) -> Steps:
        # Exact arithmetic never returns to a policy; this makes sure that rounding does not.
        seen = set()
        while True:
            system.improve(point.x, self._tol)
            key = hashlib.sha1(system.policy.choices).digest()
            if key in seen:
                return
            seen.add(key)
            run, status = system.solve_policy(point.x, self._inner_rule)
            if status not in SUCCESSES:
                raise Breakdown(status, "The solve for a policy did not finish.")
            point = yield Step(run.point.x, "policy")
