"""Make a SparseTensor from indices as a file gives them."""

from collections.abc import Callable, Sequence

import numpy as np

from mtensor.errors import InputError
from mtensor.formats.options import MAX_ORDER, Options
from mtensor.tensors import SparseTensor
from mtensor.validation import Array, cubical, require_memory

# Builds the error for entry k, with its place in the file.
Fault = Callable[[int, str], InputError]


def whole_indices(indices: Array, fault: Fault) -> Array:
    """Return them as integers, if they are nonnegative, whole, and small enough to store."""
    if not 2 <= indices.shape[1] <= MAX_ORDER:
        raise fault(0, f"an entry needs 2 to {MAX_ORDER} indices and then a value")
    with np.errstate(invalid="ignore"):
        whole = indices.astype(np.int32, order="F")
    if (whole != indices).any() or whole.min(initial=0) < 0:
        k, mode = np.argwhere((whole != indices) | (whole < 0))[0]
        index = indices[k, mode]
        if index >= 2**31:
            raise fault(k, f"the index {index:.0f} implies more memory than can be indexed")
        raise fault(k, f"the index {index:g} is {'negative' if index < 0 else 'fractional'}")
    return whole


def sparse_tensor(
    coords: Array, values: Array, shape: Sequence[int] | None, options: Options, fault: Fault
) -> SparseTensor:
    """Settle the index base and the dimension. Overwrites `coords`."""
    dim = options.dim if shape is None else cubical(shape)[1]
    if not len(coords):
        if dim is None:
            raise InputError("it holds no entries")
        return SparseTensor(coords, values, dim)
    lows = coords.min(axis=0)
    highs = coords.max(axis=0).astype(np.int64)
    bases = _bases(lows, highs, dim, options)
    if (lows < bases).any():
        k = int((coords < bases).any(axis=1).argmax())
        raise fault(k, "an index is 0, but indices were said to count from 1")
    sizes = highs - bases + 1
    if dim is None:
        try:
            require_memory(32 * int(sizes.max()), f"the index {highs.max()}")
        except InputError as error:
            raise fault(int(coords.max(axis=1).argmax()), str(error)) from error
        dim = cubical(sizes.tolist())[1]
    elif (sizes > dim).any():
        k = int((coords - bases >= dim).any(axis=1).argmax())
        raise fault(k, f"the index {coords[k].max()} lies outside the dimension {dim}")
    coords -= bases.astype(coords.dtype)
    return SparseTensor(coords, values, dim)


def _bases(lows: Array, highs: Array, dim: int | None, options: Options) -> Array:
    if options.index_base is not None:
        return np.full(lows.size, options.index_base)
    bases = np.minimum(lows, 1)
    if bases.all():
        return bases
    fits_from_zero = (highs == highs[0]).all() if dim is None else highs.max() < dim
    if not bases.any() or fits_from_zero:
        options.notes.append("an index is 0, so indices were read as 0-based")
        return 0 * bases
    modes = ", ".join(str(mode + 1) for mode in np.flatnonzero(bases == 0))
    options.notes.append(f"indices were read as 0-based in mode {modes}, and 1-based elsewhere")
    return bases
