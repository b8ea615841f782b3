"""Make the runs that test the paper's convergence theorem.

With f = g - identity, c a contraction factor of g near x* and tau = (1 + c) / (1 - c), it claims
||f(z_k)|| <= tau cbar^k ||f(z_0)|| for any cbar > c, and the same with tau^2 for the error.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from mtensor import gallery, solve
from mtensor.core.protocol import Point, System
from mtensor.methods import make_method
from mtensor.methods.splitting import PowerStep
from mtensor.suite.campaigns.paper import published
from mtensor.suite.contest.built_problem import BuiltProblem
from mtensor.suite.experiment.cells import Row
from mtensor.validation import Array

# How far below b the value lies at the starts inside the theorem's set.
_DISTANCE = 1e-3
# Relative to x*, an error below this is mostly rounding.
_FLOOR = 1e-13


def derivative(system: System, splitting: Callable[[Point], Array], x: Array) -> Array:
    """Return the derivative of g at a fixed point x.

    It uses that g^[p] is x^[p] plus a linear map of the residual.
    """
    jacobian = system.evaluate(x, jacobian=True).jacobian
    zero = np.zeros(system.dim)
    mapped = np.column_stack([splitting(Point(zero, zero, column)) for column in jacobian.T])
    return np.eye(system.dim) + mapped / (system.degree * x ** (system.degree - 1))[:, None]


def is_inside(system: System, z: Array) -> bool:
    value = system.apply(z)
    return bool(z.min() > 0 and value.min() > 0 and (value <= system.b).all())


def measure_all(examples: Iterable[str], n: int, seed: int) -> Iterator[Row]:
    for example in examples:
        built = BuiltProblem(gallery.problem(example, n, seed=seed))
        A = built.tensor
        b = built.system.b
        shortfalls = {
            "uniform": np.ones(n),
            "random": np.random.default_rng(seed).uniform(0.01, 1, n),
            "one row": np.where(np.arange(n) == n // 2, 1, 0.001),
        }
        starts = {k: solve(A, b * (1 - _DISTANCE * v)).x for k, v in shortfalls.items()}
        for method in published.ACCELERATED:
            for row in _measure(built, example, method, starts | {"paper": built.problem.x0}):
                yield {"example": example, "n": n, "method": method} | row


def _measure(built: BuiltProblem, example: str, name: str, starts: dict) -> Iterator[Row]:
    system = built.system
    solution = built.reference
    for depth in (0, None):
        values = published.parameters(example, name, depth) or {}
        method = make_method(name, values)
        splitting = PowerStep(method.plain_step(), system)  # type: ignore[attr-defined]
        slope = derivative(system, splitting, solution)
        radius = np.abs(np.linalg.eigvals(slope)).max()
        norm = np.linalg.norm(slope, 2)
        setting = {"depth": values["depth"], "omega": values.get("omega", 1)}
        setting |= {"radius": float(radius), "norm": float(norm)}
        for start, z in starts.items():
            iterates = [z]
            solve(system.tensor, system.b, method, x0=z, tol=0, callback=iterates.append)
            place = setting | {"start": start, "inside": is_inside(system, z)}
            for it, x in enumerate(iterates):
                error = float(np.linalg.norm(x - solution))
                res = float(np.linalg.norm(system.root(splitting(system.evaluate(x))) - x))
                yield place | {"it": it, "res": res, "error": error}
                if error < _FLOOR * np.linalg.norm(solution):
                    break
