"""Make a solve with an M-matrix accurate in every entry, whatever solver it is given.

Gauss-Seidel sweeps and an LU without row swaps are so from the start. Multigrid and Krylov methods
are accurate in norm only. Iterative refinement mends that if the rows that are already right are
left out of each residual: every round then gains some ten decades, from the largest entries down.
"""

from typing import Any

import numpy as np

from mtensor.compiled import largest
from mtensor.linear.matrix import LinearSolver
from mtensor.validation import Array

# What a solver that works in norm is asked to gain in one round.
_GAIN = 1e-11
# Enough rounds for twice the range of float64.
_MOST_ROUNDS = 120


def term_sizes(matrix: Any, v: Array) -> Array:
    """Return at least |K| |v|, which follows as K is I less a nonnegative matrix."""
    return 2 * np.abs(v) - matrix @ np.abs(v)


def solve(
    matrix: Any, solver: LinearSolver, rhs: Array, tolerance: Array, negligible: Array | float
) -> Array | None:
    """Return A v with |rhs - K v| <= tolerance (|K| |v| + |rhs|) + negligible, or None."""
    v = np.zeros(rhs.size)
    residual = rhs
    allowed = tolerance * np.abs(rhs) + negligible
    for count in range(_MOST_ROUNDS):
        if (np.abs(residual) <= allowed).all():
            return v
        # Rows that only just hold are mended too, or the next solve's own residual would tip them.
        missed = np.where(np.abs(residual) <= allowed / 2, 0.0, residual)
        goal = np.maximum(allowed / 4, _GAIN * largest(missed))
        # The first solve sets the size of every entry, which `allowed` does not yet know.
        solve_for = solver.solve_finely if count == 0 else solver.solve
        v = v + solve_for(missed, goal)
        if not (solver.reached and largest(v) < np.inf):
            return None
        residual = rhs - matrix @ v
        allowed = tolerance * (term_sizes(matrix, v) + np.abs(rhs)) + negligible
    return None
