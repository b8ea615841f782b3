"""Prove or refute that a tensor is a strong M-tensor."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mtensor import display
from mtensor.core.entries import checked_point
from mtensor.core.loop import working_on
from mtensor.core.system import Breakdown, Point, System, is_positive
from mtensor.core.tangent import tangent_solver
from mtensor.errors import InputError, NotStrongError
from mtensor.proofs.witness import Refuted, Search, worth_solving
from mtensor.tensors import Tensor, as_tensor
from mtensor.tensors.base import entry_name
from mtensor.validation import Array

_MAX_STEPS = 100


@dataclass(frozen=True, eq=False, repr=False)
class Certificate:
    """This is the result of `certify`. It counts as true only if the tensor is proven strong.

    Attributes
    ----------
    is_strong_m : bool or None
        None means that rounding leaves the question open.
    witness : ndarray or None
        If the answer is True, a positive x with :math:`A x^{l-1} > 0`. If it is False, a nonzero
        and nonnegative x for which that has no positive entry, or None when a positive
        off-diagonal entry is the reason.
    reason : str
        The argument, in words.

    Examples
    --------
    >>> import mtensor
    >>> mtensor.certify([[2, -1], [-1, 2]])
     is_strong_m: True
          reason: no off-diagonal entry is positive, and the witness x > 0 has A x^(l-1) > 0
         witness: [1. 1.]
    """

    is_strong_m: bool | None
    witness: Array | None
    reason: str

    def __bool__(self) -> bool:
        return self.is_strong_m is True

    def __repr__(self) -> str:
        return display.listing(
            is_strong_m=self.is_strong_m, reason=self.reason, witness=self.witness
        )


def certify(A: Any) -> Certificate:
    """Decide whether A is a strong M-tensor, with rounding errors accounted for.

    Parameters
    ----------
    A : tensor
        Anything that `as_tensor` takes.

    Returns
    -------
    Certificate
        The answer, with the vector that proves it.

    Examples
    --------
    >>> import mtensor
    >>> mtensor.certify([[2, -1], [-1, 2]]).witness
    array([1., 1.])
    >>> mtensor.certify([[1, -2], [-2, 1]]).is_strong_m
    False
    """
    tensor = as_tensor(A).starting_at(None)
    diagonal = tensor.diagonal()
    with working_on(tensor):
        try:
            if diagonal.min() <= 0:
                tensor.check_entries()
                witness = np.zeros(tensor.dim)
                witness[(diagonal <= 0).argmax()] = 1
                return Certificate(False, witness, _diagonal_fault(tensor, diagonal))
            system = System(tensor, diagonal, diagonal)
            return decide(system, checked_point(system, np.ones(tensor.dim)))
        except NotStrongError as error:
            return Certificate(False, None, str(error))


def checked_diagonal(tensor: Tensor) -> Array:
    diagonal = tensor.diagonal()
    if not is_positive(diagonal):
        if tensor.storage == "hypergraph":
            tensor.check_entries()
        error = NotStrongError if np.isfinite(diagonal).all() else InputError
        raise error(_diagonal_fault(tensor, diagonal))
    return diagonal


def _diagonal_fault(tensor: Tensor, diagonal: Array) -> str:
    i = ((diagonal > 0) & (diagonal < np.inf)).argmin()
    return (
        f"the diagonal entry {entry_name([i] * tensor.order)} = {diagonal[i]:g} (indices from 0) "
        "must be positive and finite in a strong M-tensor"
    )


def proves_strong(system: System, point: Point) -> bool:
    return bool(point.x.min() > 0 and (point.value > system.rounding(point)).all())


def decide(system: System, point: Point) -> Certificate:
    """Search from `point` until one of the two witnesses appears."""
    search = Search(system, system.diagonal)
    if system.likely_witness is not None and not proves_strong(system, point):
        point = system.evaluate(system.likely_witness)
    try:
        for _ in range(_MAX_STEPS):
            if proves_strong(system, point):
                reason = (
                    "no off-diagonal entry is positive, and the witness x > 0 has A x^(l-1) > 0"
                )
                return Certificate(True, point.x, reason)
            if system.work.is_out_of_time():
                break
            if not is_positive(point.x):
                point = system.evaluate(np.ones(system.dim), jacobian=True)
                continue
            search.refute(point, 0)
            point = system.linearized(point)
            u = _unshifted(system, point)
            if u is not None and is_positive(u):
                x = point.x * system.root(u / u.min())
            else:
                x = search.step(point, u).x
            point = system.evaluate(x, jacobian=True)
    except Refuted as refuted:
        return refutation(refuted)
    except Breakdown:
        pass
    return Certificate(None, None, "the search found neither a proof nor a refutation")


def _unshifted(system: System, point: Point) -> Array | None:
    """Return a Newton step in y that aims at the same relative margin in every row."""
    try:
        solver = tangent_solver(system, point)
    except Breakdown:
        return None
    if not worth_solving(system, point, solver):
        return None
    u = solver.solve(np.ones(system.dim), 0.1)
    return u if solver.reached else None


def refutation(refuted: Refuted) -> Certificate:
    witness = refuted.witness
    where = f"some x >= 0 (positive in {np.count_nonzero(witness)} of {witness.size} entries)"
    if refuted.certain:
        reason = f"{where} has A x^(l-1) <= 0, so the diagonal does not outweigh the rest"
        return Certificate(False, witness, reason)
    reason = f"it is singular to working precision: {where} has A x^(l-1) = 0 up to rounding"
    return Certificate(None, witness, reason)


def require_strong(certificate: Certificate) -> None:
    """Raise if there is a witness against the tensor."""
    if certificate.is_strong_m is False:
        raise NotStrongError(f"A is not a strong M-tensor: {certificate.reason}") from None
    if certificate.is_strong_m is None and certificate.witness is not None:
        raise NotStrongError(
            f"A cannot be solved as a strong M-tensor: {certificate.reason}"
        ) from None
