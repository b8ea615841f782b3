"""Let one multigrid hierarchy also serve the matrices of later Newton steps."""

import numpy as np

from mtensor.linear import multigrid
from mtensor.linear.assembled import Assembled
from mtensor.linear.matrix import Product, Singular
from mtensor.validation import Array

# So many entries are compared between two matrices. A prime does not fall in step with a grid.
_SAMPLE_SIZE = 2003
# The powers of the change in x that are tried. They cover orders up to 5.
_HIGHEST_POWER = 4


class Hierarchy:
    """This is a V-cycle, with the scaling of the matrix that it was built for."""

    def __init__(self, matrix: Assembled, cycle: Product) -> None:
        rows = matrix.rows
        self.cycle = cycle
        stride = 1 + rows.data.size // _SAMPLE_SIZE
        self._places = np.arange(0, rows.data.size, stride, dtype=np.uint32)
        self._rows = rows.pointers.searchsorted(self._places, "right") - 1
        self._diagonal, self._columns, self._sample = self._scaling(matrix)

    @classmethod
    def build(cls, matrix: Assembled) -> "Hierarchy | None":
        """Return the hierarchy, or None where its set-up would cost too much, or fails."""
        try:
            cycle = multigrid.hierarchy(matrix.rows, matrix.balance.weights)
        except Singular:
            return None
        return None if cycle is None else cls(matrix, cycle)

    def cycle_for(self, matrix: Assembled) -> Product:
        """Return the cycle, rescaled for a later matrix.

        With unit diagonals, the new K is near S^-1 K S, for S a power of the change in x.

        The power is 1 for x^[l-2] * (M x), and l - 1 for M x^[l-1]. The sample of entries shows it.
        """
        diagonal, columns, sample = self._scaling(matrix)
        change = columns / self._columns
        across = change[matrix.rows.indices[self._places]] / change[self._rows]
        expected = self._sample
        misfits = []
        for _ in range(_HIGHEST_POWER + 1):
            misfits.append(np.abs(sample - expected).sum())
            expected = expected * across
        scale = change ** int(np.argmin(np.nan_to_num(misfits, nan=np.inf)))
        gain = scale * self._diagonal / diagonal
        return lambda r: self.cycle(gain * r) / scale

    def _scaling(self, matrix: Assembled) -> tuple[Array, Array, Array]:
        """Return the diagonal, the columns' factors, and the sample over its diagonal."""
        data = matrix.rows.data
        diagonal = data[matrix.rows.diagonal]
        columns = matrix.pattern.renumbered(matrix.scaled.columns)
        columns[columns == 0] = 1
        return diagonal, columns, data[self._places] / diagonal[self._rows]
