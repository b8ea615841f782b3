"""Generate sources whose solutions fall by many decades across a grid."""

import numpy as np
import scipy.sparse

from mtensor.errors import InputError
from mtensor.gallery.lifting import laplacian, lifted, powered
from mtensor.gallery.meshes import grid
from mtensor.gallery.recipe import Recipe
from mtensor.validation import choice, number

# The source lies here on each axis.
_CENTRE = 0.4
# A bump of this width underflows before the far corner.
_WIDTH = 0.03


def plume(
    n: int,
    order: int = 3,
    dims: int = 2,
    shift: float = 0.0,
    wind: float = 0.0,
    source: str = "point",
    form: str = "powers",
) -> Recipe:
    """M is the grid's Laplacian, plus `shift` and an upwinded `wind` along the first axis.

    The form "powers" is M x^[l-1] = b, and "lifted" is x^[l-2] * (M x) = b. The source is a
    "point" or a Gaussian "bump".
    """
    if dims not in (2, 3):
        raise InputError(f"dims must be 2 or 3, not {dims!r}")
    shift = number(shift, "shift", 0)
    wind = number(wind, "wind", 0)
    points, (first, second), outer = grid(n, round(n ** (1 / dims)), int(dims))
    downwind = points[second, 0] > points[first, 0]
    weights = np.r_[np.ones(first.size), 1 + wind * downwind]
    inflow = wind * (points[:, 0] == points[0, 0])
    matrix = laplacian(n, np.r_[first, second], np.r_[second, first], weights)
    matrix += scipy.sparse.diags_array(outer + inflow + shift)
    squares = ((points - _CENTRE) ** 2).sum(axis=1)
    if choice(source, "source", ("point", "bump")) == "point":
        b = np.zeros(n)
        b[squares.argmin()] = 1
    else:
        b = np.exp(-squares / _WIDTH**2)
    if choice(form, "form", ("powers", "lifted")) == "powers":
        return Recipe(order, b, np.ones(n), powered(matrix, order))
    return Recipe(order, b, np.ones(n), lifted(matrix, order, 0, "natural").compact)
