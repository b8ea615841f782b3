"""Compile kernels, and state what the compiler may do to their sums."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from mtensor import kernel_cache
from mtensor.validation import Array


def kernel(function: Callable[..., Any]) -> Any:
    """Compile with sums in any order, which vectorise, but with NaN and infinity intact."""
    return _compiled(function, {"reassoc", "contract"})


def ordered_kernel(function: Callable[..., Any]) -> Any:
    """Compile with sums in the order written, also when called from a `kernel`.

    A product may be fused with a sum, which only removes a rounding.
    """
    return _compiled(function, {"contract"})


def _compiled(function: Callable[..., Any], fastmath: set[str]) -> Any:
    options: dict[str, Any] = {"nogil": True, "fastmath": fastmath, "error_model": "numpy"}
    # No kernel is passed around as a C function, and that wrapper takes time to compile.
    options["no_cfunc_wrapper"] = True
    compiled = numba.njit(**options)(function)
    kernel_cache.attach(compiled)
    return compiled


@ordered_kernel
def plus(total: float, part: float) -> float:
    """Add two numbers in a step that no `kernel` may merge with the sums around it."""
    return total + part


@ordered_kernel
def two_sum(total: float, lost: float, part: float) -> tuple[float, float]:
    """Add `part` to `total`, and the exact error of that addition to `lost`.

    Over k parts, total + lost errs by at most (u + (k u)^2) times the sum of their sizes
    (Ogita, Rump and Oishi's Sum2). That counts as 3 roundings for any k below 1e8.
    """
    new = total + part
    back = new - total
    return new, lost + ((total - (new - back)) + (part - back))


@kernel
def counted(entry: float, negatives: bool | None) -> bool:
    """Say whether the entry is positive, or with `negatives` negative.

    Each case is compiled apart.
    """
    if negatives is None:
        return entry > 0
    return entry < 0


@kernel
def extremes(v: Array) -> tuple[float, float]:
    """Return the least and the largest entry, or NaN.

    On short vectors NumPy takes ten times as long.
    """
    low = np.inf
    high = -np.inf
    defined = True
    for i in range(v.size):
        low = v[i] if v[i] < low else low
        high = v[i] if v[i] > high else high
        defined &= v[i] == v[i]
    return (low, high) if defined else (np.nan, np.nan)


def largest(v: Array) -> float:
    """Return max |v|, which is NaN if an entry is."""
    low, high = extremes(v)
    return max(-low, high) + 0.0


def frozen(array: Array) -> Array:
    """Return a read-only view, so that writable and mapped data share one compiled kernel."""
    view = array.view()
    view.flags.writeable = False
    return view


def unsigned(indices: Array) -> Array:
    """Return an unsigned view, which spares a kernel the test for negative indices."""
    return frozen(indices.view(f"u{indices.itemsize}"))
