"""A multigrid hierarchy that also serves the matrices of later Newton steps."""

import numpy as np

from mtensor.linear import multigrid
from mtensor.linear.assembled import Assembled
from mtensor.linear.matrix import Product, Singular
from mtensor.validation import Array

# So many entries are compared between two matrices. A prime does not fall in step with a grid.
_SAMPLE_SIZE = 2003


class Hierarchy:
    """A V-cycle, with the scaling of the matrix that it was built for."""

    def __init__(self, matrix: Assembled, cycle: Product) -> None:
        rows = matrix.rows
        self.cycle = cycle
        stride = 1 + rows.data.size // _SAMPLE_SIZE
        self._places = np.arange(0, rows.data.size, stride, dtype=np.uint32)
        self._rows = rows.pointers.searchsorted(self._places, "right") - 1
        self._diagonal, self._columns, self._sample = self._scaling(matrix)

    @classmethod
    def build(cls, matrix: Assembled) -> "Hierarchy | None":
        """None where the set-up would cost too much, or fails."""
        try:
            cycle = multigrid.hierarchy(matrix.rows, matrix.balance.weights)
        except Singular:
            return None
        return None if cycle is None else cls(matrix, cycle)

    def cycle_for(self, matrix: Assembled) -> Product:
        """With its rows divided by its diagonal, either J or K changes little from step to step.

        The sample of entries shows which. If it is J, the cycle follows the change in x.
        """
        diagonal, columns, sample = self._scaling(matrix)
        ratio = columns / self._columns
        if_j_stayed = self._sample * ratio[matrix.rows.indices[self._places]] / ratio[self._rows]
        if not np.abs(sample - if_j_stayed).sum() <= np.abs(sample - self._sample).sum():
            ratio = np.ones(ratio.size)
        gain = ratio * self._diagonal / diagonal
        return lambda r: self.cycle(gain * r) / ratio

    def _scaling(self, matrix: Assembled) -> tuple[Array, Array, Array]:
        """The diagonal, the columns' factors, and the sampled entries over their diagonal."""
        data = matrix.rows.data
        diagonal = data[matrix.rows.diagonal]
        columns = matrix.pattern.renumbered(matrix.scaled.columns)
        columns[columns == 0] = 1
        return diagonal, columns, data[self._places] / diagonal[self._rows]
