"""Every storage form follows the protocol that is defined here."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
import scipy.sparse

from mtensor.compiled import extremes
from mtensor.errors import InputError, NotStrongError
from mtensor.tensors import axes, units
from mtensor.tensors.units import InUnits
from mtensor.validation import Array, require_memory, vector

# An ndarray, a SciPy sparse array or a LinearOperator.
Matrix = Any

UNIT_ROUNDOFF = 2.0**-53


class Linearization(NamedTuple):
    value: Array
    jacobian: Matrix
    # From `count_signs`: the positive entries, or with `negatives` the negative ones.
    signs: int | None = None


class PartialContraction(NamedTuple):
    """M[i, k] = the sum of a[i, j, ..., k] x[j] ... over every trailing index but the last."""

    # M x, which is A x^(l-1).
    value: Array
    matrix: Matrix
    # The value's rounding error may be so many times that of `contract`.
    rounding_factor: float = 1.0


class Tensor(ABC):
    """This base class holds what all storage forms have in common.

    Only the attributes below, `apply`, `jacobian` and `to_dense` are public. The other methods
    serve the solvers, and trust x to be a contiguous float64 vector.

    Attributes
    ----------
    order : int
        The number l of indices.
    dim : int
        The number n of unknowns.
    shape : tuple of int
        n, repeated l times.

    Examples
    --------
    >>> import mtensor
    >>> import numpy as np
    >>> mtensor.as_tensor(np.ones((2, 2, 2))).jacobian([1, 2])
    array([[6., 6.],
           [6., 6.]])
    """

    storage: ClassVar[str]
    order: int
    dim: int
    # Of the array that it was made from.
    _axes: Sequence[axes.Axis] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.dim,) * self.order

    def with_axes(self, labelled: Sequence[axes.Axis]) -> "Tensor":
        if labelled:
            axes.check_tensor(labelled)
            self._axes = labelled
        return self

    def labelled_axes(self) -> Sequence[axes.Axis]:
        return [axes.Axis(None, self.nodes)] if hasattr(self, "nodes") else self._axes

    def vector(self, data: Any, name: str, *, nonnegative: bool = False) -> Array:
        """Return a user's vector with an entry for each unknown, as a finite float64 copy."""
        if type(data) is not np.ndarray:
            axes.check_vector(axes.axes_of(data), name, self.labelled_axes())
        return vector(data, name, self.dim, nonnegative=nonnegative)

    def apply(self, x: Any) -> Array:
        """Return :math:`A x^{l-1}`, the sum of a[i, j, k, ...] x[j] x[k] ... for each i."""
        return self.contract(self.vector(x, "x"))

    def jacobian(self, x: Any) -> Matrix:
        """Return the derivative of `apply` at x, with one term for each trailing mode."""
        jacobian = self.linearize(self.vector(x, "x")).jacobian
        if scipy.sparse.issparse(jacobian):
            # The solvers' form shares the tensor's indices, and may hold an entry in parts.
            jacobian = jacobian.copy()
            jacobian.sum_duplicates()
        return jacobian

    def to_dense(self) -> Array:
        """Return all entries, as an ndarray."""
        require_memory(8 * self.dim**self.order, f"a dense copy of {self}")
        dense = np.zeros(self.shape)
        for coords, values in self.nonzeros():
            dense[tuple(coords.T)] = values
        return dense

    def __repr__(self) -> str:
        return f"<{self.storage} tensor of order {self.order} and dimension {self.dim}>"

    @abstractmethod
    def contract(self, x: Array) -> Array: ...

    @abstractmethod
    def linearize(self, x: Array) -> Linearization:
        """Return the value and the Jacobian, from one pass."""

    @abstractmethod
    def diagonal(self) -> Array: ...

    @abstractmethod
    def majorization(self) -> Matrix:
        """Return M[i, j] = a[i, j, ..., j], dense or sparse. The caller may overwrite it."""

    @abstractmethod
    def nonzeros(self) -> Iterator[tuple[Array, Array]]:
        """Yield blocks of (coords, values), with no entry twice and no row in two blocks."""

    @abstractmethod
    def depth(self) -> int | Array:
        """Return the most additions that a term goes through, in all rows or in each."""

    def contract_partly(self, x: Array) -> PartialContraction:
        """Return it from one pass. By default, A counts as symmetric in its trailing modes."""
        value, jacobian, _ = self.linearize(x)
        return PartialContraction(value, jacobian / (self.order - 1))

    def rounding(self, x: Array, magnitude: Array) -> Array:
        """Bound each row's rounding error in the value at x, given abs(A) x^(l-1).

        A term that is rounded k times, in whatever order, changes by a factor within
        1 +- k u / (1 - k u). Beside its additions it meets one conversion to float64 and under
        2 l products, those that form powers of x included. The factor 1.01 covers the
        denominator, and the error of `magnitude` itself.
        """
        return self.rounding_share() * magnitude

    def rounding_share(self) -> float | Array:
        return 1.01 * UNIT_ROUNDOFF * (self.depth() + (2 * self.order + 4))

    def underflow(self, x: Array) -> float:
        """Return what a row can lose to underflow, magnified by all factors of x but one.

        If a product of entries of x underflows, an entry of A magnifies that, and nothing is known.
        """
        least, most = extremes(x)
        if least == 0:
            least = np.min(x, where=x > 0, initial=1.0)
        return self.underflow_between(least, most)

    def underflow_between(self, least: float, most: float) -> float:
        """Return that loss for any x whose positive entries lie between these."""
        degree = self.order - 1
        if degree > 1 and 0 < least < units.UNDERFLOW ** (1 / degree):
            return np.inf
        return units.UNDERFLOW * np.float64(max(most, 1)) ** (degree - 1)

    def starting_at(self, x: Array | None, negatives: bool = False) -> "Tensor":
        """Return the tensor for one call, whose first pass is `count_signs` at x, or at ones.

        Storage that must read everything to find its diagonal makes that pass at the same time.
        """
        return self

    def sampled_coupling(self, diagonal: Array) -> float:
        """Estimate the sum of a row's other entries, negated and over its diagonal entry.

        It is NaN unless the storage is dense, and can give a sample for far less than a pass.
        """
        return math.nan

    def has_cheap_passes(self) -> bool:
        """Say whether a contraction costs far less than a solve with the Jacobian."""
        return False

    def has_driving_row(self) -> bool:
        """Say whether one exact row sets the size of x, so that others may be less exact."""
        return False

    def needs_blas_threads(self) -> bool:
        """Say whether BLAS does the main work of a pass."""
        return False

    def vouches_for_jacobian(self) -> bool:
        """Say whether a bound may rest on the Jacobian, which it may not on a user's word."""
        return True

    def in_units(self, x: Array, exponents: Array, jacobian: bool) -> InUnits:
        """Return the value at x >= 0 with row i over 2^exponents[i]. x^(l-1) need not fit.

        Storage that can multiply out its terms one by one does so where the kernels cannot.
        """
        return units.by_kernels(self, x, exponents, jacobian)

    def span(self) -> float:
        """Return how many powers of two may lie between the entries of an x for `in_units`."""
        return units.kernel_span(self.order - 1)

    def count_signs(self, x: Array, negatives: bool) -> Linearization | None:
        """Return `linearize` with the count of `signs`, or None if that is not free."""
        return None

    def check_entries(self) -> None:
        """Raise on the first entry that is not finite, or positive off the diagonal."""
        for coords, values in self.nonzeros():
            check_block(coords, values)

    def check_nonnegative(self) -> None:
        for coords, values in self.nonzeros():
            check_nonnegative_block(coords, values)

    def has_no_positive_sum(self, support: Array) -> bool:
        """Say whether A x^(l-1) <= 0 in exact arithmetic, for the x that is 1 on a mask and else 0.

        False where that cannot be told, as when entries were rounded on their way here.
        """
        return False

    def entrywise(self) -> "Tensor | None":
        """Return a slower form that is accurate in every row, if this is so in norm only."""
        return None

    def relative(self) -> "Tensor":
        """Return a form with row i over x_i^(l-1) if that power would underflow, or else itself."""
        return self

    def degree_in_x(self) -> int:
        """Return the degree of a row's value: l - 1, or 0 in the `relative` form."""
        return self.order - 1

    def coupling(self, support: Array | None = None) -> Matrix | None:
        """Return a matrix with the strong components of the Jacobian, or None to take that.

        The pattern is that at x = `support`, a vector of zeros and ones, or at all ones.
        """
        return None

    def knows_its_pattern(self) -> bool:
        """Say whether `coupling` lacks no link. If it may, no bound can rest on a missing one."""
        return True

    def ring(self, support: Array | None) -> Matrix:
        """Return a `coupling` that takes the support for one block, which breaks no bound."""
        nodes = np.arange(self.dim) if support is None else np.flatnonzero(support)
        parts = np.ones(nodes.size, bool), (nodes, np.roll(nodes, 1))
        return scipy.sparse.csr_array(parts, shape=(self.dim, self.dim))

    def count_nonzeros(self) -> int | None:
        """Count what is stored. Return None where that has no meaning, or would take long."""
        return None

    def subtensor(self, indices: Array) -> "Tensor | None":
        """Return the principal subtensor on sorted `indices`, if that is cheap to make."""
        return None

    def closure(self, support: Array) -> tuple[Array, int]:
        """Add each row with a nonzero whose trailing indices all lie in `support`, to the end.

        Returns the grown mask and the passes that it took.
        """
        passes = 0
        while not support.all():
            passes += 1
            reached = self.reached(support) & ~support
            if not reached.any():
                break
            support = support | reached
        return support, passes

    def reached(self, support: Array) -> Array:
        # Outside the support every term is <= 0, so nothing can cancel.
        return self.contract(support.astype(np.float64)) != 0


def as_array(matrix: Matrix) -> Array:
    if isinstance(matrix, np.ndarray):
        return matrix
    return matrix.toarray() if scipy.sparse.issparse(matrix) else matrix @ np.eye(matrix.shape[0])


def trailing_indices(order: int, dim: int) -> Array:
    """Return the indices of each entry of one slab A[i], a row each, in C order."""
    return np.indices((dim,) * (order - 1)).reshape(order - 1, -1).T


def ranges(starts: Array, counts: Array) -> Array:
    """Return all of range(start, start + count), one after another."""
    return np.arange(counts.sum()) + np.repeat(starts - (counts.cumsum() - counts), counts)


def no_positive_sum(blocks: Iterable[tuple[Array, Array]], support: Array) -> bool:
    """Answer `has_no_positive_sum` for blocks of exact entries, as `nonzeros` gives them."""
    for coords, values in blocks:
        inside = support[coords].all(axis=1)
        rows = np.split(values[inside], np.flatnonzero(np.diff(coords[inside, 0])) + 1)
        if any(math.fsum(row) > 0 for row in rows):
            return False
    return True


def entry_name(index: Any) -> str:
    return f"A[{', '.join(str(int(i)) for i in index)}]"


def check_block(coords: Array, values: Array) -> None:
    suspects = np.flatnonzero(~((values <= 0) & (values > -np.inf)))
    coords = coords[suspects]
    values = values[suspects]
    infinite = ~np.isfinite(values)
    if infinite.any():
        k = infinite.argmax()
        raise InputError(f"{entry_name(coords[k])} = {values[k]}: NaN and infinity are not allowed")
    off_diagonal = (coords != coords[:, :1]).any(axis=1)
    if off_diagonal.any():
        k = off_diagonal.argmax()
        entry = f"{entry_name(coords[k])} = {values[k]:g} (indices from 0)"
        error = NotStrongError(
            f"{entry} is a positive off-diagonal entry; those of an M-tensor are all <= 0"
        )
        error._entry = entry
        raise error


def check_nonnegative_block(coords: Array, values: Array) -> None:
    valid = (values >= 0) & (values < np.inf)
    if not valid.all():
        k = valid.argmin()
        raise InputError(
            f"B{entry_name(coords[k])[1:]} = {values[k]:g} (indices from 0): "
            "the entries must be finite and nonnegative"
        )
