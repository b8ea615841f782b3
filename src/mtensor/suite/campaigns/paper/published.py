"""These are the paper's numbers.

Its parameters set up runs; its results serve for comparison only.
"""

import csv
import functools
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mtensor.suite.experiment.cells import PARAMETER_COLUMNS

if TYPE_CHECKING:
    from pandas import DataFrame

TITLE = (
    "Restarted Nonnegativity Preserving Tensor Splitting Methods via Relaxed Anderson Acceleration "
    "for Solving Multilinear Systems"
)
AUTHORS = "Dongdong Liu, Ting Hu and Xifu Liu"
EXAMPLES = {"random": "5.1", "sparse": "5.2", "sine": "5.3"}
ACCELERATED = ("jacobi-raa", "gs-raa", "sor-raa")
# The paper's main claim is about this method, so all times are set against it.
BASELINE = "sor-raa"
CRITERION = "row-scaled"
TOLERANCE = 1e-11
DEPTHS = range(5)
FILE = Path(__file__).with_name("published.csv")


def example_name(example: str) -> str:
    return f"{EXAMPLES[example]} ({example})" if example in EXAMPLES else example


def iterations(method: str, updates: Any) -> Any:
    """Return IT as the paper counts it: for AMDS-POWER, one more than its updates of x."""
    return updates + 1 if method == "amds-power" else updates


@functools.cache
def cells() -> "DataFrame":
    from mtensor.suite.results import frames

    return frames.read(FILE)


@functools.cache
def _by_setting() -> dict[tuple[str, str, int | None], dict[str, str]]:
    """Return table 2's cell for each depth, and under None the first of Table 4.

    Every job plans with these, so they are read without pandas, which is slow to import.
    """
    rows = list(csv.DictReader(FILE.read_text("utf-8").splitlines()))
    return {
        (row["example"], row["method"], int(row["depth"]) if row["table"] == "2" else None): row
        for row in reversed(rows)
    }


def parameters(example: str, method: str, depth: int | None = None) -> dict[str, Any] | None:
    """Return those of Table 3 for a depth, else those of Table 5, or None if it has none."""
    if (row := _by_setting().get((example, method, depth))) is None:
        return None
    given = {name: float(row[name]) for name in PARAMETER_COLUMNS if row[name]}
    return {name: int(value) if value.is_integer() else value for name, value in given.items()}
