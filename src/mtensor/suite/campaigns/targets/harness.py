"""Measure what an in-process comparison costs beside its solves."""

from mtensor.suite.contest.built_problem import BuiltProblem
from mtensor.suite.contest.outcome import Task
from mtensor.suite.experiment.description import describe
from mtensor.suite.measure.in_process import InProcess


def comparison(built: BuiltProblem) -> Task:
    """Time a usual experiment: two sizes and two orders, five seeds, and six methods."""
    n = built.tensor.dim
    seeds = list(range(5))
    content = {
        "problems": [
            {"problem": "random", "n": [n // 2, n], "seed": seeds},
            {"problem": "random", "order": 4, "n": n // 5, "factor": 1.01, "seed": seeds},
        ],
        "methods": [
            "auto",
            "scipy-anderson",
            {"method": "sor-raa", "depth": [1, 3]},
            {"method": "pmax", "accelerate": True},
            "newton",
        ],
        # So that the whole takes under a minute.
        "sampling_time_limit": n / 200,
    }

    def work() -> float:
        run = InProcess(describe("harness", content), show_progress=False)
        run.run()
        return run.solve_seconds

    return Task(work, lambda seconds: {"status": "timed", "unit_s": seconds})
