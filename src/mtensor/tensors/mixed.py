"""A mixed tensor takes each of its rows from one of several others."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from mtensor.linear.matrix import Scaled
from mtensor.tensors.base import Linearization, Matrix, Tensor
from mtensor.tensors.composite import CompositeTensor
from mtensor.tensors.sparse import SparseTensor
from mtensor.tensors.units import InUnits
from mtensor.validation import Array


def mixed(tensors: Sequence[Tensor], policy: Array) -> Tensor:
    """Return the tensor whose row i is that of tensors[policy[i]]. Only sparse rows are copied."""
    used = np.flatnonzero(np.bincount(policy)).tolist()
    if len(used) == 1:
        return tensors[used[0]]
    sparse = [tensor for tensor in tensors if isinstance(tensor, SparseTensor)]
    if len(sparse) < len(tensors):
        return MixedTensor([tensors[k] for k in used], [policy == k for k in used])
    coords, values = zip(
        *(sparse[k].rows_of(np.flatnonzero(policy == k)) for k in used), strict=True
    )
    tensor = SparseTensor(np.concatenate(coords), np.concatenate(values), policy.size)
    return tensor.taken_from(*sparse)


class MixedTensor(CompositeTensor):
    """`rows` holds, for each part, the mask of the rows that are taken from it."""

    storage = "mixed"
    description = "a policy's tensor"

    def __init__(self, parts: Sequence[Tensor], rows: list[Array]) -> None:
        self.parts = parts
        self._rows = rows
        self.order = parts[0].order
        self.dim = parts[0].dim

    def contract(self, x: Array) -> Array:
        return self._vector([tensor.contract(x) for tensor in self.parts])

    def linearize(self, x: Array) -> Linearization:
        values, jacobians, _ = zip(*(tensor.linearize(x) for tensor in self.parts), strict=True)
        return Linearization(self._vector(values), self._matrix(jacobians))

    def in_units(self, x: Array, exponents: Array, jacobian: bool) -> InUnits:
        parts = [tensor.in_units(x, exponents, jacobian) for tensor in self.parts]
        values, _, _, _, relative, absolute = zip(*parts, strict=True)
        matrix = None
        if jacobian:
            scaled = [Scaled(part.jacobian, part.rows, part.columns) for part in parts]
            matrix = self._matrix([each.multiplied_out() for each in scaled])
        ones = np.ones(self.dim)
        errors = map(self._vector, (relative, absolute))
        return InUnits(self._vector(values), matrix, ones, ones, *errors)

    def diagonal(self) -> Array:
        return self._vector([tensor.diagonal() for tensor in self.parts])

    def majorization(self) -> Matrix:
        return self._matrix([tensor.majorization() for tensor in self.parts])

    def depth(self) -> Array:
        return self._vector([tensor.depth() for tensor in self.parts])

    def rounding(self, x: Array, magnitude: Array) -> Array:
        return self._vector([tensor.rounding(x, magnitude) for tensor in self.parts])

    def _vector(self, vectors: Sequence[Array | int]) -> Array:
        return np.select(self._rows, list(vectors))

    def _matrix(self, matrices: Sequence[Matrix]) -> Matrix:
        if any(isinstance(matrix, LinearOperator) for matrix in matrices):

            def product(v: Array) -> Array:
                return self._vector([matrix @ v.ravel() for matrix in matrices])

            return LinearOperator((self.dim, self.dim), product, dtype=np.float64)
        masks = [scipy.sparse.diags_array(1.0 * rows) for rows in self._rows]
        first, *others = (mask @ matrix for mask, matrix in zip(masks, matrices, strict=True))
        total = sum(others, first)
        return total.tocsr() if scipy.sparse.issparse(total) else np.ascontiguousarray(total)
