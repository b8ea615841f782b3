"""Limit the size of an experiment. Each limit is checked before anything is expanded."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mtensor.errors import InputError
from mtensor.suite.experiment import ranges

# 100 seeds of 50 problems with 100 variants. Their rows take about 2 GB, and their run some days.
MOST_CELLS = 500_000
# A search lists the points of its grid, in order to shuffle them.
MOST_GRID_POINTS = 1_000_000
# A file of this size is read within a second. Longer lists can be ranges.
MOST_BYTES = 500_000
MOST_WRITTEN_VALUES = 20_000
# A tuning grid lies five levels deep; the rest is for plug-ins' options.
MOST_LEVELS = 20
TOO_DEEP = f"its lists and mappings are nested deeper than the limit of {MOST_LEVELS} levels"


def check(content: Mapping[str, Any]) -> None:
    """Refuse content that is too large. It need not have the schema's form yet."""
    _check_size(content)
    problems = _entries(content.get("problems"))
    methods = _entries(content.get("methods"))
    instances = sum(map(_combinations, problems))
    variants = sum(_combinations(entry) * _combinations(entry.get("params")) for entry in methods)
    if max(instances, 1) * max(variants, 1) > MOST_CELLS:
        raise InputError(
            f"its {_shown(instances)} instances and {_shown(variants)} variants make more cells "
            f"than the limit of {MOST_CELLS:,}; split it into several experiments"
        )
    points = sum(_combinations(entry.get("tune")) for entry in methods)
    if points > MOST_GRID_POINTS:
        raise InputError(
            f"its tuning grids have {_shown(points)} points, and the limit is {MOST_GRID_POINTS:,}"
        )
    for section in ("tables", "figures"):
        selected = sum(_combinations(entry.get("only")) for entry in _entries(content.get(section)))
        if selected > MOST_CELLS:
            raise InputError(f"its {section} select more cells than the limit of {MOST_CELLS:,}")


def _check_size(content: Any) -> None:
    """Python's lists too can hold themselves, or one another many times over."""
    level = [content]
    count = 0
    for _ in range(MOST_LEVELS + 1):
        holders = [item.values() if isinstance(item, Mapping) else item for item in level]
        count += sum(map(len, holders))
        if count > 2 * MOST_CELLS:
            raise InputError(f"it holds more than the limit of {2 * MOST_CELLS:,} values")
        level = [item for holder in holders for item in holder if _is_holder(item)]
        if not level:
            return
    raise InputError(TOO_DEEP)


def _is_holder(item: Any) -> bool:
    return isinstance(item, list | tuple | range | Mapping)


def _entries(section: Any) -> list[Mapping[str, Any]]:
    listed = section if isinstance(section, list | tuple) else []
    return [entry if isinstance(entry, Mapping) else {} for entry in listed]


def _combinations(entry: Any) -> int:
    if not isinstance(entry, Mapping):
        return 1
    return math.prod(
        _length(value, ranges.may_stand_at(key, entry)) for key, value in entry.items()
    )


def _length(value: Any, has_ranges: bool) -> int:
    is_array = isinstance(value, np.ndarray) and value.ndim > 0
    items = value if is_array or isinstance(value, list | tuple | range) else [value]
    # An empty list is refused later, and must not hide the others' lengths until then.
    return max(1, sum(map(ranges.length, items)) if has_ranges else len(items))


def _shown(count: int) -> str:
    return f"{count:,}" if count < 1e15 else "countless"
