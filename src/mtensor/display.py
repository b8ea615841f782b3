"""Show results in a shell or a notebook."""

import textwrap
from typing import Any

import numpy as np

from mtensor import extras
from mtensor.validation import choice

_WIDTH = 88
# An array with more entries than this is cut to its ends.
_WHOLE = 6


def short(value: Any) -> str:
    if isinstance(value, np.ndarray) and value.ndim == 1:
        return np.array2string(value, precision=8, threshold=_WHOLE, edgeitems=2)
    if isinstance(value, np.ndarray):
        return f"<array of shape {value.shape}>"
    if isinstance(value, list | tuple):
        entries = list(map(short, value[:_WHOLE]))
        if len(value) > _WHOLE:
            entries.append("...")
        return f"[{', '.join(entries)}]"
    return str(value) or "''"


def listing(**fields: Any) -> str:
    """Return a line for each field, as SciPy prints its results."""
    width = max(map(len, fields)) + 1
    indent = " " * (width + 2)
    return "\n".join(
        textwrap.fill(f"{name:>{width}}: {short(value)}", _WIDTH, subsequent_indent=indent)
        for name, value in fields.items()
    )


def frame(rows: Any) -> Any:
    extras.require("to_frame", "pandas")
    import pandas as pd

    return pd.DataFrame(list(rows))


def convergence(history: Any, quantity: str, against: str, ax: Any, style: dict[str, Any]) -> Any:
    """Draw a history's residuals on the axes `ax`, or on pyplot's current ones."""
    choice(against, "value of against", ("iteration", "time"))
    extras.require("plot", "matplotlib")
    from matplotlib.ticker import MaxNLocator

    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.gca()
    positions = history.time if against == "time" else np.arange(history.residual.size)
    (line,) = ax.plot(positions, history.residual, ".-", **style)
    if (is_zero := history.residual == 0).any():
        # A logarithmic axis has no place for 0, so a triangle on its lower edge stands in.
        edge = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        ax.plot(positions[is_zero], np.zeros(is_zero.sum()), "v", color=line.get_color(), **edge)
    if not is_zero.all():
        ax.set_yscale("log")
    ax.set(xlabel="Time (s)" if against == "time" else "Iteration", ylabel=quantity)
    if against == "iteration":
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return ax
