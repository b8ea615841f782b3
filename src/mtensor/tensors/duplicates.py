"""Add up entries that are listed more than once as if exactly, and then round once."""

import math

import numpy as np

from mtensor.compiled import ordered_kernel, two_sum
from mtensor.tensors.base import UNIT_ROUNDOFF
from mtensor.validation import Array, fits_float64

# Merging is the quickest sort for entries that come in fewer sorted runs than this.
_FEW_RUNS = 100


def summed(coords: Array, values: Array, dim: int) -> tuple[Array, Array, bool]:
    """Sort the entries, add up duplicates and drop zeros. The flag says that none was rounded."""
    is_exact = fits_float64(values)
    if not is_exact:
        coords = np.concatenate((coords, coords))
        values = np.concatenate(_halves(values))
    values = values.astype(np.float64, copy=False)
    if not values.size:
        return coords, values.copy(), True
    ranks = _sorting(coords, dim)
    coords = np.array([column[ranks] for column in coords.T]).T
    values = values[ranks]
    is_new = np.logical_or.reduce([column[1:] != column[:-1] for column in coords.T])
    if not is_new.all():
        starts = np.flatnonzero(np.concatenate(([True], is_new, [True])))
        sums = np.empty(starts.size - 1)
        unsure = np.empty(starts.size - 1, bool)
        is_exact &= _compensated_sums(starts, values, sums, unsure)
        for k in np.flatnonzero(unsure):
            sums[k] = math.fsum(values[starts[k] : starts[k + 1]])
        coords = coords[starts[:-1]]
        values = sums
    if not values.all():
        coords = coords[values != 0]
        values = values[values != 0]
    return coords, values, is_exact


def _halves(values: Array) -> tuple[Array, Array]:
    """Split each long integer or long double into two float64, as the first may cancel."""
    if values.dtype.kind in "iu":
        low = values % 2**32
        return (values - low).astype(np.float64), low.astype(np.float64)
    with np.errstate(all="ignore"):
        high = values.astype(np.float64)
        return high, np.where(np.isfinite(high), values - high, 0).astype(np.float64)


def _sorting(coords: Array, dim: int) -> Array:
    if dim ** coords.shape[1] >= 2**63:
        return np.lexsort(coords.T[::-1])
    keys = np.ravel_multi_index(tuple(coords.T), (dim,) * coords.shape[1])
    runs = np.count_nonzero(keys[1:] < keys[:-1])
    return keys.argsort(stable=bool(runs < _FEW_RUNS))


@ordered_kernel
def _compensated_sums(starts: Array, values: Array, sums: Array, unsure: Array) -> bool:
    """Fill the sums, and say if all are exact. One is `unsure` if its compensation may err."""
    is_exact = True
    for k in range(sums.size):
        total = lost = lost_sizes = 0.0
        for at in range(starts[k], starts[k + 1]):
            total, error = two_sum(total, 0.0, values[at])
            lost = lost + error
            lost_sizes = lost_sizes + abs(error)
        # An overflow leaves NaN in `lost`.
        sums[k] = total + lost if lost == lost else total
        doubt = (starts[k + 1] - starts[k]) * UNIT_ROUNDOFF * lost_sizes
        unsure[k] = doubt > 0.01 * UNIT_ROUNDOFF * abs(sums[k])
        is_exact &= lost_sizes == 0
    return is_exact
