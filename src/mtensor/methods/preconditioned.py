"""The paper compares with these four preconditioned splittings. Each S has one entry a row."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy.sparse

from mtensor.core.protocol import span
from mtensor.methods.splitting import Splitting
from mtensor.tensors.base import Matrix
from mtensor.validation import Array, number


def _one_a_row(columns: Array, values: Array) -> Matrix:
    """Return the S with S[i, columns[i]] = values[i]."""
    n = values.size
    return scipy.sparse.csr_array((values, columns, np.arange(n + 1)), shape=(n, n))


def _first_column(N: Matrix, factor: float, constant: float = 0.0) -> Matrix:
    """Return the S with S[i, 1] = -factor N[i, 1] - constant, for i >= 2."""
    column = N[:, 0] if isinstance(N, np.ndarray) else N[:, [0]].toarray().ravel()
    values = -factor * column - constant
    values[0] = 0
    return _one_a_row(np.zeros(values.size, dtype=int), values)


@dataclass(frozen=True)
class Pmax(Splitting):
    """Gauss-Seidel, preconditioned by the largest entry right of the diagonal in each row.

    The paper runs it with the defaults, for which the splitting is Gauss-Seidel's.

    References
    ----------
    A baseline of Liu, Hu and Liu. Its formula was identified from their published results.
    """

    name = "pmax"
    latex_name = r"$P_{\max}$"

    def preconditioner(self, N: Matrix) -> Matrix:
        if isinstance(N, np.ndarray):
            columns = np.abs(np.triu(N, 1)).argmax(axis=1)
        else:
            upper = scipy.sparse.triu(N, 1).tocoo()
            ranks = np.lexsort((upper.col, -np.abs(upper.data), upper.row))
            filled, firsts = np.unique(upper.row[ranks], return_index=True)
            columns = np.zeros(N.shape[0], dtype=int)
            columns[filled] = upper.col[ranks[firsts]]
        rows = np.arange(N.shape[0])
        return _one_a_row(columns, np.where(columns > rows, -N[rows, columns], 0.0))


@dataclass(frozen=True)
class PalphaSOR(Splitting):
    """SOR, preconditioned by alpha times the superdiagonal.

    References
    ----------
    A baseline of Liu, Hu and Liu. Its formula was identified from their published results.
    """

    name = "palpha-sor"
    latex_name = r"$P_\alpha$SOR"
    grid: ClassVar = {"alpha": span(0.1, 2), "omega": span(1, 2)}
    alpha: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        number(self.alpha, "alpha")

    def preconditioner(self, N: Matrix) -> Matrix:
        n = N.shape[0]
        columns = np.minimum(np.arange(n) + 1, n - 1)
        return _one_a_row(columns, np.append(-self.alpha * N.diagonal(1), 0.0))


@dataclass(frozen=True)
class PbetaSOR(Splitting):
    """SOR, preconditioned by beta times the first column.

    References
    ----------
    A baseline of Liu, Hu and Liu. Its formula was identified from their published results.
    """

    name = "pbeta-sor"
    latex_name = r"$P_\beta$SOR"
    grid: ClassVar = {"beta": span(0.1, 2), "omega": span(1, 2)}
    beta: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        number(self.beta, "beta")

    def preconditioner(self, N: Matrix) -> Matrix:
        return _first_column(N, self.beta)


@dataclass(frozen=True)
class PAOR(Splitting):
    """AOR, preconditioned by gamma times the first column, shifted by beta.

    References
    ----------
    A baseline of Liu, Hu and Liu. Its formula was identified from their published results.
    """

    name = "paor"
    latex_name = "PAOR"
    grid: ClassVar = {
        "gamma": span(0.1, 3),
        "beta": span(-0.4, 0),
        "omega": span(1, 2),
        "r": span(0, 1),
    }
    gamma: float = 1.0
    beta: float = 0.0
    r: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        number(self.gamma, "gamma")
        number(self.beta, "beta")

    def preconditioner(self, N: Matrix) -> Matrix:
        return _first_column(N, self.gamma, self.beta)
