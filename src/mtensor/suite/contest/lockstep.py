"""Run the candidates of a search in lockstep, so that one matrix product contracts them all.

That makes this a second loop. The usual one confirms each winner, and a test holds that they agree.
"""

import copy
import functools
import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from mtensor.core.protocol import Breakdown, Point, x_of
from mtensor.suite.contest.equations.multilinear import Multilinear
from mtensor.suite.experiment.solvers import SteppingMethod
from mtensor.suite.experiment.tensor_files import tensor_bytes
from mtensor.tensors import as_tensor
from mtensor.validation import Array

# Beside a sparse tensor's own bytes, those of its majorization matrix and a triangular factor.
_SPARSE_COPIES = 4


@dataclass
class Candidate:
    values: dict[str, Any]
    status: str = "max-iter"
    it: int = 0
    res: float = math.inf


class Lockstep:
    def __init__(self, method: SteppingMethod, equation: Multilinear) -> None:
        self._method = method
        self._equation = equation
        self._built = equation.built
        self.max_iter = equation.rule.max_iter
        self._needs_jacobian = getattr(method.step, "needs_jacobian", False)
        tensor = self._built.tensor
        self.bytes_a_candidate = 8 * tensor.dim**2
        if tensor.storage in ("sparse", "laplacian"):
            self.bytes_a_candidate = _SPARSE_COPIES * tensor_bytes(tensor)

    def run(self, batch: list[Candidate], most: int, to_the_end: bool, deadline: float) -> bool:
        """Step each candidate until it converges, fails or can no longer win.

        Return False if the deadline came first.
        """
        built = self._built
        given = self._equation.cell.variant.params
        (start,) = self._evaluate([built.start()])
        running: list[tuple[Candidate, Any, Point | None]] = []
        for candidate in batch:
            # Each has its own copies, which it may change in place.
            method = self._method.make(given | candidate.values)
            steps = method.steps(built.new_system(), copy.deepcopy(start))
            running.append((candidate, steps, None))
        for it in range(1, most + 1):
            if time.monotonic() > deadline:
                return False
            moved = []
            for candidate, steps, point in running:
                try:
                    step = steps.send(point)
                except (Breakdown, StopIteration) as stop:
                    candidate.status = str(getattr(stop, "status", "stagnated"))
                    continue
                moved.append((candidate, steps, step))
            running = []
            points = self._evaluate([x_of(step) for _, _, step in moved])
            for (candidate, steps, step), point in zip(moved, points, strict=True):
                if isinstance(step, Point) and point.jacobian is None:
                    point = point._replace(jacobian=step.jacobian)
                candidate.it = it
                candidate.res = self._equation.size(point.x, point.residual)
                if candidate.res <= self._equation.tol:
                    candidate.status = "solved" if point.x.min() >= 0 else "not-positive"
                elif math.isfinite(candidate.res):
                    running.append((candidate, steps, point))
                else:
                    candidate.status = "diverged"
            if not running or (not to_the_end and any(c.status == "solved" for c in batch)):
                break
        return True

    @functools.cached_property
    def _packed(self) -> Array:
        return as_tensor(self._built.tensor, "packed").coefficients  # type: ignore[attr-defined]

    def _evaluate(self, xs: list[Array]) -> list[Point]:
        tensor = self._built.tensor
        system = self._built.system
        if getattr(self._method.step, "needs_partial_contraction", False):
            return list(map(system.evaluate_partly, xs))
        is_one_product = tensor.storage == "dense" and tensor.order == 3 and len(xs) > 1
        if self._needs_jacobian or not is_one_product:
            return [system.evaluate(x, self._needs_jacobian) for x in xs]
        # Each monomial once halves the product's work.
        X = np.array(xs).T.copy()
        monomials = np.empty((self._packed.shape[1], len(xs)))
        at = 0
        for j, tail in enumerate(range(tensor.dim, 0, -1)):
            np.multiply(X[j], X[j:], out=monomials[at : at + tail])
            at += tail
        values = (self._packed @ monomials).T.copy()
        return [Point(x, value, value - system.b) for x, value in zip(xs, values, strict=True)]
