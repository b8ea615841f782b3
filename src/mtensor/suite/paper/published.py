"""The paper's numbers. Its parameters set up runs; its results serve for comparison only."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mtensor.suite.experiment.cells import PARAMETER_COLUMNS

if TYPE_CHECKING:
    from mtensor.suite.measure.frames import Frame

EXAMPLES = {"random": "5.1", "sparse": "5.2", "sine": "5.3"}
ACCELERATED = ("jacobi-raa", "gs-raa", "sor-raa")
CRITERION, TOLERANCE = "row-scaled", 1e-11
DEPTHS = range(5)


def example_name(example: str) -> str:
    return f"{EXAMPLES[example]} ({example})" if example in EXAMPLES else example


@functools.cache
def cells() -> "Frame":
    from mtensor.suite.measure import frames

    return frames.read(Path(__file__).with_name("published.csv"))


@functools.cache
def _by_setting() -> dict[tuple[str, str, int | None], dict[str, Any]]:
    """Table 2's cell for each depth, and under None the first of Table 4."""
    return {
        (row["example"], row["method"], row["depth"] if row["table"] == 2 else None): row
        for row in cells().to_dict("records")[::-1]
    }


def parameters(example: str, method: str, depth: int | None = None) -> dict[str, Any] | None:
    """Those of Table 3 for a depth, else those of Table 5; None if the paper has none."""
    if (row := _by_setting().get((example, method, depth))) is None:
        return None
    given = {k: row[k] for k in PARAMETER_COLUMNS if row[k] is not None and row[k] == row[k]}
    return {k: int(value) if value % 1 == 0 else value for k, value in given.items()}
