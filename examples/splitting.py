"""A preconditioner and a problem of your own, as in docs/experiments.md."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy.sparse

import mtensor


@dataclass(frozen=True)
class UpperSOR(mtensor.Splitting):
    """SOR, preconditioned by tau times the upper triangle."""

    name = "upper-sor"
    latex_name = r"$P_\tau$SOR"
    latex_symbols: ClassVar = {"tau": r"\tau"}
    grid: ClassVar = {"tau": [0.5, 1.0, 1.5], "omega": [0.8, 1.0, 1.2, 1.4]}
    tau: float = 1.0

    def preconditioner(self, N):
        return -self.tau * scipy.sparse.triu(N, 1)


def cauchy(n, seed=0):
    """A = s I - B of order 4, with b_ijkl = 1 / (c_i + c_j + c_k + c_l)."""
    c = 1 + np.random.default_rng(seed).random(n)
    A = -1 / sum(np.ix_(c, c, c, c))
    A[(np.arange(n),) * 4] -= 1.2 * A.sum(axis=(1, 2, 3)).min()
    return mtensor.gallery.Problem(A, np.ones(n))


METHODS = [UpperSOR]
PROBLEMS = {"cauchy": cauchy}
