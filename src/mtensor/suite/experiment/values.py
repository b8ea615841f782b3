"""Each value that a table or a sweep can show has one record here.

A column of the results becomes a value by a record here, and by nothing else. One that is derived
from several cells also needs its line in `results.pivot.TableEntry.value`.
"""

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from mtensor.suite.experiment.cells import COUNTER


def significant(value: float, digits: int = 3) -> str:
    """Return the number in fixed-point notation, to so many significant digits."""
    if not value or not math.isfinite(value):
        return f"{value:g}"
    exponent = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{value:.{max(0, digits - 1 - exponent)}f}"


@dataclass(frozen=True)
class Value:
    # What stands above its column, on a figure's axis, and in a sentence.
    head: str
    axis: str
    prose: str
    # It writes a number. A count needs none: it is whole, and its mean has one decimal.
    form: Callable[[float], str] | None = None
    # It joins the seeds.
    over_seeds: Callable[[Sequence[float]], float] = statistics.fmean
    # The note that explains it, in LaTeX.
    definition: str = ""
    # The head in LaTeX, if it is a formula.
    symbol: str = ""
    # Whether it is a column of the results. Only such a value can be swept, or be made least.
    is_a_column: bool = True
    # Whether only the seeds that were solved have it.
    needs_a_solve: bool = True
    # Whether it rests on the clock.
    is_timed: bool = False
    # What a solved seed counts as if its entry is blank. With None, that seed is left out.
    blank: float | None = None

    def written(self, number: float, is_a_mean: bool = False) -> str:
        if self.form is not None:
            return self.form(number)
        return f"{number:.1f}" if is_a_mean else f"{number:.0f}"


_TIME = Value("CPU(s)", "Time (s)", "the time (CPU)", significant, is_timed=True)
VALUES = {
    "it": Value("IT", "Iterations", "the iterations (IT)"),
    "cpu_s": _TIME,
    "paired_s": _TIME,
    "res": Value("RES", "RES", "the final residual (RES)", "{:.2E}".format),
    "passes": Value("Passes", "Passes", "the passes over the tensor"),
    "error_bound": Value(
        "Bound",
        "Error bound",
        "the error bound",
        "{:.1E}".format,
        over_seeds=max,
        definition="Bound is the largest proven bound on the relative error of an entry of $x$.",
    ),
    "radius": Value(
        "Radius",
        "Radius",
        "the radius of the iteration tensor",
        "{:.4f}".format,
        definition=r"$\rho(\mathcal{T})$ is the spectral radius of the iteration tensor, where "
        "that is nonnegative.",
        symbol=r"$\rho(\mathcal{T})$",
        needs_a_solve=False,
    ),
    "local_rate": Value(
        "Rate",
        "Local rate",
        "the local rate",
        "{:.4f}".format,
        definition="Rate is the spectral radius of the step's derivative at the solution.",
        needs_a_solve=False,
    ),
    "solved": Value("Solved", "Solved", "the seeds solved", is_a_column=False, needs_a_solve=False),
    "ratio": Value("Ratio", "Ratio", "the ratio of the times", is_a_column=False, is_timed=True),
    "wins": Value("Wins", "Wins", "the wins", "{:.0f}".format, is_a_column=False, is_timed=True),
    "reads": Value(
        "Reads",
        "Reads",
        "the time in reads",
        significant,
        definition="Reads is the time over that of one pass over the tensor in the solver's "
        "language.",
        is_a_column=False,
    ),
}


def named(name: str) -> Value:
    """Return the record of one of `VALUES`, or of a method's counter."""
    if name in VALUES:
        return VALUES[name]
    counted = name.removeprefix(COUNTER)
    return Value(counted.capitalize(), counted.capitalize(), f"the count of {counted}", blank=0)


def is_a_value(name: str) -> bool:
    """Say whether the name has a record. A table may also show parameters, which have none."""
    return name in VALUES or name.startswith(COUNTER)


def as_printed(name: str) -> str:
    """Return the value that is shown. Tables and figures have one kind of time, by either name."""
    return "paired_s" if name == "cpu_s" else name
