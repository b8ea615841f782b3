"""A method and a problem of your own: snakemake --cores all --config plugins=examples/plugin.py"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

import mtensor


@dataclass(frozen=True)
class HeavyBall(mtensor.Method):
    name = "heavy_ball"
    grid: ClassVar = {"momentum": [0.0, 0.05, 0.1, 0.15, 0.2]}
    momentum: float = 0.1

    def steps(self, system, point):
        previous = y = point.x**system.degree
        while True:
            jacobi = y - point.residual / system.diagonal
            previous, y = y, np.maximum(jacobi + self.momentum * (y - previous), jacobi / 2)
            point = yield system.root(y)


def ring(n):
    edges = [(i, (i + 1) % n, (i + 2) % n) for i in range(n)]
    return mtensor.gallery.Problem(
        mtensor.gallery.hypergraph_laplacian(edges, 1), np.linspace(1, 2, n)
    )


METHODS = [HeavyBall]
PROBLEMS = {"ring & 100%": ring}
