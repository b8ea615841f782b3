"""How often `compare` is right about two times: python benchmarks/stopwatch.py

It prints three Markdown tables. They tell whether the baseline moves the ratios of different
methods, whether a second run confirms those ratios, and whether a known difference is found.
"""

import argparse
import contextlib
import io
import itertools
import multiprocessing
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
import pandas as pd

import mtensor

# These differ in how much of their time goes to Python, to the kernels and to LAPACK.
METHODS = ("auto", "newton-y", "newton", "sor-raa")
# Further methods in the rounds. The last one leaves the threads of NumPy's BLAS spinning.
COMPANY = ("jacobi", "scipy-hybr", "numpy")
SIZES = (10, 30, 100, 300)
SIZES_OF_KNOWN_WORK = (30, 100, 300)
PASSES = 20
MORE_PASSES = 22
# Two ratios agree if they are within this factor of each other.
AGREEMENT = 1.05
# The budget of a short run. Several of these pass before the machine drifts much.
SHORT_SECONDS = 0.4


def jacobi_in_numpy(A, b, x0, tol, max_iter):
    unfolded = A.reshape(-1, b.size)
    diagonal = np.einsum("iii->i", A)
    x = x0
    for _ in range(max_iter):
        residual = b - (unfolded @ x).reshape(b.size, -1) @ x
        if np.abs(residual / b).max() <= tol:
            break
        x = np.sqrt(x**2 + residual / diagonal)
    return x


def ratios_of_pairs(n: int, baseline: str, has_company: bool, **options: float) -> pd.DataFrame:
    """Compare the methods once, and return the ratio of each pair of them."""
    methods: list = list(METHODS)
    if has_company:
        methods += [*COMPANY[:-1], {"function": jacobi_in_numpy, "label": COMPANY[-1]}]
    problem = {"problem": "sine", "n": n}
    with contextlib.redirect_stderr(io.StringIO()):  # the warnings of noise
        result = mtensor.compare(problem, methods, baseline=baseline, progress=False, **options)
    if set(result.frame.status) != {"solved"}:
        raise RuntimeError(f"a method has failed: {result.notes}")
    pairs = []
    for method, divisor in itertools.combinations(METHODS, 2):
        ratios = result.ratios(baseline=divisor)
        pairs.append(ratios[ratios.variant == method].assign(pair=f"{method}/{divisor}"))
    return pd.concat(pairs).assign(n=n, baseline=baseline, has_company=has_company)


def one_run(baseline: str, has_company: bool) -> pd.DataFrame:
    return pd.concat(ratios_of_pairs(n, baseline, has_company) for n in SIZES)


def effect_of_the_baseline(n: int, cycles: int) -> float:
    """Let the baselines take turns in short runs, so that the machine's drift meets all alike."""
    runs = []
    for _ in range(cycles):
        cycle = pd.concat(
            ratios_of_pairs(n, baseline, False, sampling_time_limit=SHORT_SECONDS)
            for baseline in METHODS
        )
        means = cycle.groupby("pair").ratio.transform("mean")
        runs.append(cycle.assign(ratio=cycle.ratio.to_numpy() / means.to_numpy()))
    return largest_effect(pd.concat(runs), "baseline") - 1


def runs_in_fresh_processes(repeats: int) -> pd.DataFrame:
    """Run with each method as the baseline, alone and in company, so many times over."""
    context = multiprocessing.get_context("spawn")
    settings = itertools.product(range(repeats), METHODS, (False, True))
    runs = []
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        for number, (_, baseline, has_company) in enumerate(settings):
            runs.append(pool.submit(one_run, baseline, has_company).result().assign(run=number))
    return pd.concat(runs)


def largest_effect(runs: pd.DataFrame, setting: str) -> float:
    """Return the largest factor between a pair's median ratios under two values of a setting."""
    medians = runs.groupby(["n", "pair", setting]).ratio.median().unstack()
    return (medians.max(axis=1) / medians.min(axis=1)).max()


def agreement(runs: pd.DataFrame) -> list[str]:
    """Return the entries of the second table for these runs."""
    twins = runs.merge(runs, on=["n", "pair"], suffixes=("", "_again")).query("run < run_again")
    is_disjoint = (twins.high < twins.low_again) | (twins.high_again < twins.low)
    agrees = (twins.ratio / twins.ratio_again).between(1 / AGREEMENT, AGREEMENT)
    half_widths = np.sqrt(runs.high / runs.low) - 1
    shares = [
        largest_effect(runs, "has_company") - 1,
        agrees.mean(),
        is_disjoint.mean(),
        half_widths.median(),
    ]
    return [f"{100 * share:.1f} %" for share in shares]


def print_line(*entries: object) -> None:
    print("|", " | ".join(map(str, entries)), "|", flush=True)


def print_head(*heads: str) -> None:
    print_line(*heads)
    print_line(*["---"] * len(heads))


def report_on_baselines(cycles: int) -> None:
    print_head("n", "Largest effect of the baseline")
    for n in SIZES:
        print_line(n, f"{100 * effect_of_the_baseline(n, cycles):.1f} %")


def report_on_second_runs(repeats: int) -> None:
    runs = runs_in_fresh_processes(repeats)
    print_head(
        "n",
        "Largest effect of the company",
        "Two runs within 5 %",
        "Two intervals disjoint",
        "Median half-width",
    )
    for n, of_size in runs.groupby("n"):
        print_line(n, *agreement(of_size))
    print_line("all", *agreement(runs))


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


def report_on_known_work(count: int) -> None:
    """Compare Jacobi's method with a copy of itself, and with one of a tenth more passes."""
    print_head(
        "Machine",
        "n",
        "Same work: within 5 % of 1",
        "Same work: called faster or slower",
        "A tenth more work: called slower",
        "Its median ratio",
        "Warned of noise",
    )
    for machine, condition in (("idle", contextlib.nullcontext), ("busy", busy_process)):
        for n in SIZES_OF_KNOWN_WORK:
            with condition():
                found = trials(n, count)
            same = found[found.variant == "same"]
            more = found[found.variant == "more"]
            print_line(
                machine,
                n,
                f"{same.ratio.between(1 / AGREEMENT, AGREEMENT).sum()} of {count}",
                f"{same.verdict.isin(['faster', 'slower']).sum()} of {count}",
                f"{(more.verdict == 'slower').sum()} of {count}",
                f"{more.ratio.median():.3f}",
                f"{same.warned.sum()} of {count}",
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trials", nargs="?", type=int, default=20, help="for the third table")
    parser.add_argument("--cycles", type=int, default=16, help="for the first table")
    parser.add_argument("--repeats", type=int, default=2, help="for the second table")
    options = parser.parse_args()
    if options.cycles:
        report_on_baselines(options.cycles)
        print()
    if options.repeats:
        report_on_second_runs(options.repeats)
        print()
    if options.trials:
        report_on_known_work(options.trials)


if __name__ == "__main__":
    main()
