"""How often `compare` is right about two times: python benchmarks/stopwatch.py [TRIALS]

Each trial compares Jacobi's method with a copy of itself, and with a damped one that takes a
tenth more passes. It prints a Markdown table, for an idle machine and beside a busy process.
"""

import contextlib
import io
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

import mtensor

SIZES, TRIALS = (30, 100, 300), 40
PASSES, MORE_PASSES = 20, 22


@dataclass(frozen=True)
class Jacobi(mtensor.Method):
    name = "jacobi"
    omega: float = 1.0

    def steps(self, system, point):
        while True:
            y = point.x**system.degree - self.omega * point.residual / system.diagonal
            point = yield system.root(y)


def contestants(problem: mtensor.gallery.Problem) -> tuple[list[dict], float]:
    """The three methods, and the tolerance at which they take the passes that are wanted."""

    def residuals(omega: float) -> np.ndarray:
        return mtensor.solve(problem.A, problem.b, Jacobi(omega), x0=problem.x0).history.residual

    tol = 1.01 * residuals(1.0)[PASSES - 1]
    omega = next(w for w in np.arange(1, 0.5, -0.02) if residuals(w)[MORE_PASSES - 2] > tol)
    omegas = {"baseline": 1.0, "same": 1.0, "more": float(omega)}
    return [{"method": Jacobi(value), "label": label} for label, value in omegas.items()], tol


def trials(n: int, count: int) -> pd.DataFrame:
    problem = mtensor.gallery.problem("sine", n)
    methods, tol = contestants(problem)
    found = []
    for _ in range(count):
        with contextlib.redirect_stderr(io.StringIO()) as printed:
            result = mtensor.compare({"sine": problem}, methods, tol=tol, progress=False)
        if result.frame.passes.tolist() != [PASSES, PASSES, MORE_PASSES]:
            raise RuntimeError(f"the methods take {result.frame.passes.tolist()} passes")
        found.append(result.ratios().assign(warned="too noisy" in printed.getvalue()))
    return pd.concat(found)


@contextlib.contextmanager
def busy_process() -> Iterator[None]:
    process = subprocess.Popen([sys.executable, "-c", "while True: pass"])
    try:
        yield
    finally:
        process.kill()
        process.wait()


def main(count: int) -> None:
    print(
        "| Machine | n | Same work: within 5 % of 1 | Same work: called faster or slower "
        "| A tenth more work: called slower | Its median ratio | Warned of noise |"
    )
    print("| --- " * 7 + "|")
    for machine, condition in (("idle", contextlib.nullcontext), ("busy", busy_process)):
        for n in SIZES:
            with condition():
                found = trials(n, count)
            same, more = (found[found.variant == name] for name in ("same", "more"))
            hits = (
                same.ratio.between(1 / 1.05, 1.05),
                same.verdict.isin(["faster", "slower"]),
                more.verdict == "slower",
            )
            cells = [machine, n, *(f"{hit.sum()} of {count}" for hit in hits)]
            cells += [f"{more.ratio.median():.3f}", f"{same.warned.sum()} of {count}"]
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else TRIALS)
