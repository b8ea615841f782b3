"""Choose where `auto` starts if the user gives no x0. No proof rests on it.

In a dense tensor every row is linked to all unknowns, and so sees little more than their mean.
That suggests the model y_i = b_i / d_i + coupling * mean(x)^(l-1), for y = x^[l-1]. Its solution
takes no pass to find, and follows an uneven b as all ones does not.
"""

import numpy as np

from mtensor.compiled import extremes, ordered_kernel
from mtensor.core.system import System
from mtensor.validation import Array

# With fewer unknowns, a mean says little, and the sample is a large part of a pass.
_LEAST_DIM = 8
# If b / d varies by less than this factor, the model's solution is hardly another than all ones.
_EVEN = 1.01
# So many rounds solve the model more accurately than a sample can give its coupling.
_ROUNDS = 3


def start_of_auto(system: System) -> Array:
    """Return the solution of the model, or all ones where that has nothing to offer."""
    if system.degree > 1 and system.dim >= _LEAST_DIM:
        uncoupled = system.b / system.diagonal
        least, most = extremes(uncoupled)
        if most > _EVEN * least:
            coupling = system.tensor.sampled_coupling(system.diagonal)
            if 0 < coupling < 1:
                return _solve_model(uncoupled, coupling, system.degree)
    return np.ones(system.dim)


@ordered_kernel
def _solve_model(uncoupled: Array, coupling: float, degree: int) -> Array:
    """Find the shift y - b / d. It would be linear in the mean of y, but for a small gap."""
    n = uncoupled.size
    mean = 0.0
    for i in range(n):
        mean += uncoupled[i] / n
    x = np.empty(n)
    # The gap is mean(y) - mean(x)^(l-1).
    gap = 0.0
    for _ in range(_ROUNDS):
        shift = coupling * (mean - gap) / (1 - coupling)
        mean_of_x = 0.0
        for i in range(n):
            x[i] = (uncoupled[i] + shift) ** (1 / degree)
            mean_of_x += x[i] / n
        gap = mean + shift - mean_of_x ** float(degree)
    return x
