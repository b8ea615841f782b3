"""Newton's method in x with a line search: an example of a method with inner steps."""

from dataclasses import dataclass

import numpy as np

import mtensor


@dataclass(frozen=True)
class LineSearch(mtensor.Method):
    """Newton's method, with steps that are halved until x stays positive and the residual falls."""

    name = "line-search"
    latex_name = "Newton-LS"
    needs_jacobian = True
    sigma: float = 1e-4

    def steps(self, system, point):
        while True:
            step = np.linalg.solve(point.jacobian, -point.residual)
            size = np.linalg.norm(point.residual)
            for halvings in range(50):
                length = 0.5**halvings
                if (x := point.x + length * step).min() > 0:
                    trial = system.evaluate(x, jacobian=True)
                    if np.linalg.norm(trial.residual) <= (1 - self.sigma * length) * size:
                        break
            else:
                return
            system.count("backtracks", halvings)
            point = yield trial


METHODS = [LineSearch]
