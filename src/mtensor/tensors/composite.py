"""Tensors that are seen through others, without a copy, share this base class."""

from collections.abc import Iterator, Sequence
from typing import ClassVar

from mtensor.errors import UnsupportedError
from mtensor.tensors.base import Tensor
from mtensor.validation import Array


class CompositeTensor(Tensor):
    """A pass over this tensor reads all of its `parts`, so its traits follow from theirs."""

    # What messages call it.
    description: ClassVar[str]
    parts: Sequence[Tensor]

    def nonzeros(self) -> Iterator[tuple[Array, Array]]:
        raise UnsupportedError(f"{self.description} does not list its entries")

    def has_cheap_passes(self) -> bool:
        return all(part.has_cheap_passes() for part in self.parts)

    def has_driving_row(self) -> bool:
        return all(part.has_driving_row() for part in self.parts)

    def needs_blas_threads(self) -> bool:
        return any(part.needs_blas_threads() for part in self.parts)

    def vouches_for_jacobian(self) -> bool:
        return all(part.vouches_for_jacobian() for part in self.parts)

    def knows_its_pattern(self) -> bool:
        return all(part.knows_its_pattern() for part in self.parts)

    def span(self) -> float:
        return min(part.span() for part in self.parts)
