"""Compute the solutions that the study draws of its two applications."""

from collections.abc import Iterator

import numpy as np

from mtensor import gallery, solve_bellman, solve_complementarity
from mtensor.suite.experiment.cells import Row

# The intervals of the diffusion that is drawn.
_M = 256
# The nodes along a side of the obstacle problem that is drawn.
_SIDE = 48


def rows() -> Iterator[Row]:
    solution = solve_bellman(*gallery.controlled_diffusion(_M))
    assert solution.policy is not None
    for k, (x, action) in enumerate(
        zip(solution.x.tolist(), solution.policy.tolist(), strict=True)
    ):
        yield {"example": "diffusion", "t": k / _M, "x": x, "action": action}
    heights = solve_complementarity(*gallery.obstacle(_SIDE**2)).x.reshape(_SIDE, _SIDE)
    for (i, j), x in np.ndenumerate(heights):
        place = {"t": round((i + 0.5) / _SIDE, 6), "s": round((j + 0.5) / _SIDE, 6)}
        yield {"example": "obstacle", **place, "x": float(f"{x:.6g}")}
