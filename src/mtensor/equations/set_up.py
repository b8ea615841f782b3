"""A `SetUp` holds a tensor, and what one solve may leave for the next.

No bound rests on any of that.
"""

from typing import Any

from mtensor.core.system import System, Work
from mtensor.equations.common import Rule
from mtensor.proofs.certificate import checked_diagonal
from mtensor.tensors import Tensor, as_tensor
from mtensor.validation import Array


class SetUp:
    def __init__(self, tensor: Tensor, witness: Array | None = None) -> None:
        self.tensor = tensor
        self.witness = witness
        self.work = Work()
        # Of the last solution of a complementarity problem.
        self.support: Array | None = None

    def system(self, b: Array, rule: Rule, start: Array | None = None) -> System:
        """Return the system for one call, whose first pass is at `start`."""
        self.work.begin(rule.clock)
        tensor = self.tensor.starting_at(start)
        system = System(tensor, b, checked_diagonal(tensor), rule.accuracy, self.work)
        system.likely_witness = self.witness
        return system


def set_up_of(A: Any) -> SetUp:
    """Return a new set-up for A, or the one that a `Solver` passes in its place."""
    return A if isinstance(A, SetUp) else SetUp(as_tensor(A))
