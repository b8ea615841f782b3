"""Iterations and passes, which are free of noise."""

import mtensor

from .common import skipped_if_absent


class Counts:
    params = (
        (
            *(
                "jacobi-raa",
                "gs-raa",
                "sor-raa",
                "pmax",
                "newton",
                "pbeta-sor",
                "palpha-sor",
                "paor",
            ),
            *("amds-power", "auto", "newton-y", "homotopy", "anderson-richardson"),
        ),
    )
    param_names = ("method",)

    def setup(self, method: str) -> None:
        # Under ten iterations each, so that one more exceeds asv's threshold of 10 %.
        with skipped_if_absent():
            problem = mtensor.gallery.problem("sparse", 30)
            self.solution = mtensor.solve(problem.A, problem.b, method, tol=1e-5)

    def track_iterations(self, method: str) -> int:
        return self.solution.iterations

    def track_passes(self, method: str) -> int:
        return self.solution.passes

    track_iterations.unit = "iterations"
    track_passes.unit = "passes"
