"""Find the spectral radius of a nonnegative tensor, or the smallest eigenvalue of a Z-tensor."""

import heapq
import itertools
import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from mtensor.core.eigen import EigenMonitor, Eigenpair, EigenSystem, width
from mtensor.core.entries import checked_point
from mtensor.core.loop import Run, warn_unless_converged, working_on
from mtensor.core.solution import LIMITS, SUCCESSES, History, Status
from mtensor.core.system import TINY, Point
from mtensor.core.verdict import HALF_THE_DIGITS, verdict
from mtensor.equations.common import Rule, checked_clock, checked_rule
from mtensor.errors import InputError
from mtensor.methods.noda import Noda, least_entry
from mtensor.proofs import bounds
from mtensor.proofs.eigenvector import vector_bound
from mtensor.tensors import Tensor, as_tensor
from mtensor.tensors.base import UNIT_ROUNDOFF, Matrix
from mtensor.tensors.restricted import principal
from mtensor.validation import Array

# Noda's iteration on a reducible tensor may never end, as when its eigenvalue is 0.
_STEPS_ON_THE_WHOLE = 100

_MESSAGES = {
    Status.CONVERGED: "The interval met the tolerance.",
    Status.ROUNDING_FLOOR: "The interval is as narrow as rounding allows, though wider than the "
    "tolerance.",
    Status.MAX_ITER: "The iteration limit was reached; the interval still holds. Raise max_iter.",
    Status.TIME_LIMIT: "The time limit was reached; the interval still holds. Raise time_limit.",
}
# An unfinished vector whose entries span more than this is likely to leave the range of float64.
_WIDE_VECTOR = 1e-100
_OUT_OF_RANGE = (
    " The entries of the eigenvector span over 100 decades, and may not fit float64. If so, more "
    "iterations will not help; balance the tensor by a diagonal similarity first."
)
_STUCK = (
    "The interval holds, but stopped narrowing. Try rescaling the tensor; if it is reducible, "
    "give it in dense or sparse storage."
)


def spectral_radius(
    B: Any,
    tol: float = 1e-12,
    *,
    max_iter: int = 1000,
    time_limit: float | None = None,
    progress: bool = False,
) -> Eigenpair:
    """Find the spectral radius of a nonnegative tensor, with a proven interval, and its vector.

    Parameters
    ----------
    B : tensor
        Anything that `as_tensor` takes, with no negative entry.
    tol : float
        On the relative width of the interval.
    max_iter, time_limit, progress
        As for `solve`.

    Returns
    -------
    Eigenpair
        Its interval holds even if the iteration did not converge.

    Examples
    --------
    >>> import mtensor
    >>> pair = mtensor.spectral_radius([[0, 1], [4, 0]])
    >>> round(pair.value, 10), pair.x.round(4)
    (2.0, array([0.3333, 0.6667]))
    """
    rule = checked_rule(tol, max_iter, None, clock=checked_clock(time_limit, progress))
    pair = eigenpair(as_tensor(B), -1, rule)
    warn_unless_converged(pair)
    return pair


def smallest_eigenvalue(
    A: Any,
    tol: float = 1e-12,
    *,
    max_iter: int = 1000,
    time_limit: float | None = None,
    progress: bool = False,
) -> Eigenpair:
    r"""Find :math:`s - \rho(B)`, for :math:`A = s I - B` with a nonnegative B.

    It is positive exactly if A is a strong M-tensor.

    Parameters
    ----------
    A : tensor
        Anything that `as_tensor` takes, with no positive entry off the diagonal.
    tol, max_iter, time_limit, progress
        As for `spectral_radius`.

    Returns
    -------
    Eigenpair
        The eigenvalue, a proven interval, and the vector.

    Examples
    --------
    >>> import mtensor
    >>> round(mtensor.smallest_eigenvalue([[3, -1], [-4, 3]]).value, 10)
    1.0
    """
    rule = checked_rule(tol, max_iter, None, clock=checked_clock(time_limit, progress))
    pair = eigenpair(as_tensor(A), 1, rule)
    warn_unless_converged(pair)
    return pair


def eigenpair(tensor: Tensor, sign: int, rule: Rule) -> Eigenpair:
    """Return the pair of the least eigenvalue of sign * tensor, with that sign again."""
    with working_on(tensor):
        pair = _eigenpair(tensor.starting_at(None, negatives=sign < 0), sign, rule)
        # An FFT's error swamps the rows where x is small.
        is_sharp = width(pair.lower, pair.upper) <= max(rule.tol, HALF_THE_DIGITS)
        if not (is_sharp or rule.clock.is_up()) and (direct := tensor.entrywise()) is not None:
            return _eigenpair(direct, sign, rule)
    return pair


def _eigenpair(tensor: Tensor, sign: int, rule: Rule) -> Eigenpair:
    system = EigenSystem(tensor.relative(), sign)
    search = _Search(system, rule)
    best = search.best
    low = search.low
    bound = math.inf
    if best.run and best.indices.size == tensor.dim:
        bound = vector_bound(system, best.run.point, best.run.anchor)
    # An eigenvalue near 0 can only be known beside the diagonal, from which it is left over.
    scale = max(abs(low), abs(best.high), np.abs(system.diagonal[best.indices]).max())
    status = verdict(width(low, best.high), (best.high - low) / (scale + TINY), rule.tol)
    if status is not Status.CONVERGED:
        status = next((limit for limit in LIMITS if limit in search.statuses), status)
    message = _MESSAGES.get(status, _STUCK)
    if status not in SUCCESSES and not best.x.min() > _WIDE_VECTOR * best.x.max():
        message += _OUT_OF_RANGE
    x = np.zeros(tensor.dim)
    x[best.indices] = best.x / math.fsum(best.x)
    lower, upper = sorted((sign * low + 0.0, sign * best.high + 0.0))
    run = search.whole_run or best.run
    history = run.history() if run else History(np.zeros(1), np.zeros(1), ("",))
    return Eigenpair(
        value=min(max(sign * best.value + 0.0, lower), upper),
        lower=max(lower, 0.0) if sign < 0 else lower,
        upper=upper,
        x=x,
        error_bound=0.0 if tensor.dim == 1 else bound,
        converged=status in SUCCESSES,
        status=status,
        message=message,
        iterations=search.iterations,
        passes=system.passes,
        history=history,
    )


class _Block(NamedTuple):
    """This vector on some indices shows that the least eigenvalue is at most `high`."""

    high: float
    value: float
    indices: Array
    x: Array
    run: Run | None = None


class _Search:
    """The least eigenvalue is that of one of the strong components' principal subtensors.

    Those are split until none splits. Leaving indices out only raises the ratios of a Z-tensor, so
    a block's ratios within its parent bound it from below, and most blocks need no iteration.
    """

    def __init__(self, system: EigenSystem, rule: Rule) -> None:
        self._system = system
        self._rule = rule
        self._count = itertools.count()
        self._waiting: list[tuple[float, int, Array]] = []
        self.low = math.inf
        self.iterations = 0
        self.statuses = set[Status]()
        self.best = _Block(math.inf, 0.0, np.arange(system.dim), np.ones(system.dim))
        self.whole_run: Run | None = None
        self._visit(system, self.best.indices, check=True)
        while self._waiting:
            floor, _, indices = heapq.heappop(self._waiting)
            if floor >= self.best.high or width(floor, self.best.high) <= rule.tol:
                self.low = min(self.low, floor)
                break
            self._visit(self._part(indices), indices)
        if self.best.indices.size < system.dim and not system.tensor.knows_its_pattern():
            self._bound_the_whole()

    def _bound_the_whole(self) -> None:
        """Find a lower end for the whole tensor, as the blocks' hold only if no link is missed."""
        whole = self._system
        system = EigenSystem(whole.tensor, whole.sign, whole.work, ceiling=self.best.high)
        limit = min(self._rule.max_iter, _STEPS_ON_THE_WHOLE)
        self.whole_run, _ = self._run(system, system.evaluate(np.ones(system.dim)), limit)
        self.low, _ = system.ratios(self.whole_run.point).interval

    def _run(self, system: EigenSystem, point: Point, limit: int) -> tuple[Run, Status]:
        run = Run(system, EigenMonitor(system, self._rule.tol), point, self._rule.clock)
        status = run.iterate(Noda(), limit, bounds.predict)
        self.iterations += len(run.sizes) - 1
        return run, status

    def _part(self, indices: Array) -> EigenSystem:
        whole = self._system
        return EigenSystem(principal(whole.tensor, indices), whole.sign, whole.work)

    def _visit(self, system: EigenSystem, indices: Array, check: bool = False) -> None:
        links = system.tensor.coupling()
        ones = np.ones(system.dim)
        with_jacobian = links is None
        if check:
            point = checked_point(system, ones, with_jacobian, nonnegative=system.sign < 0)
        else:
            point = system.evaluate(ones, with_jacobian)
        if not np.isfinite(point.value).all():
            raise InputError("the tensor's rows sum to more than float64 holds; rescale it")
        labels = strong_components(point.jacobian if links is None else links)
        sizes = np.bincount(labels)
        if sizes.size == 1 < system.dim:
            self._iterate(system, point, indices)
            return
        alone = np.flatnonzero(sizes[labels] == 1)
        if alone.size:
            i = alone[np.argmin(system.sign * system.diagonal[alone])]
            # Some storage forms add up their diagonal.
            value = float(system.sign * system.diagonal[i])
            error = 8 * UNIT_ROUNDOFF * abs(value)
            self.low = min(self.low, value - error)
            self._offer(_Block(value + error, value, indices[[i]], np.ones(1)))
        ratios = system.ratios(point)
        for block in groups(labels, sizes > 1):
            floor = float((ratios.centre[block] - ratios.radius[block]).min())
            heapq.heappush(self._waiting, (floor, next(self._count), indices[block]))

    def _iterate(self, system: EigenSystem, point: Point, indices: Array) -> None:
        run, status = self._run(system, point, self._rule.max_iter)
        self.statuses.add(status)
        ratios = system.ratios(run.point)
        x = run.point.x
        low, high = ratios.interval
        self.low = min(self.low, low)
        value = float(np.median(ratios.centre[ratios.radius <= np.median(ratios.radius)]))
        self._offer(_Block(high, value, indices, x, run))
        core = x > least_entry(system) ** 0.5
        if status is Status.STAGNATED and x.min() < least_entry(system) and core.any():
            # The vector's tail underflows. Without it the eigenvalue is the same to all digits.
            self._visit(self._part(indices[core]), indices[core])

    def _offer(self, block: _Block) -> None:
        if block.high < self.best.high:
            self.best = block


def strong_components(links: Matrix) -> Array:
    from scipy.sparse.csgraph import connected_components

    if isinstance(links, np.ndarray):
        if np.count_nonzero(links) == links.size:
            return np.zeros(len(links), int)
        links = scipy.sparse.csr_array(links != 0)
    elif not links.has_canonical_format:
        links = links.copy()
        links.sum_duplicates()
    return connected_components(links, connection="strong")[1]


def groups(labels: Array, wanted: Array) -> list[Array]:
    """Return the sorted indices of each label that is wanted."""
    order = np.argsort(labels, kind="stable")
    ends = np.bincount(labels).cumsum()
    return [order[ends[k - 1] if k else 0 : ends[k]] for k in np.flatnonzero(wanted)]
