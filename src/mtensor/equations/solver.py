"""A `Solver` solves for many right sides with one tensor."""

from collections.abc import Callable
from typing import Any

from mtensor.core.loop import working_on
from mtensor.core.protocol import Method
from mtensor.core.solution import Solution
from mtensor.core.system import System
from mtensor.equations.common import find_witness
from mtensor.equations.complementarity import solve_complementarity
from mtensor.equations.set_up import SetUp
from mtensor.equations.solve import solve
from mtensor.proofs.certificate import checked_diagonal
from mtensor.tensors import as_tensor


class Solver:
    """Solve many systems with one tensor, as in time stepping.

    It proves once that A is a strong M-tensor. It keeps the vector that shows this, the ordering of
    a sparse pattern, and a factorisation or a multigrid hierarchy for as long as that pays. Each
    answer has its own proved bound, which rests on nothing that was kept.

    Parameters
    ----------
    A : tensor
        Anything that `as_tensor` takes.

    Raises
    ------
    NotStrongError
        If A is no strong M-tensor.

    Notes
    -----
    A sparse array is copied, so that a later change to it has no effect. A dense or Dask array, or
    an `Operator`, is read where it lies. Each solve then uses and checks it as it is at that time.
    An `Operator` keeps the diagonal that it was made with, so make a new one if that changes.

    Examples
    --------
    >>> import mtensor
    >>> solver = mtensor.Solver([[2, -1], [-1, 2]])
    >>> x = [9, 0]
    >>> for step in range(2):
    ...     x = solver.solve(x).x
    >>> x.round(12)
    array([5., 4.])
    """

    def __init__(self, A: Any) -> None:
        self._tensor = as_tensor(A)
        with working_on(self._tensor):
            tensor = self._tensor.starting_at(None)
            diagonal = checked_diagonal(tensor)
            self._witness = find_witness(System(tensor, diagonal, diagonal), check_entries=True)
        self._idle = [self._new_set_up()]

    def __getstate__(self) -> dict[str, Any]:
        """Return the state without the set-up, which a copy's first solve makes again."""
        return vars(self) | {"_idle": []}

    def __repr__(self) -> str:
        return f"Solver({self._tensor!r})"

    def solve(self, b: Any, method: str | Method = "auto", **options: Any) -> Solution:
        """Do what `mtensor.solve` does.

        Parameters
        ----------
        b, method, **options
            As for that function. In time stepping, the last x is a good ``x0``.

        Returns
        -------
        Solution
        """
        return self._call(solve, b, method, options)

    def solve_complementarity(
        self, q: Any, method: str | Method = "auto", **options: Any
    ) -> Solution:
        """Do what `mtensor.solve_complementarity` does. At order 2 it tries the last support first.

        Parameters
        ----------
        q, method, **options
            As for that function.

        Returns
        -------
        Solution
        """
        return self._call(solve_complementarity, q, method, options)

    def _call(
        self, function: Callable[..., Solution], side: Any, method: Any, options: dict[str, Any]
    ) -> Solution:
        try:
            set_up = self._idle.pop()
        except IndexError:  # another thread is using it, or this is a copy
            set_up = self._new_set_up()
        try:
            return function(set_up, side, method, **options)
        finally:
            self._idle.append(set_up)

    def _new_set_up(self) -> SetUp:
        tensor = self._tensor
        witness = self._witness
        set_up = SetUp(tensor, witness)
        # At higher orders the Jacobian changes, and an old LU costs more than an old hierarchy.
        if witness is not None and tensor.order == 2 and tensor.storage in ("dense", "sparse"):
            with working_on(tensor):
                system = System(tensor, witness, tensor.diagonal())
                tangent = system.tangent(system.evaluate(witness, jacobian=True))
                set_up.work.prepare_for_many(tangent)
        return set_up
