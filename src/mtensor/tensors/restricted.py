"""A principal subtensor is seen through its parent, without a copy."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from mtensor.tensors.base import Linearization, Matrix, PartialContraction, Tensor
from mtensor.tensors.composite import CompositeTensor
from mtensor.tensors.units import InUnits
from mtensor.validation import Array


class RestrictedTensor(CompositeTensor):
    storage = "restricted"
    description = "a restricted tensor"

    def __init__(self, parent: Tensor, indices: Array) -> None:
        self.parent = parent
        self.parts = [parent]
        self.indices = indices
        self.order = parent.order
        self.dim = indices.size

    def depth(self) -> int | Array:
        return np.broadcast_to(self.parent.depth(), self.parent.dim)[self.indices]

    def embed(self, x: Array) -> Array:
        full = np.zeros(self.parent.dim)
        full[self.indices] = x.ravel()
        return full

    def contract(self, x: Array) -> Array:
        return self.parent.contract(self.embed(x))[self.indices]

    def linearize(self, x: Array) -> Linearization:
        value, jacobian, _ = self.parent.linearize(self.embed(x))
        return Linearization(value[self.indices], self._submatrix(jacobian))

    def contract_partly(self, x: Array) -> PartialContraction:
        whole = self.parent.contract_partly(self.embed(x))
        return whole._replace(value=whole.value[self.indices], matrix=self._submatrix(whole.matrix))

    def in_units(self, x: Array, exponents: Array, jacobian: bool) -> InUnits:
        all_exponents = np.full(self.parent.dim, exponents.max())
        all_exponents[self.indices] = exponents
        whole = self.parent.in_units(self.embed(x), all_exponents, jacobian)

        def part(v: Any) -> Any:
            return v[self.indices] if isinstance(v, np.ndarray) else v

        return InUnits(
            part(whole.value),
            self._submatrix(whole.jacobian) if jacobian else None,
            *map(part, (whole.rows, whole.columns, whole.relative, whole.absolute)),
        )

    def diagonal(self) -> Array:
        return self.parent.diagonal()[self.indices]

    def majorization(self) -> Matrix:
        return self._submatrix(self.parent.majorization())

    def subtensor(self, indices: Array) -> Tensor:
        return principal(self.parent, self.indices[indices])

    def coupling(self, support: Array | None = None) -> Matrix | None:
        links = self.parent.coupling(self.embed(np.ones(self.dim)))
        return None if links is None else self._submatrix(links)

    def has_no_positive_sum(self, support: Array) -> bool:
        return self.parent.has_no_positive_sum(self.embed(support) > 0)

    def rounding(self, x: Array, magnitude: Array) -> Array:
        return self.parent.rounding(self.embed(x), self.embed(magnitude))[self.indices]

    def _submatrix(self, matrix: Matrix) -> Matrix:
        if not isinstance(matrix, LinearOperator):
            return matrix[self.indices][:, self.indices]
        part = LinearOperator(
            (self.dim, self.dim),
            lambda v: (matrix @ self.embed(v))[self.indices],
            lambda v: matrix.rmatvec(self.embed(v))[self.indices],
            dtype=float,
        )
        part.passes_per_product = getattr(matrix, "passes_per_product", 1)
        return part


def principal(tensor: Tensor, indices: Array) -> Tensor:
    """Return the subtensor on sorted `indices`, in its own storage if cheap, else as a view."""
    return tensor.subtensor(indices) or RestrictedTensor(tensor, indices)
