"""A target beside what was measured, and the times that ratios are taken of."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mtensor.suite.measure.frames import Frame
from mtensor.suite.render.words import significant


class Target(NamedTuple):
    work: str
    target: str
    measured: str = "not measured"
    met: bool | None = None


def target(
    work: str, measured: Iterable[float], unit: str, least: float = 0, most: float = math.inf
) -> Target:
    goal = f"at least {least:g}{unit}" if least else f"at most {most:g}{unit}"
    values = np.array(list(measured), dtype=float)
    if not values.size or np.isnan(values).any():
        return Target(work, goal)
    whole = (values % 1 == 0).all()
    ends = (f"{end:.0f}" if whole else significant(end, 3) for end in (min(values), max(values)))
    span = " to ".join(dict.fromkeys(ends))
    return Target(work, goal, span + unit, bool(least <= min(values) and max(values) <= most))


def times(rows: Frame, part: str, *methods: str) -> Frame:
    """Seconds by instance and method, in the order measured; NaN where a cell has no time."""
    own = rows[rows.part == part]
    grid = own.groupby(["instance", "method"]).cpu_s.min().unstack()
    return grid.reindex(index=own.instance.unique(), columns=methods or own.method.unique())


def growth(rows: Frame, part: str, gigabytes: float) -> Iterator[Target]:
    """The part's cells come in pairs: a tenth of the size, then the whole."""
    own = rows[rows.part == part].astype({"peak_bytes": float})
    for tenth, whole in zip(own[::2].itertuples(), own[1::2].itertuples(), strict=True):
        work = f"`{whole.instance}`: peak memory of the process"
        yield target(work, [whole.peak_bytes / 1e9], " GB", most=gigabytes)
        work = "the same: time against a tenth of the size"
        yield target(work, [whole.cpu_s / tenth.cpu_s], " x", most=15)
