"""Check the labels of axes, as xarray and pandas have them.

Entries are used by position, so labels that show another order are refused.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from mtensor.errors import InputError

_SHOWN_LABELS = 3


class Axis(NamedTuple):
    name: str | None
    labels: Sequence[Any] | None


def axes_of(array: Any) -> list[Axis]:
    """Return the array's axes, or an empty list if it has no names or labels."""
    if hasattr(array, "dims") and hasattr(array, "coords"):
        labels = {name: array[name].values.tolist() for name in array.dims if name in array.coords}
        return [Axis(name, labels.get(name)) for name in array.dims]
    if hasattr(array, "iloc"):
        # pandas numbers the rows itself where the user gave no labels.
        return [Axis(None, None if getattr(k, "step", 0) > 0 else k.tolist()) for k in array.axes]
    return []


def check_tensor(axes: Sequence[Axis]) -> None:
    labelled = [(k, axis.labels) for k, axis in enumerate(axes) if axis.labels is not None]
    for k, labels in labelled[1:]:
        first, expected = labelled[0]
        _refuse_another_order(labels, _place(axes, k), expected, _place(axes, first))


def check_vector(of_the_vector: Sequence[Axis], name: str, axes: Sequence[Axis]) -> None:
    """Raise if a vector's axes do not fit the `axes` of its tensor."""
    expected = next((axis.labels for axis in axes if axis.labels is not None), None)
    names = [axis.name for axis in axes]
    is_a_right_side = not name.startswith("x")
    for axis in of_the_vector:
        lies_along_the_unknowns = axis.name and axis.name in names[1:] and axis.name != names[0]
        if is_a_right_side and lies_along_the_unknowns:
            raise InputError(
                f"{name} lies along {axis.name!r}, but the equations lie along the first axis of "
                f"A, which is {names[0]!r}; transpose A"
            )
        if axis.labels is None:
            continue
        if expected is not None:
            _refuse_another_order(axis.labels, name, expected, "A")
        elif axis.name:
            for first in (0, 1):
                positions = range(first, first + len(axis.labels))
                _refuse_another_order(axis.labels, name, positions, "A")


def _place(axes: Sequence[Axis], k: int) -> str:
    return f"the axis {axes[k].name or k!r} of A"


def _refuse_another_order(
    labels: Sequence[Any], name: str, expected: Sequence[Any], other: str
) -> None:
    if set(labels) == set(expected) and list(labels) != list(expected):
        shown = [", ".join(map(str, some[:_SHOWN_LABELS])) for some in (labels, expected)]
        raise InputError(
            f"{name} has its labels in another order ({shown[0]}, ...) than {other} ({shown[1]}, "
            "...); put them in one order, or pass the values alone to use them by position"
        )
