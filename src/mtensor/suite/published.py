"""The paper's numbers. Its parameters set up runs; its results serve for comparison only."""

import functools
from pathlib import Path
from typing import Any

from mtensor.suite.cases import PARAMETER_COLUMNS
from mtensor.suite.store import Row, first, read_rows

EXAMPLES = {"random": "5.1", "sparse": "5.2", "sine": "5.3"}
CRITERION, TOLERANCE = "row-scaled", 1e-11
DEPTHS = range(5)


@functools.cache
def cells() -> list[Row]:
    return read_rows(Path(__file__).with_name("published.csv"))


def parameters(example: str, method: str, depth: int | None = None) -> dict[str, Any] | None:
    """Those of Table 3 for a depth, else those of Table 5; None if the paper has none."""
    where = {"table": 4} if depth is None else {"table": 2, "depth": depth}
    row = first(cells(), example=example, method=method, **where)
    return {k: row[k] for k in PARAMETER_COLUMNS if row[k] is not None} if row else None


def agrees(published: Row, it: int, res: float) -> bool | None:
    """Whether a result agrees as far as the cell's `expect` says it can; None for no claim."""
    if published["expect"] == "reconstructed":
        return None
    if published["expect"] == "exact":
        close = abs(res - published["res"]) <= max(0.02 * published["res"], 2e-15)
        return it == published["it"] and close
    return abs(it - published["it"]) <= {"random": 1, "ill-conditioned": 2}[published["expect"]]
