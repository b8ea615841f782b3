"""Names, numbers and notes as readers see them, in any output format."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from mtensor.suite.published import EXAMPLES

if TYPE_CHECKING:
    from mtensor.suite.frames import Frame

# Plain text, and math that both LaTeX and Matplotlib set.
METHOD_NAMES = {
    "jacobi-raa": "Jacobi-RAA",
    "gs-raa": "GS-RAA",
    "sor-raa": "SOR-RAA",
    "pmax": r"$P_{\max}$",
    "newton": "Newton",
    "pbeta-sor": r"$P_\beta$SOR",
    "palpha-sor": r"$P_\alpha$SOR",
    "paor": "PAOR",
    "amds-power": "AMDS-POWER*",
}
RECONSTRUCTION = "*AMDS-POWER is a reconstruction: the paper does not give its formula."
_ORIGIN = ["cpu", "threads", "solver", "versions"]


def example_name(example: str) -> str:
    return f"{EXAMPLES[example]} ({example})" if example in EXAMPLES else example


def significant(value: float, digits: int = 3) -> str:
    """Fixed-point, to so many significant digits."""
    if not value or not math.isfinite(value):
        return f"{value:g}"
    exponent = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{value:.{max(0, digits - 1 - exponent)}f}"


def is_mixed(rows: "Frame") -> bool:
    return len(rows.dropna(subset="cpu").drop_duplicates(_ORIGIN)) > 1


def origin(rows: "Frame") -> str:
    """Where the timings come from, with a warning if that is more than one set-up."""
    rows = rows.dropna(subset="cpu").drop_duplicates(_ORIGIN)
    setups = dict.fromkeys(
        f"{r.cpu}, {r.threads} threads, solver {r.solver}" for r in rows.itertuples()
    )
    if len(rows) < 2:
        return (
            f"Times are medians of asv samples on {''.join(setups)}."
            if setups
            else "Nothing was timed."
        )
    libraries = " and with different library versions" * (rows.versions.nunique() > 1)
    return f"Warning: these times come from mixed set-ups{libraries}: {'; '.join(setups)}."


def markdown(text: object) -> str:
    """Users' text, safe inside a Markdown table."""
    plain = " ".join(str(text).split()).replace("&", "&amp;").replace("<", "&lt;")
    return re.sub(r"([\\`*_|\[\]$~])", r"\\\1", plain)


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
