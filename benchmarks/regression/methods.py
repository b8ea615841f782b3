"""The time of one method from each family."""

import functools
from typing import Any

import mtensor

from .common import Timed, skipped_if_absent


@functools.cache
def _solver(method: str) -> Any:
    with skipped_if_absent():
        problem = mtensor.gallery.problem("random", 100)
        solve = functools.partial(mtensor.solve, problem.A, problem.b, method, tol=1e-10)
        solve()
    return solve


class Families(Timed):
    params = (("sor-raa", "paor", "newton", "homotopy", "anderson-richardson"),)
    param_names = ("method",)

    def setup(self, method: str) -> None:
        self.solve = _solver(method)

    def time_solve(self, method: str) -> None:
        self.solve()
