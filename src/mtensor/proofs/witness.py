"""Search for an x > 0 with A x^(l-1) > 0, or for an x that shows there is none."""

import math

import numpy as np

from mtensor.core.protocol import Step
from mtensor.core.solution import Status
from mtensor.core.system import Breakdown, Point, System, is_positive
from mtensor.core.tangent import tangent_solver
from mtensor.linear.matrix import LinearSolver
from mtensor.validation import Array

# Most searches end within so many steps, which therefore spend no passes on peeling.
_FREE_STEPS = 2
# Each later step drops rows 4 times in search of a refutation. Where passes are cheap, step k does
# so min(4 k^2, 1000) times.
_PEELS = 4
_MOST_PEELS = 1000
# K may be indefinite if a row falls below 0 by more than this share of its diagonal term.
_NEARLY_DOMINANT = 1e-3
# A point with a row under minus so many diagonal terms is far out of scale.
_OUT_OF_SCALE = 10
# It gets up to so many Jacobi steps.
_SMOOTHING_STEPS = 6
# The least shift is sought between 1e-6 s and s, for an s >= 1e-14 that is sure to work.
_SHIFT_RANGE = 1e-6
_LEAST_SHIFT = 1e-14
# The search's own tolerance halves with each step, down to this.
_LEAST_SLACK = 1e-6
# A row is coupled if the others take this share of its diagonal term.
_COUPLED = 1e-6
# Freezing pays if rows owe more than this share of their slope to their own x.
_LEAST_SHARE = 0.2
# The power iteration takes up to so many steps of y <- 0.2 y + 0.8 (step) + source, and the source
# shrinks by 0.8 in each.
_SWEEPS = 400
_DAMPING = 0.8
# At this size y is sure to run away.
_RUNAWAY = 1e150


class Refuted(Exception):
    """Some x >= 0, x != 0 has A x^(l-1) <= 0: for certain, or only to within rounding."""

    def __init__(self, witness: Array, certain: bool) -> None:
        self.witness = witness
        self.certain = certain


def worth_solving(system: System, point: Point, solver: LinearSolver) -> bool:
    """Say whether to solve with K. Far from dominance, a few sweeps cost less than Krylov."""
    if solver.is_direct or system.degree == 1:
        return True
    return bool((point.value > -_NEARLY_DOMINANT * system.diagonal_term(point.x)).all())


def noda_factor(solver: LinearSolver, target: Array, repeat: Array | None = None) -> Array | None:
    """Return Noda's step in y: the u > 0 with (K + shift I) u = target, or None.

    With `repeat`, two more solves, for repeat * u, bring u nearer to the Perron vector of K.
    """
    last_positive = None
    for _ in range(3):
        u = solver.solve(target, 0.01 * target)
        if not (solver.reached and is_positive(u)):
            break
        if repeat is None:
            return u
        last_positive = u
        target = repeat * (u / u.max())
    return last_positive


class Search:
    """This takes Newton steps in y for (A + sigma diag(d)) x^(l-1) = rhs, with a small sigma.

    Like Noda's iteration this drives x to the Perron vector, where the sign of A x^(l-1)
    decides the matter. The fixed right side keeps every block of a reducible tensor in play.
    """

    def __init__(self, system: System, rhs: Array) -> None:
        self._system = system
        self._rhs = rhs
        self._smoothed = 0
        self._slack = 0.25
        self._swept = False
        self._steps = 0

    def step(self, point: Point, failed: Array | None = None) -> Step:
        """Return the next step. `failed` is the u of an unshifted step that was not positive."""
        system = self._system
        self._steps += 1
        self.refute(point, self._peels())
        if failed is not None and self._steps <= _FREE_STEPS and is_positive(-failed):
            # K has a small negative eigenvalue, and -u is near its vector.
            return Step(point.x * system.root(failed / failed.min()), "shifted")
        if self._steps == 1 and (x := self._frozen(point)) is not None:
            return Step(x, "frozen")
        if not self._swept and not self._has_factors(point):
            self._swept = True
            return Step(self._sweep(), "power")
        term = system.diagonal_term(point.x)
        deficit = -(point.value / term).min()
        if not deficit < _OUT_OF_SCALE and self._smoothed < _SMOOTHING_STEPS:
            return Step(self._jacobi(point, term), "jacobi")
        return Step(
            point.x * system.root(self._with_the_least_shift(point, term, deficit)), "shifted"
        )

    def _peels(self) -> int:
        """Return how often this step may drop rows, which costs passes."""
        if self._steps <= _FREE_STEPS:
            return 0
        if not self._system.tensor.has_cheap_passes():
            return _PEELS
        return min(_PEELS * self._steps**2, _MOST_PEELS)

    def _jacobi(self, point: Point, term: Array) -> Array:
        """Return a Jacobi step. Those from 0 are blind to the scales of rows and columns."""
        y = self._rhs
        if self._smoothed:
            y = y + np.maximum(term - point.value, 0)
        y = y / self._system.diagonal
        self._smoothed += 1
        return self._system.root(np.where(y > 0, y, y[y > 0].min()))

    def _with_the_least_shift(self, point: Point, term: Array, deficit: float) -> Array:
        """Return the factor on y of Noda's step, with nearly the least shift that has one."""
        # Any shift over the deficit makes K diagonally dominant. Bisect, by ratio, below that.
        high = max(1.01 * deficit, _LEAST_SHIFT)
        low = _SHIFT_RANGE * high
        target = self._rhs / term
        best = None
        while high > (1 + self._slack) * low:
            middle = math.sqrt(low) * math.sqrt(high)
            u = self._shifted(point, middle, target)
            if u is None:
                low = middle
            else:
                high = middle
                best = u
        self._slack = max(self._slack / 2, _LEAST_SLACK)
        if best is None:
            best = self._shifted(point, high, target)
        if best is None:
            # Rounding or GMRES spoilt the solve; a Jacobi step cannot fail.
            best = np.maximum(1 - point.value / term, 0) + target
            if not is_positive(best):
                raise Breakdown(Status.STAGNATED)
        return best

    def refute(self, point: Point, peels: int = _PEELS) -> None:
        """Drop the rows where A x^(l-1) > 0; if rows remain that all stay <= 0, raise Refuted."""
        system = self._system
        for left in range(peels, -1, -1):
            rounding = system.rounding(point)
            support = point.x > 0
            kept = support & (point.value <= rounding)
            if not kept.any() or not np.isfinite(rounding).all():
                return
            if (kept == support).all():
                negative = support & (point.value <= -rounding)
                if (negative == support).all():
                    raise Refuted(point.x, certain=True)
                if not negative.any():
                    certain = self._sums_to_zero(support)
                    raise Refuted(support * 1.0 if certain else point.x, certain)
                if self._sums_to_zero(support):
                    raise Refuted(support * 1.0, certain=True)
                kept = negative
            if left:
                point = system.evaluate(np.where(kept, point.x, 0.0))

    def _frozen(self, point: Point) -> Array | None:
        """Return A Newton step after dividing each row by the power of x_i that its terms share.

        That power does not change the row's sign. Rows like x_i^k (M x)_i, which differential
        equations give, become linear, and the step lands on a witness.
        """
        system = self._system
        term = self._system.diagonal_term(point.x)
        if not hasattr(point.jacobian, "diagonal"):
            return None
        margin = point.value / term
        slope = point.jacobian.diagonal() * point.x / (system.degree * term)
        coupled = margin < 1 - _COUPLED
        shares = np.where(coupled, (1 - slope) / (1 - margin), 0)
        share = shares[coupled].mean() if coupled.any() else 0
        if not _LEAST_SHARE < share < 1:
            return None
        u = self._shifted(point, -shares * margin, self._rhs / term)
        if u is None:
            return None
        x = point.x * system.root(u) ** (1 / (1 - share))
        return x if is_positive(system.diagonal_term(x)) else None

    def _has_factors(self, point: Point) -> bool:
        try:
            return isinstance(point.jacobian, np.ndarray) or (
                tangent_solver(self._system, point).is_direct
            )
        except Breakdown:
            return True

    def _sweep(self) -> Array:
        """Return the end of a damped power iteration with a fading source.

        It takes one pass a step, and no linear solve.

        Tensors whose Jacobians fill in mix quickly, which is when this converges quickly.
        """
        system = self._system
        source = self._rhs / system.diagonal
        y = source = np.where(source > 0, source, source[source > 0].min())
        for count in range(1, _SWEEPS + 1):
            point = system.evaluate(system.root(y))
            if (point.value > system.rounding(point)).all():
                break
            if count % 10 == 0:
                self.refute(point, count // 2)
            source = _DAMPING * source
            stepped = np.maximum(y - point.value / system.diagonal, 0)
            y = (1 - _DAMPING) * y + _DAMPING * stepped + source
            if not y.max() < _RUNAWAY:
                break
        return point.x

    def _shifted(self, point: Point, shift: float | Array, target: Array) -> Array | None:
        try:
            return noda_factor(tangent_solver(self._system, point, shift), target)
        except Breakdown:
            return None

    def _sums_to_zero(self, support: Array) -> bool:
        """Say whether the 0/1 vector is a witness in exact arithmetic, as it is for a Laplacian."""
        system = self._system
        point = system.evaluate(support * 1.0)
        if (point.value > system.rounding(point))[support].any():
            return False
        return system.tensor.has_no_positive_sum(support)
