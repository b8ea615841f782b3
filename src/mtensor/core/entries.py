"""Make the first pass over a tensor, which also checks its entries."""

import numpy as np

from mtensor.compiled import largest
from mtensor.core.system import Point, System
from mtensor.validation import Array


def checked_point(
    system: System, x: Array, jacobian: bool = False, nonnegative: bool = False
) -> Point:
    """Evaluate at x, and raise unless the tensor is a Z-tensor or, if so asked, nonnegative.

    Some kernels count signs as they go. Only a wrong count then costs a search for the entry.
    """
    tensor = system.tensor
    search = tensor.check_nonnegative if nonnegative else tensor.check_entries
    counted = tensor.count_signs(x, negatives=nonnegative)
    if counted is None:
        search()
        return system.evaluate(x, jacobian)
    system.work.reads += 1
    # A Z-tensor has positive entries only on its diagonal.
    expected = 0 if nonnegative else np.count_nonzero(system.diagonal > 0)
    if counted.signs != expected or not largest(counted.value) < np.inf:
        system.work.reads += 1
        search()
    return system.point(x, counted.value, counted.jacobian)
