"""Draw the picture of `mtensor centrality`."""

from pathlib import Path
from typing import Any

from mtensor.suite.render import style

_MOST_DOTS = 60


def draw(rows: list[dict[str, Any]], top: int, title: str, path: Path) -> None:
    """Draw the top nodes as dots, and every node's score against its degree.

    At a high order the best scores differ by a few per cent. Bars from 0 would look alike, so the
    dots have an axis that spans just their own range.
    """
    best = rows[: min(top, _MOST_DOTS)]
    colour = style.line("jacobi-raa")["color"]
    with style.figure(style.WIDTH, max(2.8, 0.9 + 0.14 * len(best)), path) as figure:
        dots, cloud = figure.subplots(1, 2)
        # Nodes that share a rank are drawn at one score, so that rounding does not show.
        by_rank = {row["rank"]: row["score"] for row in best[::-1]}
        scores = [by_rank[row["rank"]] for row in best]
        dots.scatter(scores, range(len(best)), s=22, color=colour, zorder=2)
        dots.set_yticks(range(len(best)), [f"{_label(r['label'])}  ({r['rank']})" for r in best])
        dots.set_ylim(len(best) - 0.5, -0.5)
        dots.margins(x=0.08)
        dots.locator_params(axis="x", nbins=4)
        dots.ticklabel_format(axis="x", useOffset=False)
        dots.set(
            xlabel="H-eigenvector centrality",
            ylabel="Node (rank)",
            title=f"The top {len(best)} of {len(rows)} nodes",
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
