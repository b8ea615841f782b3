"""The picture of `mtensor centrality`."""

from pathlib import Path
from typing import Any

from mtensor.suite.render import style

_MOST_BARS = 60


def draw(rows: list[dict[str, Any]], top: int, title: str, path: Path) -> None:
    """The top nodes as bars, and every node's score against its degree."""
    best = rows[: min(top, _MOST_BARS)]
    colour = style.line("jacobi-raa")["color"]
    with style.figure(style.WIDTH, max(2.8, 0.9 + 0.14 * len(best)), path) as figure:
        bars, cloud = figure.subplots(1, 2)
        bars.barh(range(len(best)), [row["score"] for row in best], color=colour, zorder=2)
        bars.set_yticks(range(len(best)), [_label(row["node"]) for row in best])
        bars.invert_yaxis()
        bars.set(
            xlabel="H-eigenvector centrality", title=f"The top {len(best)} of {len(rows)} nodes"
        )
        for part, shade in ((rows[len(best) :], "#A0A0A0"), (best, colour)):
            points = [row["degree"] for row in part], [row["score"] for row in part]
            cloud.scatter(*points, s=9, color=shade, zorder=2, rasterized=len(part) > 5000)
        if rows[0]["degree"]:
            cloud.set_xscale("log")
        cloud.set_yscale("log" if rows[-1]["score"] < rows[0]["score"] / 30 else "linear")
        cloud.set(xlabel="Weighted degree", ylabel="Centrality", title="All nodes of the component")
        figure.suptitle(_label(title, 80))


def _label(name: object, most: int = 30) -> str:
    words = " ".join("".join(c if c.isprintable() else " " for c in str(name)).split())
    return style.text(words if len(words) <= most else f"{words[: most - 3]}...")
